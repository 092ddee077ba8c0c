// Matrix products: serial ones for use inside parallel loops, and parallel ones built on them.
#pragma once

#include <vector>

#include "tlrr/blas.hpp"
#include "tlrr/tiles.hpp"

namespace tlrr {

enum class Op : char { plain = 'N', adjoint = 'C' };

#ifdef TLRR_HAS_TILES
inline tiles::Factor tile_factor(const ConstView<float>& matrix, Op op) {
    const Index stride = matrix.outerStride();
    return op == Op::plain ? tiles::Factor{matrix.data(), 1, stride}
                           : tiles::Factor{matrix.data(), stride, 1};
}
#endif

// out ← op(a)·op(b) + keep·out
template <class T>
void multiply(const ConstView<T>& a, Op op_a, const ConstView<T>& b, Op op_b, View<T> out, T keep = {}) {
    using blas::Integer;
    if (out.size() == 0) return;
    const Index inner = op_a == Op::plain ? a.cols() : a.rows();
#ifdef TLRR_HAS_TILES
    if constexpr (std::is_same_v<T, float>) {
        if (inner > 0 && tiles::are_supported()) {
            return tiles::multiply(tile_factor(a, op_a), tile_factor(b, op_b), inner, keep, false, out);
        }
    }
#endif
    blas::call<T>(blas::Routine::gemm, op_a, op_b, Integer(out.rows()), Integer(out.cols()), Integer(inner),
                  T(1), a.data(), blas::stride(a), b.data(), blas::stride(b), keep, out.data(),
                  blas::stride(out));
}

// The lower triangle of out ← op(a)·op(a)ᴴ. The upper one is left undefined.
template <class T> void lower_gram(const ConstView<T>& a, View<T> out, Op op = Op::plain) {
    using blas::Integer;
    const Index inner = op == Op::plain ? a.cols() : a.rows();
#ifdef TLRR_HAS_TILES
    if constexpr (std::is_same_v<T, float>) {
        if (inner > 0 && tiles::are_supported()) {
            const Op opposite = op == Op::plain ? Op::adjoint : Op::plain;
            return tiles::multiply(tile_factor(a, op), tile_factor(a, opposite), inner, 0, true, out);
        }
    }
#endif
    blas::call<T>(blas::Routine::syrk, 'L', op, Integer(out.rows()), Integer(inner), RealOf<T>(1), a.data(),
                  blas::stride(a), RealOf<T>(0), out.data(), blas::stride(out));
}

// a ← a·op(lower)⁻¹
template <class T> void divide_by_lower(View<T> a, const ConstView<T>& lower, Op op) {
    using blas::Integer;
    blas::call<T>(blas::Routine::trsm, 'R', 'L', op, 'N', Integer(a.rows()), Integer(a.cols()), T(1),
                  lower.data(), blas::stride(lower), a.data(), blas::stride(a));
}

// Into how many partial sums to cut a product whose inner dimension dwarfs its result.
inline Index partial_sum_count(Index inner, Index outer) {
    constexpr Index most = 16;
    const Index wanted = std::min(most, inner / std::max<Index>(4 * outer, 256));
    return std::max<Index>(1, wanted - (wanted % 2));
}

// A lone Gram matrix has no other way to use a second thread.
inline Index gram_part_count(Index inner, Index outer) {
    return std::max<Index>(partial_sum_count(inner, outer), inner >= 4 * column_block ? 2 : 1);
}

// out ← op(a)·op(a)ᵀ for a real a, at half the cost of a general product.
template <class T> void parallel_gram(const ConstView<T>& a, Op op, View<T> out) {
    const Index inner = op == Op::plain ? a.cols() : a.rows();
    const Index count = gram_part_count(inner, out.rows());
    std::vector<Matrix<T>> sums(count, Matrix<T>(out.rows(), out.cols()));
    parallel_for(count, [&](Index task, int) {
        const Block block = nth_block(inner, count, task);
        lower_gram<T>(op == Op::plain ? a.block(0, block.start, a.rows(), block.size)
                                      : a.block(block.start, 0, block.size, a.cols()),
                      sums[task], op);
    });
    for (Index task = 1; task < count; ++task) sums[0].template triangularView<Eigen::Lower>() += sums[task];
    out = sums[0].template selfadjointView<Eigen::Lower>();
}

// out ← op(a)·op(b), cut along its longest dimension.
template <class T>
void parallel_multiply(const ConstView<T>& a, Op op_a, const ConstView<T>& b, Op op_b, View<T> out) {
    const auto part = [](const ConstView<T>& matrix, bool by_rows, const Block& block) {
        return by_rows ? matrix.block(block.start, 0, block.size, matrix.cols())
                       : matrix.block(0, block.start, matrix.rows(), block.size);
    };
    const bool plain_a = op_a == Op::plain;
    const bool plain_b = op_b == Op::plain;
    const Index inner = plain_a ? a.cols() : a.rows();
    const Index outer = std::max(out.rows(), out.cols());
    const bool is_gram = a.data() == b.data() && a.rows() == b.rows() && a.cols() == b.cols() && op_a != op_b;
    if (is_gram && inner >= 2 * outer && outer <= 8 * column_block) {
        parallel_gram(a, op_a, out);
        return;
    }
    if (const Index count = partial_sum_count(inner, outer); count > 1) {
        std::vector<Matrix<T>> sums(count, Matrix<T>(out.rows(), out.cols()));
        parallel_for(count, [&](Index task, int) {
            const Block block = nth_block(inner, count, task);
            multiply<T>(part(a, !plain_a, block), op_a, part(b, plain_b, block), op_b, sums[task]);
        });
        out.setZero();
        for (const auto& sum : sums) out += sum;
        return;
    }
    const Index count = outer < column_block ? 1 : 2 * block_count(outer, 8 * column_block);
    parallel_for(count, [&](Index task, int) {
        const Block block = nth_block(outer, count, task);
        if (out.cols() >= out.rows()) {
            multiply<T>(a, op_a, part(b, !plain_b, block), op_b, out.middleCols(block.start, block.size));
        } else {
            multiply<T>(part(a, plain_a, block), op_a, b, op_b, out.middleRows(block.start, block.size));
        }
    });
}

template <class T>
TLRR_VECTORISED void combine_columns(const SparseRows<T>& weights, const Block& block, const T* dense,
                                     Index height, T* __restrict out) {
    for (Index row = block.start; row < block.start + block.size; ++row) {
        T* __restrict sum = out + (row * height);
        std::fill_n(sum, height, T(0));
        for (auto entry = weights.starts[row]; entry < weights.starts[row + 1]; ++entry) {
            const T* column = dense + (weights.columns[entry] * height);
            const T weight = weights.values[entry];
            for (Index i = 0; i < height; ++i) sum[i] += weight * column[i];
        }
    }
}

// out ← dense·weightsᵀ
template <class T> void sparse_multiply(const SparseRows<T>& weights, const ConstMap<T>& dense, T* out) {
    parallel_blocks(weights.rows, 2 * column_block, [&](const Block& block, int) {
        combine_columns(weights, block, dense.data(), dense.rows(), out);
    });
}

}  // namespace tlrr
