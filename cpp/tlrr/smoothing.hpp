// The linear system for B, with the constrained entries held in place:
//     min  (weight/2)·tr(B L Bᵀ) + Σⱼ (pullⱼ/2)·‖bⱼ − anchorⱼ‖²
// Rows are independent, so panels of rows run whole conjugate-gradient solves inside the cache.
#pragma once

#include <array>
#include <numeric>
#include <vector>

#include "tlrr/laplacian.hpp"

namespace tlrr {

struct SmoothingSettings {
    double weight = 1;
    double reduction = 1e-3;  // of the starting residual
    int max_steps = 100;
};

inline constexpr int panel_unit = 8;  // rows; every panel's width is a multiple
inline constexpr int widest_panel = 5 * panel_unit;

// Wide panels read the graph less often, but few rows must still give several threads work.
// Wide ones come in pairs of about one size, so that neither of two threads waits for the other.
inline Index panel_count(Index rows) {
    return rows <= 6 * Index{panel_unit} ? block_count(rows, panel_unit)
                                         : 2 * block_count(rows, 2 * Index{widest_panel});
}

template <class T> class GraphSmoother {
   public:
    // `pinned` is rows×n and marks the entries that keep their value. It may be null.
    GraphSmoother(const Laplacian<T>& laplacian, Index rows, const bool* pinned)
        : laplacian_(laplacian),
          rows_(rows),
          panels_(panel_count(rows)),
          pinned_(pinned),
          energies_(panels_),
          workspaces_(std::min<Index>(thread_count(), panels_)) {
        for (auto& workspace : workspaces_) {
            const Index width = panel_unit * block_count(block_count(rows, panel_unit), panels_);
            for (auto* panel : {&workspace.solution, &workspace.residual, &workspace.direction,
                                &workspace.image, &workspace.scaling}) {
                panel->resize(width * laplacian.size());
            }
            workspace.clique_sums.resize(width * laplacian.clique_count());
        }
    }

    // Improves `values` in place, and returns tr(B L Bᵀ).
    double apply(const ConstView<T>& anchor, const T* pull, const SmoothingSettings& settings,
                 View<T> values) {
        parallel_for(panels_, [&](Index panel, int worker) {
            const Block units = nth_block(block_count(rows_, panel_unit), panels_, panel);
            const Index start = units.start * panel_unit;
            const Index width = units.size * panel_unit;
            const Block rows{panel, start, std::min(width, rows_ - start)};
            Workspace& workspace = workspaces_[worker];
            load(rows, width, anchor, values, pull, static_cast<T>(settings.weight), workspace);
            energies_[panel] = solve_up_to<widest_panel>(width, workspace, pull, settings);
            for (Index j = 0; j < values.cols(); ++j) {
                prefetch(values.col(std::min(j + 12, values.cols() - 1)).data() + rows.start, rows.size);
                values.col(j).segment(rows.start, rows.size) =
                    workspace.solution.segment(j * width, rows.size);
            }
        });
        return std::accumulate(energies_.begin(), energies_.end(), 0.0);
    }

   private:
    struct Workspace {
        // Each is width×n. `scaling` is the Jacobi preconditioner. It is zero on pinned entries, which
        // projects every search direction on the constraints.
        Vector<T> solution, residual, direction, image, scaling, clique_sums;
    };

    // Picks the code that was compiled for this width.
    template <int Width>
    double solve_up_to(Index width, Workspace& workspace, const T* pull,
                       const SmoothingSettings& settings) const {
        if constexpr (Width > panel_unit) {
            if (width < Width) return solve_up_to<Width - panel_unit>(width, workspace, pull, settings);
        }
        return solve<Width>(workspace, pull, settings);
    }

    TLRR_VECTORISED void load(const Block& rows, Index width, const ConstView<T>& anchor,
                              const View<T>& values, const T* pull, T weight, Workspace& workspace) const {
        for (auto* panel : {&workspace.solution, &workspace.residual, &workspace.scaling}) {
            if (rows.size < width) panel->setZero();
        }
        for (Index j = 0; j < laplacian_.size(); ++j) {
            // A panel takes a short run from each long column, a stride that hardware does not foresee.
            const Index ahead = std::min(j + 12, laplacian_.size() - 1);
            prefetch(values.col(ahead).data() + rows.start, rows.size);
            prefetch(anchor.col(ahead).data() + rows.start, rows.size);
            if (pinned_ != nullptr) prefetch(pinned_ + (ahead * rows_) + rows.start, rows.size);
            const T inverse = 1 / (pull[j] + (weight * laplacian_.degree(j)));
            const T* __restrict value = values.col(j).data() + rows.start;
            const T* __restrict wanted = anchor.col(j).data() + rows.start;
            T* __restrict solution = workspace.solution.data() + (j * width);
            T* __restrict residual = workspace.residual.data() + (j * width);
            T* __restrict scaling = workspace.scaling.data() + (j * width);
            for (Index i = 0; i < rows.size; ++i) {
                solution[i] = value[i];
                residual[i] = pull[j] * (wanted[i] - value[i]);
                scaling[i] = inverse;
            }
            if (pinned_ == nullptr) continue;
            const auto* __restrict pinned =
                reinterpret_cast<const std::uint8_t*>(pinned_) + (j * rows_) + rows.start;
            for (Index i = 0; i < rows.size; ++i) scaling[i] *= static_cast<T>(1 - pinned[i]);
        }
    }

    template <int Width>
    TLRR_VECTORISED double solve(Workspace& workspace, const T* pull,
                                 const SmoothingSettings& settings) const {
        using Lanes = std::array<T, Width>;
        const Index n = laplacian_.size();
        const auto weight = static_cast<T>(settings.weight);
        T* __restrict solution = workspace.solution.data();
        T* __restrict residual = workspace.residual.data();
        T* __restrict direction = workspace.direction.data();
        T* __restrict image = workspace.image.data();
        const T* __restrict scaling = workspace.scaling.data();
        T* sums = workspace.clique_sums.data();

// A lambda would be compiled for the baseline processor only.
#define TLRR_EACH_ENTRY(...)                                  \
    for (Index j = 0; j < n; ++j) {                           \
        _Pragma("omp simd") for (int i = 0; i < Width; ++i) { \
            const Index at = (j * Width) + i;                 \
            __VA_ARGS__;                                      \
        }                                                     \
    }
        Lanes progress{};
        laplacian_.template apply<Width>(solution, sums, image);
        TLRR_EACH_ENTRY(residual[at] -= weight * image[at]; direction[at] = scaling[at] * residual[at];
                        progress[i] += direction[at] * residual[at])
        const auto total = [](const Lanes& lanes) {
            return std::accumulate(lanes.begin(), lanes.end(), 0.0);
        };
        const double goal = total(progress) * settings.reduction * settings.reduction;
        for (int step = 0; step < settings.max_steps && total(progress) > goal; ++step) {
            cancellation().poll();
            Lanes curvature{};
            Lanes next{};
            Lanes ratio;
            laplacian_.template apply<Width>(direction, sums, image);
            TLRR_EACH_ENTRY(image[at] = (weight * image[at]) + (pull[j] * direction[at]);
                            curvature[i] += image[at] * direction[at])
            for (int i = 0; i < Width; ++i) ratio[i] = curvature[i] > 0 ? progress[i] / curvature[i] : 0;
            TLRR_EACH_ENTRY(solution[at] += ratio[i] * direction[at]; residual[at] -= ratio[i] * image[at];
                            next[i] += scaling[at] * residual[at] * residual[at])
            for (int i = 0; i < Width; ++i) ratio[i] = progress[i] > 0 ? next[i] / progress[i] : 0;
            TLRR_EACH_ENTRY(direction[at] = (scaling[at] * residual[at]) + (ratio[i] * direction[at]))
            progress = next;
        }
        Lanes energy{};
        laplacian_.template apply<Width>(solution, sums, image);
        TLRR_EACH_ENTRY(energy[i] += solution[at] * image[at])
#undef TLRR_EACH_ENTRY
        return total(energy);
    }

    const Laplacian<T>& laplacian_;
    Index rows_, panels_;
    const bool* pinned_;
    std::vector<double> energies_;
    std::vector<Workspace> workspaces_;
};

}  // namespace tlrr
