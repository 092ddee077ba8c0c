// Nearest neighbours by blocked matrix products, in memory that does not grow with the data.
#pragma once

#include <array>
#include <bitset>
#include <cmath>
#include <limits>
#include <numeric>
#include <vector>

#include "tlrr/products.hpp"

namespace tlrr {

// The best `size` candidates so far, nearest first, in the caller's arrays.
struct Shortlist {
    std::int32_t* indices;
    float* distances;
    Index size;

    void clear() const {
        std::fill_n(indices, size, 0);
        std::fill_n(distances, size, std::numeric_limits<float>::infinity());
    }
    [[nodiscard]] bool is_empty() const { return std::isinf(distances[0]); }
    [[nodiscard]] float worst() const { return distances[size - 1]; }

    void offer(Index index, float distance) const {
        if (!(distance < worst())) return;
        Index place = size - 1;
        for (; place > 0 && distances[place - 1] > distance; --place) {
            distances[place] = distances[place - 1];
            indices[place] = indices[place - 1];
        }
        distances[place] = distance;
        indices[place] = static_cast<std::int32_t>(index);
    }
};

// `count` neighbours per query, with squared distances. If unsigned, x and −x are the same point.
struct NeighbourSearch {
    ConstMap<float> queries, points;
    bool is_unsigned;
    Index count;
    std::int32_t* indices;
    float* distances;

    [[nodiscard]] Shortlist shortlist(Index query) const {
        return {indices + (query * count), distances + (query * count), count};
    }
};

// A bit for each of 32 values.
inline std::uint32_t at_most(const float* values, float bound) {
    std::uint32_t bits = 0;
#if defined(__SSE2__) || defined(_M_X64)
    for (unsigned i = 0; i < 32; i += 4) {
        const int four = _mm_movemask_ps(_mm_cmple_ps(_mm_loadu_ps(values + i), _mm_set1_ps(bound)));
        bits |= static_cast<std::uint32_t>(four) << i;
    }
#else
    for (unsigned i = 0; i < 32; ++i) bits |= static_cast<std::uint32_t>(values[i] <= bound) << i;
#endif
    return bits;
}

inline Index lowest_bit(std::uint32_t bits) {
    return static_cast<Index>(std::bitset<32>(~bits & (bits - 1)).count());
}

// A value that `count` of these do not exceed, and few more: the count-th least of many lanes' minima.
TLRR_VECTORISED inline float selection_bound(const float* __restrict values, Index size, Index count) {
    constexpr Index most_lanes = 256;
    const Index lanes = 32 * block_count(5 * count / 2, 32);
    if (lanes > most_lanes || size < 2 * lanes) return std::numeric_limits<float>::infinity();
    std::array<float, most_lanes> least;
    std::copy_n(values, lanes, least.begin());
    for (Index start = lanes; start + lanes <= size; start += lanes) {
#pragma omp simd
        for (Index i = 0; i < lanes; ++i)
            least[i] = values[start + i] < least[i] ? values[start + i] : least[i];
    }
    // Counting ranks has no branch to mispredict, which makes it faster than a selection.
    std::array<int, most_lanes> ranks;
    std::fill_n(ranks.begin(), lanes, 0);
    for (Index j = 0; j < lanes; ++j) {
#pragma omp simd
        for (Index i = 0; i < lanes; ++i) ranks[i] += least[j] <= least[i] ? 1 : 0;
    }
    float bound = std::numeric_limits<float>::infinity();
    for (Index i = 0; i < lanes; ++i) bound = std::min(bound, ranks[i] >= count ? least[i] : bound);
    return bound;
}

// Ranks by ½‖p‖² − q·p, and skips at vector speed the runs that hold nothing better.
TLRR_VECTORISED inline void scan_products(float* __restrict products, const float* __restrict half_norms,
                                          const Block& points, bool is_unsigned, const Shortlist& best) {
    constexpr int run = 32;
    for (Index i = 0; i < points.size; ++i) {
        products[i] = half_norms[i] - (is_unsigned ? std::abs(products[i]) : products[i]);
    }
    // An empty list would take in, and push out again, several times what it holds.
    float bound = best.is_empty() ? selection_bound(products, points.size, best.size) : best.worst();
    Index start = 0;
    for (; start + run <= points.size; start += run) {
        for (std::uint32_t hits = at_most(products + start, bound); hits != 0; hits &= hits - 1) {
            const Index i = start + lowest_bit(hits);
            best.offer(points.start + i, products[i]);
            bound = std::min(bound, best.worst());
        }
    }
    for (; start < points.size; ++start) best.offer(points.start + start, products[start]);
}

// From differences, which stay accurate for near-duplicates where the products cancel.
TLRR_VECTORISED inline float squared_distance(const float* __restrict a, const float* __restrict b,
                                              Index size, bool is_unsigned) {
    float apart = 0;
    float opposite = 0;
#pragma omp simd reduction(+ : apart, opposite)
    for (Index i = 0; i < size; ++i) {
        apart += (a[i] - b[i]) * (a[i] - b[i]);
        opposite += (a[i] + b[i]) * (a[i] + b[i]);
    }
    return is_unsigned ? std::min(apart, opposite) : apart;
}

inline void rank_candidates(const NeighbourSearch& search, Index query, const std::int32_t* candidates,
                            Index count) {
    const Shortlist best = search.shortlist(query);
    best.clear();
    for (Index i = 0; i < count; ++i) {
        if (i + 2 < count) prefetch(search.points.col(candidates[i + 2]).data(), search.points.rows());
        best.offer(candidates[i],
                   squared_distance(search.queries.col(query).data(), search.points.col(candidates[i]).data(),
                                    search.points.rows(), search.is_unsigned));
    }
}

inline std::vector<std::int32_t> rising_order(const Vector<std::int32_t>& keys) {
    std::vector<std::int32_t> order(keys.size());
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(),
              [&](std::int32_t a, std::int32_t b) { return std::pair(keys[a], a) < std::pair(keys[b], b); });
    return order;
}

