// Tables of scores, with a column for each sample and a row for each cluster.
#pragma once

#include <limits>
#include <numeric>
#include <vector>

#include "tlrr/elementary.hpp"
#include "tlrr/parallel.hpp"

namespace tlrr {

inline constexpr Index score_block = 4 * column_block;

// The sum of body(block) over blocks of the samples, in an order that the threads do not change.
template <class Body> double sum_over_blocks(Index samples, const Body& body) {
    std::vector<double> parts(block_count(samples, score_block));
    parallel_blocks(samples, score_block, [&](const Block& block, int) { parts[block.index] = body(block); });
    return std::accumulate(parts.begin(), parts.end(), 0.0);
}

// Each sample's best cluster, the first among equals, and its lead over the second.
TLRR_VECTORISED inline void find_leaders(const ConstView<float>& scores, std::int32_t* __restrict clusters,
                                         float* __restrict margins) {
    constexpr Index lanes = 16;  // samples side by side, so that few clusters fill a vector as well as many
    for (Index first = 0; first < scores.cols(); first += lanes) {
        const Index count = std::min(lanes, scores.cols() - first);
        const float* table = scores.col(first).data();
        std::int32_t offsets[lanes];
        std::int32_t leader[lanes] = {};
        float best[lanes];
        float second[lanes];
        for (Index j = 0; j < lanes; ++j) {
            offsets[j] = static_cast<std::int32_t>(std::min(j, count - 1) * scores.outerStride());
            best[j] = second[j] = std::numeric_limits<float>::lowest();
        }
        for (std::int32_t cluster = 0; cluster < scores.rows(); ++cluster) {
#pragma omp simd
            for (Index j = 0; j < lanes; ++j) {
                const float score = table[offsets[j] + cluster];
                const float loser = score > best[j] ? best[j] : score;
                leader[j] = score > best[j] ? cluster : leader[j];
                best[j] = score > best[j] ? score : best[j];
                second[j] = loser > second[j] ? loser : second[j];
            }
        }
        for (Index j = 0; j < count; ++j) {
            clusters[first + j] = leader[j];
            margins[first + j] = scores.rows() > 1 ? best[j] - second[j] : 0;
        }
    }
}

inline void leaders(const ConstView<float>& scores, std::int32_t* clusters, float* margins) {
    parallel_blocks(scores.cols(), score_block, [&](const Block& block, int) {
        find_leaders(scores.middleCols(block.start, block.size), clusters + block.start,
                     margins + block.start);
    });
}

// Centres each sample's scores, and scales the table to a root mean square of 1.
inline void standardise_scores(View<float> scores) {
    const double squares = sum_over_blocks(scores.cols(), [&](const Block& block) {
        double sum = 0;
        for (auto sample : scores.middleCols(block.start, block.size).colwise()) {
            sample.array() -= sample.mean();
            sum += sample.squaredNorm();
        }
        return sum;
    });
    const auto factor =
        static_cast<float>(1 / (std::sqrt(squares / static_cast<double>(scores.size())) + 1e-20));
    parallel_blocks(scores.cols(), score_block,
                    [&](const Block& block, int) { scores.middleCols(block.start, block.size) *= factor; });
}

inline void weighted_sum(const std::vector<ConstMap<float>>& tables, const std::vector<float>& weights,
                         View<float> out) {
    parallel_blocks(out.cols(), column_block, [&](const Block& block, int) {
        Eigen::Map<Vector<float>> sum(out.col(block.start).data(), block.size * out.rows());
        sum.setZero();
        for (std::size_t i = 0; i < tables.size(); ++i) {
            sum += weights[i] * ConstVectorMap<float>(tables[i].col(block.start).data(), sum.size());
        }
    });
}

TLRR_VECTORISED inline void exponentiate(float* values, Index size) {
#pragma omp simd
    for (Index i = 0; i < size; ++i) values[i] = exp_of_negative(values[i]);
}

TLRR_VECTORISED inline void take_logarithms(float* values, Index size) {
#pragma omp simd
    for (Index i = 0; i < size; ++i) values[i] = log_of_positive(values[i]);
}

inline void softmax(const ConstMap<float>& scores, Eigen::Map<Matrix<float>> out) {
    parallel_blocks(out.cols(), score_block, [&](const Block& block, int) {
        const Index end = block.start + block.size;
        for (Index j = block.start; j < end; ++j)
            out.col(j) = scores.col(j).array() - scores.col(j).maxCoeff();
        exponentiate(out.col(block.start).data(), block.size * out.rows());
        for (Index j = block.start; j < end; ++j) out.col(j) /= out.col(j).sum();
    });
}

// The floors keep a solver's rounding out, and leave a sample that nothing reaches undecided.
inline void floored_logarithm(Eigen::Map<Matrix<float>> shares) {
    parallel_blocks(shares.cols(), score_block, [&](const Block& block, int) {
        for (auto sample : shares.middleCols(block.start, block.size).colwise()) {
            sample = sample.cwiseMax(0);
            sample.array() += (1e-3F * sample.mean()) + 1e-8F;
        }
        take_logarithms(shares.col(block.start).data(), block.size * shares.rows());
    });
}

// The weight of the edges that stay inside clusters.
inline double weight_inside(const SparseRows<float>& graph, const std::int32_t* clusters) {
    return sum_over_blocks(graph.rows, [&](const Block& block) {
        double sum = 0;
        for (Index j = block.start; j < block.start + block.size; ++j) {
            float own = 0;
            for (auto at = graph.starts[j]; at < graph.starts[j + 1]; ++at) {
                own += graph.values[at] * static_cast<float>(clusters[graph.columns[at]] == clusters[j]);
            }
            sum += own;
        }
        return sum;
    });
}

}  // namespace tlrr
