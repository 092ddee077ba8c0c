// Linear algebra, and the passes over samples and scores.
#pragma once

#include "bindings/arrays.hpp"
#include "tlrr/decompositions.hpp"
#include "tlrr/products.hpp"
#include "tlrr/samples.hpp"
#include "tlrr/scores.hpp"
#include "tlrr/smoothing.hpp"

namespace tlrr::bindings {

template <class T> void define_linear_algebra(py::module_& module) {
    const py::call_guard<py::gil_scoped_release> release;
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
}

template <class T> void define_sample_passes(py::module_& module) {
    const auto define_unit_samples = [&](auto result) {
        using Out = decltype(result);
        module.def(
            "unit_samples",
            [](const Array<T>& samples, Array<Out>& out) {
                without_gil([&] { unit_samples<T, Out>(matrix(samples), output(out)); });
            },
            py::arg(), py::arg().noconvert());
    };
    define_unit_samples(float{});
    define_unit_samples(double{});
    module.def(
        "standardise", [](const Array<T>& samples, const Array<double>& centres, const Array<double>& spreads,
                          double clip, Array<float>& out, Array<double>& wildness) {
            const Standardisation by{centres.data(), spreads.data(), clip};
            without_gil([&] { standardise(matrix(samples), by, output(out), wildness.mutable_data()); });
        });
    module.def("fingerprints",
               [](const Array<T>& samples, const Array<std::uint64_t>& factors, Array<std::uint64_t>& out) {
                   without_gil([&] { fingerprints(matrix(samples), factors.data(), out.mutable_data()); });
               });
    module.def("summarise_features", [](const Array<T>& samples, Index cut) {
        Array<FeatureSummary> summaries(samples.shape(1));
        without_gil([&] { summarise_features(matrix(samples), cut, summaries.mutable_data()); });
        return summaries;
    });
}

inline void define_score_passes(py::module_& module) {
    module.def(
        "leaders", [](const Array<float>& scores, Array<std::int32_t>& clusters, Array<float>& margins) {
            without_gil([&] { leaders(matrix(scores), clusters.mutable_data(), margins.mutable_data()); });
        });
    module.def("standardise_scores",
               [](Array<float>& scores) { without_gil([&] { standardise_scores(output(scores)); }); });
    module.def("weighted_sum", [](const std::vector<Array<float>>& tables, const std::vector<float>& weights,
                                  Array<float>& out) {
        without_gil([&] { weighted_sum(matrices(tables), weights, output(out)); });
    });
    module.def("softmax", [](const Array<float>& scores, Array<float>& out) {
        without_gil([&] { softmax(matrix(scores), output(out)); });
    });
    module.def("floored_logarithm",
               [](Array<float>& shares) { without_gil([&] { floored_logarithm(output(shares)); }); });
    module.def("weight_inside", [](const py::object& edges, const Array<std::int32_t>& clusters) {
        return without_gil(
            [&, graph = sparse_rows<float>(edges)] { return weight_inside(graph, clusters.data()); });
    });
}

}  // namespace tlrr::bindings
