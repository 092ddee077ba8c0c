// Singular value thresholding of wide real matrices, the proximal step of the nuclear norm.
#pragma once

#include <cmath>
#include <vector>

#include "tlrr/eigen_tracker.hpp"

namespace tlrr {

struct Spectrum {
    double nuclear_norm = 0;  // after thresholding
    double largest = 0;       // before thresholding, if any passes
    Index rank = 0;
};

// With A·Aᵀ = U Σ² Uᵀ, the thresholded A is U diag(1 − τ/σ)₊ Uᵀ A: one small eigenproblem and
// products that are linear in the number of columns. All slices are processed side by side.
template <class T> class SingularValueThresholder {
   public:
    SingularValueThresholder(Index rows, Index cols, Index slice_count)
        : parts_(partial_sum_count(cols, rows)),
          spectra_(slice_count),
          scratch_(thread_count(), Matrix<T>(rows, std::min(cols, block_width))) {
        for (Index slice = 0; slice < slice_count; ++slice) {
            slices_.push_back(
                {std::vector<Matrix<T>>(parts_, Matrix<T>::Zero(rows, rows)), EigenTracker<T>(rows)});
        }
    }

    const std::vector<Spectrum>& apply(std::vector<Matrix<T>>& matrices, double threshold) {
        const auto count = static_cast<Index>(matrices.size());
        const Index cols = matrices[0].cols();
        parallel_for(count * parts_, [&](Index task, int) {
            const Block block = nth_block(cols, parts_, task / count);
            lower_gram<T>(matrices[task % count].middleCols(block.start, block.size),
                          slices_[task % count].grams[block.index]);
        });
        parallel_for(count,
                     [&](Index slice, int) { spectra_[slice] = build_filter(slices_[slice], threshold); });
        const Index blocks = block_count(cols, block_width);
        parallel_for(count * blocks, [&](Index task, int worker) {
            const Block block = nth_block(cols, blocks, task % blocks);
            const Index slice = task / blocks;
            filter(slices_[slice], spectra_[slice].rank, matrices[slice].middleCols(block.start, block.size),
                   scratch_[worker]);
        });
        return spectra_;
    }

   private:
    static constexpr Index block_width = 2 * column_block;

    struct Slice {
        std::vector<Matrix<T>> grams;  // partial sums; the first then holds the filter
        EigenTracker<T> eigenpairs;
    };

    static bool is_thin(Index rank, Index rows) { return 2 * rank <= rows; }

    // The filter is F·Fᵀ. A thin F is kept as it is; otherwise the product is cheaper to apply.
    static Spectrum build_filter(Slice& slice, double threshold) {
        Matrix<T>& gram = slice.grams[0];
        for (std::size_t part = 1; part < slice.grams.size(); ++part) {
            gram.template triangularView<Eigen::Lower>() += slice.grams[part];
        }
        auto [squares, factor] = slice.eigenpairs.above(gram, static_cast<T>(threshold * threshold));
        Spectrum spectrum;
        spectrum.rank = squares.size();
        for (Index i = 0; i < spectrum.rank; ++i) {
            const double value = std::sqrt(squares[i]);
            spectrum.largest = value;
            spectrum.nuclear_norm += value - threshold;
            factor.col(i) *= static_cast<T>(std::sqrt(std::max(0.0, 1 - (threshold / value))));
        }
        if (is_thin(spectrum.rank, gram.rows())) {
            gram.leftCols(spectrum.rank) = factor;
        } else {
            lower_gram<T>(factor, gram);
            gram.template triangularView<Eigen::StrictlyUpper>() = gram.transpose();
        }
        return spectrum;
    }

    static void filter(const Slice& slice, Index rank, View<T> columns, Matrix<T>& scratch) {
        const Matrix<T>& stored = slice.grams[0];
        if (is_thin(rank, stored.rows())) {
            auto coordinates = scratch.topLeftCorner(rank, columns.cols());
            multiply<T>(stored.leftCols(rank), Op::adjoint, columns, Op::plain, coordinates);
            multiply<T>(stored.leftCols(rank), Op::plain, coordinates, Op::plain, columns);
        } else {
            scratch.leftCols(columns.cols()) = columns;
            multiply<T>(stored, Op::plain, scratch.leftCols(columns.cols()), Op::plain, columns);
        }
    }

    Index parts_;
    std::vector<Slice> slices_;
    std::vector<Spectrum> spectra_;
    std::vector<Matrix<T>> scratch_;
};

}  // namespace tlrr
