// Single-precision products in AVX-512 register tiles. The core's products are thin: a small matrix meets a
// block of samples. BLAS copies both and clears the result first, while this copies only the left factor.
#pragma once

#include <algorithm>

#include "tlrr/parallel.hpp"

#if defined(__x86_64__) && defined(__GNUC__)
#define TLRR_HAS_TILES
#include <immintrin.h>

namespace tlrr::tiles {

inline bool are_supported() { return __builtin_cpu_supports("avx512f"); }

// A matrix or its transpose. One of the two steps is 1.
struct Factor {
    const float* data;
    Index row_step, column_step;

    [[nodiscard]] Factor from(Index row, Index column) const {
        return {data + (row * row_step) + (column * column_step), row_step, column_step};
    }
};

// A tile's 4 × 6 sums, a column of the panel and one broadcast value fill 29 of the 32 registers.
inline constexpr int lanes = 16, most_vectors = 4, tile_width = 6;
inline constexpr Index deepest = 384;  // a panel then stays in the second-level cache

// Rows of the left factor, column after column, each padded with zeros to whole vectors.
struct Panel {
    float* data;
    Index rows, depth;

    [[nodiscard]] Index height() const { return lanes * ((rows + lanes - 1) / lanes); }
};

[[gnu::target("avx512f")]] inline void pack(const Factor& a, const Panel& panel) {
    const Index height = panel.height();
    const auto column = [&](Index k) { return panel.data + (k * height); };
    for (Index k = 0; k < panel.depth; ++k) _mm512_storeu_ps(column(k) + height - lanes, _mm512_setzero_ps());
    if (a.row_step == 1) {
        for (Index k = 0; k < panel.depth; ++k) std::copy_n(a.from(0, k).data, panel.rows, column(k));
        return;
    }
    Index i = 0;
    for (; i + 4 <= panel.rows; i += 4) {
        Index k = 0;
        for (; k + 4 <= panel.depth; k += 4) {
            __m128 square[4];
            for (int r = 0; r < 4; ++r) square[r] = _mm_loadu_ps(a.from(i + r, 0).data + k);
            _MM_TRANSPOSE4_PS(square[0], square[1], square[2], square[3]);
            for (int c = 0; c < 4; ++c) _mm_storeu_ps(column(k + c) + i, square[c]);
        }
        for (; k < panel.depth; ++k) {
            for (int r = 0; r < 4; ++r) column(k)[i + r] = *a.from(i + r, k).data;
        }
    }
    for (; i < panel.rows; ++i) {
        for (Index k = 0; k < panel.depth; ++k) column(k)[i] = *a.from(i, k).data;
    }
}

// out ← panel·b + keep·out
template <int Vectors>
[[gnu::target("avx512f")]] void multiply_panel(const Panel& panel, const Factor& b, float keep,
                                               View<float> out) {
    if constexpr (Vectors > 1) {
        if (panel.height() < Index{Vectors} * lanes) return multiply_panel<Vectors - 1>(panel, b, keep, out);
    }
    const auto padding = static_cast<unsigned>(panel.height() - panel.rows);
    const auto last_mask = static_cast<__mmask16>(0xFFFFU >> padding);
    for (Index first = 0; first < out.cols(); first += tile_width) {
        const float* columns[tile_width];  // past the end, the last one is computed again and not stored
        __m512 sums[tile_width][Vectors] = {};
        for (int j = 0; j < tile_width; ++j) columns[j] = b.from(0, std::min(first + j, out.cols() - 1)).data;
        const float* left = panel.data;
        for (Index at = 0; at != panel.depth * b.row_step; at += b.row_step, left += Index{Vectors} * lanes) {
#pragma GCC unroll 6
            for (int j = 0; j < tile_width; ++j) {
                const __m512 value = _mm512_set1_ps(columns[j][at]);
#pragma GCC unroll 4
                for (Index i = 0; i < Vectors; ++i) {
                    sums[j][i] = _mm512_fmadd_ps(_mm512_loadu_ps(left + (i * lanes)), value, sums[j][i]);
                }
            }
        }
#pragma GCC unroll 6
        for (int j = 0; j < tile_width; ++j) {
            if (first + j >= out.cols()) continue;
#pragma GCC unroll 4
            for (Index i = 0; i < Vectors; ++i) {
                float* target = out.col(first + j).data() + (i * lanes);
                const __mmask16 mask = i + 1 < Vectors ? 0xFFFF : last_mask;
                const __m512 old = _mm512_maskz_loadu_ps(keep == 0 ? 0 : mask, target);
                _mm512_mask_storeu_ps(target, mask, _mm512_fmadd_ps(old, _mm512_set1_ps(keep), sums[j][i]));
            }
        }
    }
}

// out ← a·b + keep·out, for an inner size of at least 1. If `is_lower`, the upper triangle is left undefined.
inline void multiply(const Factor& a, const Factor& b, Index inner, float keep, bool is_lower,
                     View<float> out) {
    constexpr Index longest_run = 768;  // columns of b, which then stay in the cache for every panel
    const Index vectors = (out.rows() + lanes - 1) / lanes;
    const Index panels = (vectors + most_vectors - 1) / most_vectors;
    const Index layers = (inner + deepest - 1) / deepest;
    const Index runs = (out.cols() + longest_run - 1) / longest_run;
    Matrix<float> packed(most_vectors * lanes, std::min(inner, deepest));
    for (Index task = 0; task < runs * layers * panels; ++task) {
        const Block columns = nth_block(out.cols(), runs, task / (layers * panels));
        const Block layer = nth_block(inner, layers, task / panels % layers);
        const Block rows = nth_block(vectors, panels, task % panels);
        const Index top = rows.start * lanes;
        const Panel panel{packed.data(), std::min(rows.size * lanes, out.rows() - top), layer.size};
        const Index width =
            is_lower ? std::min(columns.size, top + panel.rows - columns.start) : columns.size;
        if (width <= 0) continue;
        pack(a.from(top, layer.start), panel);
        multiply_panel<most_vectors>(panel, b.from(layer.start, columns.start), layer.start == 0 ? keep : 1,
                                     out.block(top, columns.start, panel.rows, width));
    }
}

}  // namespace tlrr::tiles
#endif
