// Extremely randomised trees (Geurts, Ernst and Wehenkel 2006), grown until their leaves are pure.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>
#include <vector>

#include "tlrr/parallel.hpp"

namespace tlrr {

struct Examples {
    ConstMap<float> columns;  // a column for each feature, so that a split reads one
    const std::int32_t* labels;
    Index classes;
};

class RandomTree {
   public:
    RandomTree() = default;
    RandomTree(const Examples& examples, std::uint64_t seed) : nodes_(1) {
        Growth growth{examples, std::mt19937_64(seed), sequence(examples.columns.rows()),
                      sequence(examples.columns.cols()), std::vector<double>(2 * examples.classes)};
        // The node of each part, as a place in `nodes_`, and its range of `growth.rows`.
        std::vector<Block> waiting{{0, 0, examples.columns.rows()}};
        while (!waiting.empty()) {
            const Block part = waiting.back();
            waiting.pop_back();
            const auto first = growth.rows.begin() + part.start;
            Node& node = nodes_[part.index] = best_split(growth, part);
            if (node.is_leaf()) continue;
            const auto is_low = [&](Index row) {
                return examples.columns(row, node.feature) <= node.threshold;
            };
            const Index low = std::partition(first, first + part.size, is_low) - first;
            node.next = static_cast<std::int32_t>(nodes_.size());
            waiting.push_back({node.next, part.start, low});
            waiting.push_back({node.next + 1, part.start + low, part.size - low});
            nodes_.resize(nodes_.size() + 2);
        }
    }

    // The samples step down together, since one alone would wait for memory at every node.
    void vote(const ConstView<float>& samples, View<float> votes) const {
        std::vector<std::int32_t> places(samples.cols(), 0);
        std::vector<std::int32_t> walking = sequence(nodes_[0].is_leaf() ? 0 : samples.cols());
        while (!walking.empty()) {
            std::size_t still = 0;
            for (const std::int32_t j : walking) {
                const Node& node = nodes_[places[j]];
                places[j] = node.next + (samples(node.feature, j) > node.threshold ? 1 : 0);
                walking[still] = j;
                still += nodes_[places[j]].is_leaf() ? 0 : 1;
            }
            walking.resize(still);
        }
        for (Index j = 0; j < samples.cols(); ++j) ++votes(nodes_[places[j]].next, j);
    }

   private:
    struct Node {
        std::int32_t feature = -1;
        float threshold = 0;
        std::int32_t next = 0;  // the first of its two children, or a leaf's class

        [[nodiscard]] bool is_leaf() const { return feature < 0; }
    };

    struct Growth {
        const Examples& examples;
        std::mt19937_64 random;
        std::vector<std::int32_t> rows, features;
        std::vector<double> counts;  // of each class on the low side, then on the high one
    };

    static std::vector<std::int32_t> sequence(Index size) {
        std::vector<std::int32_t> values(size);
        std::iota(values.begin(), values.end(), 0);
        return values;
    }

    // The purest of √d random cuts, each in another feature that varies. A leaf if there is nothing to cut.
    static Node best_split(Growth& growth, const Block& part) {
        const auto& [columns, labels, classes] = growth.examples;
        const ConstVectorMap<std::int32_t> rows(growth.rows.data() + part.start, part.size);
        Node best{-1, 0, labels[rows[static_cast<Index>(growth.random() % part.size)]]};
        if ((ConstVectorMap<std::int32_t>(labels, columns.rows())(rows).array() == best.next).all())
            return best;
        auto wanted = static_cast<Index>(std::sqrt(columns.cols()));
        double purest = 0;
        for (Index i = 0; i < columns.cols() && wanted > 0; ++i) {
            std::swap(growth.features[i], growth.features[i + (growth.random() % (columns.cols() - i))]);
            const auto values = columns.col(growth.features[i])(rows);
            const float low = values.minCoeff();
            const float high = values.maxCoeff();
            if (low == high) continue;
            --wanted;
            const float share = std::ldexp(static_cast<float>(growth.random() >> 40U), -24);
            const Node cut{growth.features[i],
                           std::min(low + (share * (high - low)), std::nextafter(high, low))};
            if (const double found = purity(growth, rows, cut); found > purest) {
                purest = found;
                best = cut;
            }
        }
        return best;
    }

    // The number of samples, less the two sides' Gini impurities weighted by their sizes.
    static double purity(Growth& growth, const ConstVectorMap<std::int32_t>& rows, const Node& cut) {
        const auto& [columns, labels, classes] = growth.examples;
        Eigen::Map<Eigen::ArrayX2d> counts(growth.counts.data(), classes, 2);
        counts.setZero();
        for (const std::int32_t row : rows)
            ++counts(labels[row], columns(row, cut.feature) > cut.threshold ? 1 : 0);
        return (counts.square().colwise().sum() / counts.colwise().sum()).sum();
    }

    std::vector<Node> nodes_;
};

// Adds each tree's vote on each sample to `votes`, which is classes×n. The trees are not kept.
inline void forest_votes(const Examples& examples, const ConstMap<float>& samples, Index trees,
                         std::uint64_t seed, View<float> votes) {
    std::vector<RandomTree> forest(trees);
    parallel_for(trees, [&](Index tree, int) { forest[tree] = RandomTree(examples, (seed << 16U) + tree); });
    parallel_blocks(samples.cols(), column_block, [&](const Block& block, int) {
        for (const RandomTree& tree : forest) {
            tree.vote(samples.middleCols(block.start, block.size), votes.middleCols(block.start, block.size));
        }
    });
}

}  // namespace tlrr
