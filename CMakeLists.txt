cmake_minimum_required(VERSION 3.20)
project(tlrr LANGUAGES CXX)

option(TLRR_FFTW "Use FFTW where it is found" ON)
option(TLRR_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

# Under pip, Eigen's headers come from the build requirement cmeel-eigen.
if(SKBUILD)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "import sys, pathlib; print(';'.join(pathlib.Path(p, 'cmeel.prefix').as_posix() for p in sys.path))"
    OUTPUT_VARIABLE eigen_hints OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
find_package(Eigen3 REQUIRED NO_MODULE HINTS ${eigen_hints})

add_library(tlrr_core INTERFACE)
target_include_directories(tlrr_core INTERFACE cpp)
target_link_libraries(tlrr_core INTERFACE Eigen3::Eigen)
target_compile_definitions(tlrr_core INTERFACE EIGEN_DONT_PARALLELIZE)
if(MSVC)
  set(OpenMP_RUNTIME_MSVC experimental)
  target_compile_options(tlrr_core INTERFACE /utf-8 /bigobj /Zc:preprocessor)
else()
  target_compile_options(tlrr_core INTERFACE -Wall -Wextra -fopenmp-simd -fno-math-errno)
endif()

if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # This pass fuses the sparse kernels' loops into a form that GCC then fails to vectorise.
  target_compile_options(tlrr_core INTERFACE -fno-loop-unroll-and-jam)
endif()

find_package(OpenMP COMPONENTS CXX)
if(OpenMP_CXX_FOUND)
  target_link_libraries(tlrr_core INTERFACE OpenMP::OpenMP_CXX)
endif()

if(TLRR_FFTW)
  find_path(FFTW_INCLUDE fftw3.h)
  find_library(FFTW_DOUBLE fftw3)
  find_library(FFTW_SINGLE fftw3f)
endif()
if(TLRR_FFTW AND FFTW_INCLUDE AND FFTW_DOUBLE AND FFTW_SINGLE)
  target_compile_definitions(tlrr_core INTERFACE TLRR_HAS_FFTW)
  target_include_directories(tlrr_core SYSTEM INTERFACE ${FFTW_INCLUDE})
  target_link_libraries(tlrr_core INTERFACE ${FFTW_DOUBLE} ${FFTW_SINGLE})
else()
  message(STATUS "Building without FFTW: tlrr.tensor will use Eigen's FFT")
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
