// The Python face of the core. tlrr._numerics.native is its only caller, and prepares every array.
#include "bindings/arithmetic.hpp"
#include "bindings/encoder.hpp"
#include "bindings/learning.hpp"
#include "bindings/tensor_model.hpp"

using namespace tlrr;
using namespace tlrr::bindings;

namespace {

template <class T> void define_precision(py::module_ module) {
    define_linear_algebra<T>(module);
    define_sample_passes<T>(module);
    define_tensor_model<T>(module);
}

// Running any Python code also runs the handler of a pending Ctrl-C. Only the calling thread polls this.
void check_cancelled() {
    const py::gil_scoped_acquire acquire;
    py::module_::import("tlrr._numerics.threads").attr("raise_if_abandoned")();
}

void load_blas() {
    py::dict capsules;
    for (const char* name : {"scipy.linalg.cython_blas", "scipy.linalg.cython_lapack"}) {
        capsules.attr("update")(py::module_::import(name).attr("__pyx_capi__"));
    }
    // A capsule's name is its C signature. SciPy built for 64-bit indices has no plain `int *` in it.
    const std::string signature = capsules["dgemm"].cast<py::capsule>().name();
    blas::load(
        [&](const std::string& name) { return capsules[name.c_str()].cast<py::capsule>().get_pointer(); },
        signature.find(", int *") == std::string::npos);
}

}  // namespace

PYBIND11_MODULE(_core, module) {
    load_blas();
    py::enum_<Norm::Kind>(module, "NormKind")
        .value("nuclear", Norm::Kind::nuclear)
        .value("schatten", Norm::Kind::schatten)
        .value("log", Norm::Kind::log);
    py::class_<Norm>(module, "Norm").def(py::init<Norm::Kind, double>());
    PYBIND11_NUMPY_DTYPE(FeatureSummary, unit, mean, deviation, present);
    define_precision<float>(module.def_submodule("float32"));
    define_precision<double>(module.def_submodule("float64"));
    define_score_passes(module);
    define_graphs(module);
    define_base_models(module);
    define_encoder(module);

    module.def("set_threads", [](int count) {
        cancellation().check = &check_cancelled;
        return std::exchange(requested_threads(), count);
    });
    module.def("openmp_limit", &openmp_limit);
    module.def("thread_count", &thread_count);
    module.def("note_fork", [] { forked() = true; });

    module.attr("fft") = fourier::Transform<float>::name;
    module.attr("fft_double") = fourier::Transform<double>::name;
    module.attr("blas_integer_bits") = blas::library().wide_integers ? 64 : 32;
    module.attr("eigen") = py::make_tuple(EIGEN_WORLD_VERSION, EIGEN_MAJOR_VERSION, EIGEN_MINOR_VERSION);
    module.attr("compiler") = TLRR_COMPILER;
#ifdef _OPENMP
    module.attr("openmp") = true;
#else
    module.attr("openmp") = false;
#endif
}
