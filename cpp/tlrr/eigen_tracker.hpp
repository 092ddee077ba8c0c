// The eigenpairs above a threshold, for a Gram matrix that changes little between calls.
#pragma once

#include <cmath>
#include <optional>

#include "tlrr/decompositions.hpp"
#include "tlrr/products.hpp"

namespace tlrr {

// Ascending, and valid until the next call.
template <class T> struct Eigenpairs {
    ConstVectorMap<T> values;
    View<T> vectors;
};

// While few eigenvalues pass the threshold, it refines the last call's vectors by subspace
// iteration, which costs a fraction of a full decomposition. Double precision is asked for
// exactness, and always gets the full one.
template <class T> class EigenTracker {
   public:
    explicit EigenTracker(Index size)
        : solver_(size),
          widest_(std::is_same_v<T, float> && size >= smallest_tracked ? size / 3 : 0),
          basis_(size, widest_),
          image_(size, widest_),
          spare_(size, widest_),
          projected_(widest_, widest_) {}

    // Reads the lower triangle of `gram`, and overwrites it.
    Eigenpairs<T> above(Matrix<T>& gram, T threshold) {
        if (width_ > 0) {
            if (auto refined = refine(gram, threshold)) return *refined;
        }
        const ConstVectorMap<T> values = solver_.decompose(gram);
        const Index rank = (values.array() > threshold).count();
        width_ = with_margin(rank) <= widest_ ? with_margin(rank) : 0;
        View<T> vectors = solver_.leading_vectors(gram, std::max(rank, width_));
        basis_.leftCols(width_) = vectors.rightCols(width_);
        return {{values.data() + values.size() - rank, rank}, vectors.rightCols(rank)};
    }

   private:
    static constexpr Index smallest_tracked = 150;
    static constexpr double accuracy = 1e-3;

    static Index with_margin(Index rank) { return rank + 16 + (rank / 4); }

    std::optional<Eigenpairs<T>> refine(Matrix<T>& gram, T threshold) {
        gram.template triangularView<Eigen::StrictlyUpper>() = gram.transpose();
        auto basis = basis_.leftCols(width_);
        auto image = image_.leftCols(width_);
        auto spare = spare_.leftCols(width_);
        auto projected = projected_.topLeftCorner(width_, width_);
        multiply<T>(gram, Op::plain, basis, Op::plain, image);
        for (int step = 0; step < 2; ++step) {
            spare = image;
            solver_.orthonormalise(spare);
            multiply<T>(gram, Op::plain, spare, Op::plain, image);
        }
        multiply<T>(spare, Op::adjoint, image, Op::plain, projected);
        const ConstVectorMap<T> values = solver_.decompose(projected);
        const Index rank = (values.array() > threshold).count();
        if (rank + 8 > width_) return std::nullopt;  // more may hide outside the basis
        const View<T> rotation = solver_.leading_vectors(projected, width_);
        multiply<T>(spare, Op::plain, rotation, Op::plain, basis);
        multiply<T>(image, Op::plain, rotation, Op::plain, spare);

        // A pair's residual matters as far as its singular value survives the threshold.
        double error = 0;
        double size = 0;
        for (Index i = width_ - rank; i < width_; ++i) {
            const double surviving = std::pow(1 - std::sqrt(threshold / values[i]), 2);
            error += surviving * (spare.col(i) - (values[i] * basis.col(i))).squaredNorm() / values[i];
            size += surviving * values[i];
        }
        if (rank == 0 || error > accuracy * accuracy * size) return std::nullopt;
        spare.rightCols(rank) = basis.rightCols(rank);  // the caller may change these
        return Eigenpairs<T>{{values.data() + width_ - rank, rank}, spare.rightCols(rank)};
    }

    SymmetricEigensolver<T> solver_;
    Index widest_;
    Index width_ = 0;
    Matrix<T> basis_, image_, spare_, projected_;
};

}  // namespace tlrr
