// A graph Laplacian that holds each class's must-links as one clique instead of m² edges.
#pragma once

#include <vector>

#include "tlrr/parallel.hpp"

namespace tlrr {

template <class T> class Laplacian {
   public:
    // `edges` is symmetric. clique[j] names the unit-weight clique of sample j, or is negative.
    Laplacian(const SparseRows<T>& edges, const std::int32_t* clique)
        : edges_(edges), clique_(clique), diagonal_(edges.rows) {
        for (Index j = 0; j < size(); ++j) clique_count_ = std::max<Index>(clique_count_, clique[j] + 1);
        std::vector<Index> members(clique_count_);
        for (Index j = 0; j < size(); ++j) {
            if (clique[j] >= 0) ++members[clique[j]];
        }
        for (Index j = 0; j < size(); ++j) {
            diagonal_[j] =
                ConstVectorMap<T>(edges.values + edges.starts[j], edges.starts[j + 1] - edges.starts[j])
                    .sum();
            if (clique[j] >= 0) diagonal_[j] += static_cast<T>(members[clique[j]]);
        }
    }

    [[nodiscard]] Index size() const { return edges_.rows; }
    [[nodiscard]] Index clique_count() const { return clique_count_; }
    [[nodiscard]] T degree(Index j) const { return diagonal_[j] - (clique_[j] >= 0 ? 1 : 0); }

    // out ← panel·L for a Width×n panel. `sums` is scratch for Width × clique_count() values.
    template <int Width>
    TLRR_VECTORISED void apply(const T* __restrict panel, T* __restrict sums, T* __restrict out) const {
        std::fill_n(sums, Width * clique_count_, T(0));
        for (Index j = 0; j < size(); ++j) {
            if (clique_[j] < 0) continue;
            T* __restrict sum = sums + (Index{clique_[j]} * Width);
#pragma omp simd
            for (int i = 0; i < Width; ++i) sum[i] += panel[(j * Width) + i];
        }
        for (Index j = 0; j < size(); ++j) {
            T sum[Width];
            for (int i = 0; i < Width; ++i) sum[i] = diagonal_[j] * panel[(j * Width) + i];
            if (clique_[j] >= 0) {
                for (int i = 0; i < Width; ++i) sum[i] -= sums[(Index{clique_[j]} * Width) + i];
            }
            for (auto entry = edges_.starts[j]; entry < edges_.starts[j + 1]; ++entry) {
                const T* neighbour = panel + (Index{edges_.columns[entry]} * Width);
                const T weight = edges_.values[entry];
#pragma omp simd
                for (int i = 0; i < Width; ++i) sum[i] -= weight * neighbour[i];
            }
            for (int i = 0; i < Width; ++i) out[(j * Width) + i] = sum[i];
        }
    }

   private:
    SparseRows<T> edges_;
    const std::int32_t* clique_;
    Index clique_count_ = 0;
    Vector<T> diagonal_;
};

}  // namespace tlrr
