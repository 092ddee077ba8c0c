// The Python face of the core. tlrr._numerics.native is its only caller, and prepares every array.
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include "tlrr/affinity.hpp"
#include "tlrr/cells.hpp"
#include "tlrr/forest.hpp"
#include "tlrr/kmeans.hpp"
#include "tlrr/solver.hpp"
#include "tlrr/tensor.hpp"
#include "tlrr/tree.hpp"

namespace py = pybind11;
using namespace tlrr;

namespace {

template <class T> using Array = py::array_t<T, py::array::c_style>;

template <class T> ConstMap<T> matrix(const Array<T>& array) {
    return {array.data(), array.shape(1), array.shape(0)};
}
template <class T> ConstVectorMap<T> vector(const Array<T>& array) { return {array.data(), array.size()}; }
template <class T> Eigen::Map<Matrix<T>> output(Array<T>& array) {
    return {array.mutable_data(), array.shape(1), array.shape(0)};
}

// Borrows an attribute's array. A converted copy would die before its pointer is used.
template <class T> Array<T> field(const py::handle& owner, const char* name) {
    const py::object value = owner.attr(name);
    if (!Array<T>::check_(value)) throw py::type_error(std::string(name) + " has the wrong type or layout");
    return py::reinterpret_borrow<Array<T>>(value);
}

template <class T> Array<T> hand_over(Matrix<T>&& values) {
    auto* owned = new Matrix<T>(std::move(values));
    const py::capsule owner(owned, [](void* pointer) { delete static_cast<Matrix<T>*>(pointer); });
    return Array<T>({owned->cols(), owned->rows()}, owned->data(), owner);
}

template <class Work> auto without_gil(const Work& work) {
    const py::gil_scoped_release release;
    return work();
}

template <class T> SparseRows<T> sparse_rows(const py::handle& rows) {
    const auto starts = field<std::int64_t>(rows, "starts");
    return {starts.size() - 1, starts.data(), field<std::int32_t>(rows, "columns").data(),
            field<T>(rows, "values").data()};
}

template <class T> Dictionary<T> dictionary(const py::handle& source) {
    return {matrix(field<T>(source, "directions")), vector(field<T>(source, "singular_values")),
            matrix(field<T>(source, "samples")), vector(field<T>(source, "unexplained"))};
}

template <class T> Supervision<T> supervision(const py::handle& source) {
    Supervision<T> result{
        Laplacian<T>(sparse_rows<T>(source.attr("edges")), field<std::int32_t>(source, "cliques").data()),
        source.attr("beta").cast<double>(), matrix(field<T>(source, "targets")),
        field<bool>(source, "pinned").data(), std::nullopt};
    if (const py::object pairs = source.attr("penalised"); !pairs.is_none()) {
        result.penalised.emplace(PenalisedPairs<T>{sparse_rows<T>(pairs.attr("targets")),
                                                   matrix(field<T>(pairs, "basis")),
                                                   pairs.attr("weight").cast<double>()});
    }
    return result;
}

template <class T> py::list hand_over(std::vector<Matrix<T>>&& matrices) {
    py::list arrays;
    for (auto& values : std::move(matrices)) arrays.append(hand_over(std::move(values)));
    return arrays;
}

template <class T>
py::tuple solve(const py::list& views, const py::object& given, const Norm& norm, double tolerance,
                int max_iterations, const py::function& report) {
    Problem<T> problem{{}, std::nullopt, norm};
    for (const py::handle view : views) {
        problem.views.push_back({dictionary<T>(view.attr("dictionary")), view.attr("lam").cast<double>(),
                                 field<bool>(view, "absent").data()});
    }
    if (!given.is_none()) problem.supervision.emplace(supervision<T>(given));
    const Observer observe = [&](const Iteration& step) {
        const py::gil_scoped_acquire acquire;
        if (PyErr_CheckSignals() != 0) throw py::error_already_set();
        report(py::make_tuple(step.objective, step.primal_residual, step.dual_residual, step.penalty,
                              step.rank));
    };
    auto solution = without_gil([&] { return Solver<T>(problem).run({tolerance, max_iterations}, observe); });
    return py::make_tuple(hand_over(std::move(solution.slices)), hand_over(std::move(solution.anchors)),
                          hand_over(std::move(solution.error_lengths)), solution.converged);
}

template <class T> Tensor<T> tensor(const Array<T>& array) {
    return {array.data(), array.shape(0), array.shape(1), array.shape(2)};
}

template <class T> Array<T> to_array(Tensor<T>&& source) {
    Array<T> array({source.rows, source.cols, source.depth});
    without_gil([&, values = array.mutable_data()] { std::move(source).write(values); });
    return array;
}

template <class T> void define_tensor_algebra(py::module_& module) {
    module.def("tprod", [](const Array<T>& a, const Array<T>& b) {
        return to_array(without_gil([&] { return tprod(tensor(a), tensor(b)); }));
    });
    module.def("tsvd", [](const Array<T>& a) {
        auto [left, middle, right] = without_gil([&] { return tsvd(tensor(a)); });
        return py::make_tuple(to_array(std::move(left)), to_array(std::move(middle)),
                              to_array(std::move(right)));
    });
    module.def("tnn", [](const Array<T>& a) { return without_gil([&] { return tnn(tensor(a)); }); });
    module.def("tsvt", [](const Array<T>& a, double tau, const Norm& norm) {
        return to_array(without_gil([&] { return tsvt(tensor(a), {tau, norm}); }));
    });
}

// The proximal steps on their own, for the compared methods. They keep their warm starts.
template <class T> void define_steps(py::module_& module) {
    using Thresholder = TensorThresholder<T>;
    py::class_<Thresholder>(module, "Thresholder")
        .def(py::init([](Index rows, Index cols) { return Thresholder(rows, cols, 1); }))
        .def("apply", [](Thresholder& self, const Array<T>& values, double threshold) {
            self.real_slice(0) = matrix(values);
            without_gil([&] { self.apply({threshold}); });
            return py::make_tuple(hand_over(std::move(self.real_slice(0))), self.value({}));
        });
    py::class_<ReconstructionStep<T>>(module, "Reconstruction")
        .def(py::init([](const py::object& data) { return ReconstructionStep<T>(dictionary<T>(data)); }),
             py::keep_alive<1, 2>())
        .def("apply", [](ReconstructionStep<T>& self, const Array<T>& anchor, double weight) {
            Matrix<T> result(anchor.shape(1), anchor.shape(0));
            without_gil([&] { self.apply(matrix(anchor), weight, result); });
            return py::make_tuple(hand_over(std::move(result)),
                                  self.error_lengths().template cast<double>().sum());
        });
}

template <class T> void define_kernels(py::module_& module) {
    const py::call_guard<py::gil_scoped_release> release;
    module.def("solve", &solve<T>);
    module.def(
        "multiply",
        [](const Array<T>& a, bool flip_a, const Array<T>& b, bool flip_b, Array<T>& out) {
            const auto op = [](bool flip) { return flip ? Op::adjoint : Op::plain; };
            parallel_multiply<T>(matrix(b), op(flip_b), matrix(a), op(flip_a), output(out));
        },
        release);
    module.def("sparse_multiply", [](const py::object& rows, const Array<T>& dense, Array<T>& out) {
        without_gil([&, weights = sparse_rows<T>(rows)] {
            sparse_multiply(weights, matrix(dense), out.mutable_data());
        });
    });
    module.def("smooth",
               [](const py::object& edges, const Array<std::int32_t>& cliques, const Array<T>& anchor,
                  const Array<T>& pull, double reduction, Array<T>& values) {
                   const Laplacian<T> laplacian(sparse_rows<T>(edges), cliques.data());
                   const py::gil_scoped_release released;
                   GraphSmoother<T> smoother(laplacian, anchor.shape(1), nullptr);
                   return smoother.apply(matrix(anchor), pull.data(), {1, reduction}, output(values));
               });
    module.def("eigh", [](const Array<T>& source) {
        Matrix<T> vectors = matrix(source);
        Matrix<T> values;
        without_gil([&] {
            HermitianEigensolver<T> solver(vectors.rows());
            values = solver.decompose(vectors);
            vectors = solver.leading_vectors(vectors, vectors.rows());
        });
        return py::make_tuple(hand_over(std::move(values)), hand_over(std::move(vectors)));
    });
    define_steps<T>(module);
    define_tensor_algebra<T>(module);
}

Array<TreeNode> grow_tree(const py::object& edges, const Array<float>& answers, const Array<float>& points,
                          const Array<std::int32_t>& labels, float grain, const py::dict& weights) {
    const auto weight = [&](const char* sign) { return weights[sign].cast<float>(); };
    const Linkage linkage{weight("log floor"),   weight("smaller"),     weight("larger"),
                          weight("distance"),    weight("spread"),      weight("openness"),
                          weight("label rates"), weight("other class"), weight("must-links"),
                          weight("cannot-links")};
    const Leaves leaves{sparse_rows<float>(edges), answers.data(), matrix(points), labels.data(), grain};
    const std::vector<TreeNode> nodes = without_gil([&] { return agglomerate(leaves, linkage); });
    return Array<TreeNode>(static_cast<Index>(nodes.size()), nodes.data());
}

// Running any Python code also runs the handler of a pending Ctrl-C.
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
    py::module_ single = module.def_submodule("float32");
    py::module_ twice = module.def_submodule("float64");
    define_kernels<float>(single);
    define_kernels<double>(twice);

