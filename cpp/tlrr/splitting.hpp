// The iterates of Douglas–Rachford splitting, and the two fused passes that update them.
#pragma once

#include <vector>

#include "tlrr/parallel.hpp"

namespace tlrr {

// Squared norms, one row per slice: the gap between the two proximal points, the feasible
// point, and the scaled multiplier.
using SliceNorms = Eigen::Array<double, 2, 3>;

template <class T> class Splitting {
   public:
    std::vector<Matrix<T>> anchor;    // the feasible point plus the scaled multiplier
    std::vector<Matrix<T>> feasible;  // Z and B, after the data and constraint steps
    std::vector<Matrix<T>> low_rank;  // Z + B and Z − B: the depth-2 Fourier transform is real

    Splitting(Index rows, Index cols, Index depth) : partial_norms_(block_count(cols, column_block)) {
        for (auto* slices : {&anchor, &feasible, &low_rank}) {
            for (Index slice = 0; slice < depth; ++slice) slices->emplace_back(rows, cols);
        }
        parallel_blocks(cols, column_block, [&](const Block& block, int) {
            for (auto* slices : {&anchor, &feasible}) {
                for (auto& slice : *slices) slice.middleCols(block.start, block.size).setZero();
            }
        });
    }

    // Rescales the multiplier for a new penalty, and transforms 2·feasible − anchor into low_rank.
    void reflect(double rescale) {
        each_block([&](Index, Index start, Index size) {
            for (std::size_t slice = 0; slice < anchor.size(); ++slice) {
                reflect_range(feasible[slice].data() + start, static_cast<T>(rescale), size,
                              anchor[slice].data() + start, low_rank[slice].data() + start);
            }
            transform(start, size, 1);
        });
    }

    // Transforms low_rank back, and moves the anchor along low_rank − feasible.
    SliceNorms advance() {
        each_block([&](Index block, Index start, Index size) {
            transform(start, size, 0.5);
            partial_norms_[block].setZero();
            for (std::size_t slice = 0; slice < anchor.size(); ++slice) {
                partial_norms_[block].row(static_cast<Index>(slice)) =
                    advance_range(feasible[slice].data() + start, low_rank[slice].data() + start, size,
                                  anchor[slice].data() + start);
            }
        });
        SliceNorms norms = SliceNorms::Zero();
        for (const auto& part : partial_norms_) norms += part;
        return norms;
    }

   private:
    template <class Body> void each_block(const Body& body) {
        const Index rows = anchor[0].rows();
        parallel_blocks(anchor[0].cols(), column_block, [&](const Block& block, int) {
            body(block.index, block.start * rows, block.size * rows);
        });
    }

    TLRR_VECTORISED void transform(Index start, Index size, T factor) {
        if (low_rank.size() == 1) return;
        T* __restrict first = low_rank[0].data() + start;
        T* __restrict second = low_rank[1].data() + start;
        for (Index i = 0; i < size; ++i) {
            const T difference = factor * (first[i] - second[i]);
            first[i] = factor * (first[i] + second[i]);
            second[i] = difference;
        }
    }

    TLRR_VECTORISED static void reflect_range(const T* __restrict point, T rescale, Index size,
                                              T* __restrict shifted, T* __restrict reflected) {
        for (Index i = 0; i < size; ++i) {
            const T multiplier = rescale * (shifted[i] - point[i]);
            shifted[i] = point[i] + multiplier;
            reflected[i] = point[i] - multiplier;
        }
    }

    TLRR_VECTORISED static Eigen::Array3d advance_range(const T* __restrict point,
                                                        const T* __restrict thresholded, Index size,
                                                        T* __restrict shifted) {
        constexpr T relaxation = 1.6;
        T gap = 0;
        T primal = 0;
        T dual = 0;
#pragma omp simd reduction(+ : gap, primal, dual)
        for (Index i = 0; i < size; ++i) {
            const T difference = thresholded[i] - point[i];
            gap += difference * difference;
            primal += point[i] * point[i];
            dual += (shifted[i] - point[i]) * (shifted[i] - point[i]);
            shifted[i] += relaxation * difference;
        }
        return {gap, primal, dual};
    }

    std::vector<SliceNorms> partial_norms_;
};

}  // namespace tlrr