// Searches only the points in each query's column of `candidates`.
inline void search_candidates(const NeighbourSearch& search, const ConstMap<std::int32_t>& candidates) {
    // Queries with the same lowest candidate share many others, and find them in the cache.
    const std::vector<std::int32_t> order = rising_order(candidates.colwise().minCoeff());
    parallel_blocks(search.queries.cols(), column_block, [&](const Block& block, int) {
        for (Index place = block.start; place < block.start + block.size; ++place) {
            const Index query = order[place];
            rank_candidates(search, query, candidates.col(query).data(), candidates.rows());
        }
    });
}

// Turns the ranks that `scan_products` left into squared distances.
inline void refine(const NeighbourSearch& search, Index query) {
    const std::int32_t* first = search.shortlist(query).indices;
    const std::vector<std::int32_t> found(first, first + search.count);
    rank_candidates(search, query, found.data(), search.count);
}

inline constexpr Index tile_height = 16 * column_block;  // points in one product

// Unless `is_refined`, the distances are left as ½‖p‖² − q·p.
inline void search_all(const NeighbourSearch& search, bool is_refined = true) {
    const Index total = search.points.cols();
    const Vector<float> half_norms = search.points.colwise().squaredNorm().transpose() / 2;
    parallel_blocks(search.queries.cols(), 3 * column_block / 2, [&](const Block& queries, int) {
        Matrix<float> tile(std::min(tile_height, total), queries.size);
        for (Index j = 0; j < queries.size; ++j) search.shortlist(queries.start + j).clear();
        for (Index start = 0; start < total; start += tile_height) {
            const Block points{0, start, std::min(tile_height, total - start)};
            multiply<float>(search.points.middleCols(points.start, points.size), Op::adjoint,
                            search.queries.middleCols(queries.start, queries.size), Op::plain,
                            tile.topRows(points.size));
            for (Index j = 0; j < queries.size; ++j) {
                scan_products(tile.col(j).data(), half_norms.data() + start, points, search.is_unsigned,
                              search.shortlist(queries.start + j));
            }
        }
        for (Index j = 0; is_refined && j < queries.size; ++j) refine(search, queries.start + j);
    });
}

}  // namespace tlrr