    module.def("nearest", [](const Array<float>& queries, const Array<float>& points, bool is_unsigned,
                             const std::optional<Array<std::int32_t>>& candidates, bool refine,
                             Array<std::int32_t>& indices, Array<float>& distances) {
        const NeighbourSearch search{matrix(queries),  matrix(points),         is_unsigned,
                                     indices.shape(1), indices.mutable_data(), distances.mutable_data()};
        without_gil([&] {
            candidates ? search_candidates(search, matrix(*candidates)) : search_all(search, refine);
        });
    });
    module.def(
        "nearest_in_cells", [](const Array<float>& queries, const Array<float>& points, bool is_unsigned,
                               const Array<std::int64_t>& starts, const Array<std::int32_t>& probes,
                               Array<std::int32_t>& indices, Array<float>& distances) {
            const NeighbourSearch search{matrix(queries),  matrix(points),         is_unsigned,
                                         indices.shape(1), indices.mutable_data(), distances.mutable_data()};
            without_gil([&] { search_cells(search, {starts.data(), matrix(probes)}); });
        });
    module.def("forest_votes",
               [](const Array<float>& columns, const Array<std::int32_t>& labels, const Array<float>& samples,
                  Index trees, std::uint64_t seed, Array<float>& votes) {
                   const Examples examples{matrix(columns), labels.data(), votes.shape(1)};
                   without_gil([&] { forest_votes(examples, matrix(samples), trees, seed, output(votes)); });
               });
    module.def("make_affinity", [](Array<float>& z, const Array<float>& b, float scale) {
        without_gil([&] { make_affinity(output(z), matrix(b), scale); });
    });
    module.def("kmeans", [](const Array<float>& points, Index clusters, Index restarts, std::uint64_t seed) {
        return hand_over(without_gil([&] { return kmeans(matrix(points), clusters, restarts, seed); }));
    });
    PYBIND11_NUMPY_DTYPE(TreeNode, parent, start, size, labels, majority, lead, volume, boundary, scatter,
                         linkage, must_links, cannot_links);
    module.def("agglomerate", &grow_tree);
    module.def("run_tasks", [](Index count, const py::function& task) {
        without_gil([&] {
            parallel_tasks(count, [&](Index index, int) {
                const py::gil_scoped_acquire acquire;
                task(index);
            });
        });
    });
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
