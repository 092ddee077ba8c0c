// Neighbours, the tree, and the base models.
#pragma once

#include "bindings/arrays.hpp"
#include "tlrr/affinity.hpp"
#include "tlrr/cells.hpp"
#include "tlrr/embedding.hpp"
#include "tlrr/forest.hpp"
#include "tlrr/kmeans.hpp"
#include "tlrr/regressions.hpp"
#include "tlrr/tree.hpp"

namespace tlrr::bindings {

inline Array<TreeNode> grow_tree(const py::object& edges, const Array<float>& answers,
                                 const Array<float>& points, const Array<std::int32_t>& labels, float grain,
                                 const py::dict& weights) {
    const auto weight = [&](const char* sign) { return weights[sign].cast<float>(); };
    const Linkage linkage{weight("log floor"),   weight("smaller"),     weight("larger"),
                          weight("distance"),    weight("spread"),      weight("openness"),
                          weight("label rates"), weight("other class"), weight("must-links"),
                          weight("cannot-links")};
    const Leaves leaves{sparse_rows<float>(edges), answers.data(), matrix(points), labels.data(), grain};
    const std::vector<TreeNode> nodes = without_gil([&] { return agglomerate(leaves, linkage); });
    return Array<TreeNode>(static_cast<Index>(nodes.size()), nodes.data());
}

inline void define_graphs(py::module_& module) {
    module.def("embed", [](const Array<float>& source, const Array<float>& centre,
                           const Array<float>& transform, bool is_by_angle, Array<float>& out) {
        without_gil(
            [&] { embed(matrix(source), {vector(centre), matrix(transform), is_by_angle}, output(out)); });
    });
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
    module.def("make_affinity", [](Array<float>& z, const Array<float>& b, float scale) {
        without_gil([&] { make_affinity(output(z), matrix(b), scale); });
    });
    module.def("kmeans", [](const Array<float>& points, Index clusters, Index restarts, std::uint64_t seed) {
        return hand_over(without_gil([&] { return kmeans(matrix(points), clusters, restarts, seed); }));
    });
    PYBIND11_NUMPY_DTYPE(TreeNode, parent, start, size, labels, majority, lead, volume, boundary, scatter,
                         linkage, must_links, cannot_links);
    module.def("agglomerate", &grow_tree);
}

inline void define_base_models(py::module_& module) {
    module.def("forest_votes",
               [](const Array<float>& columns, const Array<std::int32_t>& labels, const Array<float>& samples,
                  Index trees, std::uint64_t seed, Array<float>& votes) {
                   const Examples examples{matrix(columns), labels.data(), votes.shape(1)};
                   without_gil([&] { forest_votes(examples, matrix(samples), trees, seed, output(votes)); });
               });
    module.def("kernel_ridge", [](const Array<float>& points, const Array<std::int64_t>& anchors,
                                  const Array<float>& targets, double ridge, Array<float>& scores) {
        without_gil(
            [&] { kernel_ridge(matrix(points), {vector(anchors), matrix(targets)}, ridge, output(scores)); });
    });
    module.def("ridge_factors",
               [](const Array<float>& points, const Array<std::int32_t>& labels, const Array<float>& ridges) {
                   return hand_over(without_gil(
                       [&] { return ridge_factors(matrix(points), labels.data(), vector(ridges)); }));
               });
    module.def("ridge_costs",
               [](const std::vector<Array<float>>& factors, const Array<float>& points, Array<float>& costs) {
                   without_gil([&] { ridge_costs(matrices(factors), matrix(points), output(costs)); });
               });
}

}  // namespace tlrr::bindings
