cmake_minimum_required(VERSION 3.20)
project(tlrr LANGUAGES CXX)

option(TLRR_FFTW "Use FFTW where it is found" ON)
option(TLRR_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

# Under pip, Eigen's headers and a static FFTW come from the build requirements.
if(SKBUILD)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c "import sys, pathlib; print(';'.join(pathlib.Path(p).as_posix() for p in sys.path))"
    OUTPUT_VARIABLE python_path OUTPUT_STRIP_TRAILING_WHITESPACE)
  foreach(folder IN LISTS python_path)
    list(APPEND eigen_hints "${folder}/cmeel.prefix")
    list(APPEND fftw_paths "${folder}/pylib_fftw3" "${folder}/pylib_fftw3f")
  endforeach()
endif()
find_package(Eigen3 REQUIRED NO_MODULE HINTS ${eigen_hints})

add_library(tlrr_core INTERFACE)
target_include_directories(tlrr_core INTERFACE cpp)
target_link_libraries(tlrr_core INTERFACE Eigen3::Eigen)
# Matrices start on a cache line, so that the sparse kernels' vector loads do not straddle two.
target_compile_definitions(
  tlrr_core INTERFACE EIGEN_DONT_PARALLELIZE EIGEN_MAX_ALIGN_BYTES=64 EIGEN_MAX_STATIC_ALIGN_BYTES=16)
if(MSVC)
  set(OpenMP_RUNTIME_MSVC experimental)
  target_compile_options(tlrr_core INTERFACE /utf-8 /bigobj /Zc:preprocessor)
else()
  target_compile_options(tlrr_core INTERFACE -Wall -Wextra -fopenmp-simd -fno-math-errno -fno-trapping-math)
endif()

if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # This pass fuses the sparse kernels' loops into a form that GCC then fails to vectorise.
  target_compile_options(tlrr_core INTERFACE -fno-loop-unroll-and-jam)
endif()

find_package(OpenMP COMPONENTS CXX)
if(OpenMP_CXX_FOUND)
  target_link_libraries(tlrr_core INTERFACE OpenMP::OpenMP_CXX)
endif()

# FFTW has one library for each precision. The system's is preferred, since it has vector instructions.
function(use_fftw library prefix definition)
  find_path(FFTW_INCLUDE fftw3.h PATHS ${fftw_paths} PATH_SUFFIXES include)
  find_library(FFTW_${library} ${library} PATHS ${fftw_paths} PATH_SUFFIXES lib64 lib)
  if(FFTW_INCLUDE AND FFTW_${library})
    # A static library fits a Python module only if it is position-independent, as pylib-fftw3's may not be.
    set(CMAKE_REQUIRED_INCLUDES ${FFTW_INCLUDE})
    set(CMAKE_REQUIRED_LIBRARIES ${FFTW_${library}})
    if(UNIX AND NOT APPLE)
      set(CMAKE_REQUIRED_FLAGS "-fPIC -shared")
    endif()
    check_cxx_source_compiles(
      "#include <fftw3.h>\nint main() { return !${prefix}_plan_dft_r2c_1d(3, 0, 0, 0); }" ${library}_links)
  endif()
  if(${library}_links)
    message(STATUS "Using ${FFTW_${library}}")
    target_compile_definitions(tlrr_core INTERFACE ${definition})
    target_include_directories(tlrr_core SYSTEM INTERFACE ${FFTW_INCLUDE})
    target_link_libraries(tlrr_core INTERFACE ${FFTW_${library}})
  else()
    message(STATUS "No usable ${library}: that precision will use Eigen's FFT")
  endif()
endfunction()

if(TLRR_FFTW)
  include(CheckCXXSourceCompiles)
  use_fftw(fftw3f fftwf TLRR_HAS_FFTWF)
  use_fftw(fftw3 fftw TLRR_HAS_FFTW)
endif()

if(TLRR_SANITIZE)
  target_compile_options(tlrr_core INTERFACE -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_link_options(tlrr_core INTERFACE -fsanitize=address,undefined)
endif()

if(SKBUILD)
  find_package(pybind11 CONFIG REQUIRED)
  pybind11_add_module(_core NO_EXTRAS cpp/bindings.cpp)
  target_link_libraries(_core PRIVATE tlrr_core)
  target_compile_definitions(_core PRIVATE TLRR_COMPILER="${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}")
  install(TARGETS _core DESTINATION tlrr)
else()
  find_package(benchmark REQUIRED)
  find_package(LAPACK REQUIRED)
  add_executable(tlrr_bench bench/kernels.cpp)
  target_link_libraries(tlrr_bench PRIVATE tlrr_core benchmark::benchmark LAPACK::LAPACK ${CMAKE_DL_LIBS})
  if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
    # The harness looks LAPACK's routines up by name, so the linker sees no use of it.
    target_link_options(tlrr_bench PRIVATE LINKER:--no-as-needed)
  endif()
endif()
