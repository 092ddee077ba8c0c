// Douglas–Rachford splitting (two-block ADMM) for
//     min  TNN(stack(Z, B)) + λ‖X − XZ‖₂,₁ + β·tr(B L Bᵀ)   subject to the constraints on B,
// with Z and B written in an orthonormal basis U. U = I is the dense solver; no B is plain LRR.
#pragma once

#include <algorithm>
#include <functional>
#include <optional>
#include <vector>

#include "tlrr/constraint_step.hpp"
#include "tlrr/reconstruction.hpp"
#include "tlrr/splitting.hpp"
#include "tlrr/thresholding.hpp"

namespace tlrr {

template <class T> struct Problem {
    Dictionary<T> dictionary;
    double lam;
    std::optional<Supervision<T>> supervision;
};

struct Settings {
    double tolerance = 1e-2;
    int max_iterations = 200;
};

struct Iteration {
    double objective, primal_residual, dual_residual, penalty;
    Index rank;
};

template <class T> struct Solution {
    std::vector<Matrix<T>> slices;  // Z, then B if there is supervision
    Vector<T> error_lengths;
    std::vector<Iteration> history;
    bool converged = false;
};

// Called between iterations, outside parallel regions. It cancels the solve by throwing.
using Observer = std::function<void(const Iteration&)>;

template <class T> class Solver {
   public:
    explicit Solver(const Problem<T>& problem)
        : problem_(problem),
          state_(height(problem), problem.dictionary.samples.cols(), problem.supervision ? 2 : 1),
          reconstruction_(problem.dictionary),
          thresholder_(height(problem), problem.dictionary.samples.cols(), problem.supervision ? 2 : 1) {
        if (problem.supervision) {
            constraints_.emplace(*problem.supervision);
            state_.feasible[1] = problem.supervision->targets;
        }
    }

    Solution<T> run(const Settings& settings, const Observer& observe) && {
        Solution<T> solution;
        double penalty = 0.7;
        double next_penalty = penalty;
        for (int step = 0; step < settings.max_iterations && !solution.converged; ++step) {
            const double misfit = fit_data_and_constraints(penalty);
            state_.reflect(penalty / next_penalty);
            penalty = next_penalty;
            const auto& spectra = thresholder_.apply(state_.low_rank, 1 / penalty);
            const auto norms = state_.advance();

            const Iteration iteration = summarise(misfit, spectra, norms, penalty);
            solution.history.push_back(iteration);
            solution.converged =
                std::max(iteration.primal_residual, iteration.dual_residual) <= settings.tolerance;
            next_penalty = balanced_penalty(solution.history, spectra, settings.tolerance);
            observe(iteration);
        }
        solution.slices = std::move(state_.feasible);
        solution.error_lengths = reconstruction_.error_lengths();
        return solution;
    }

   private:
    static Index height(const Problem<T>& problem) {
        const auto& dictionary = problem.dictionary;
        return dictionary.directions.size() == 0 ? dictionary.samples.rows() : dictionary.directions.rows();
    }

    // Returns the objective's terms other than the tensor nuclear norm.
    double fit_data_and_constraints(double penalty) {
        reconstruction_.apply(state_.anchor[0], problem_.lam / penalty, state_.feasible[0]);
        const double error = problem_.lam * reconstruction_.error_lengths().template cast<double>().sum();
        return constraints_ ? error + constraints_->apply(state_.anchor[1], penalty, state_.feasible[1])
                            : error;
    }

    static Iteration summarise(double misfit, const std::vector<Spectrum>& spectra, const SliceNorms& norms,
                               double penalty) {
        Iteration iteration{misfit, 0, 0, penalty, 0};
        for (const Spectrum& spectrum : spectra) {
            iteration.objective += spectrum.nuclear_norm / static_cast<double>(spectra.size());
            iteration.rank = std::max(iteration.rank, spectrum.rank);
        }
        // Each slice is judged by its own size, since B may be far smaller than Z and still decide
        // the clusters. The floor lets a slice whose optimum is zero converge.
        const auto relative_gap = [&](Index to) {
            const double floor = (1e-2 * norms.col(to).sum()) + 1e-6;
            return std::sqrt((norms.col(0) / (norms.col(to) + floor)).maxCoeff());
        };
        iteration.primal_residual = relative_gap(1);
        iteration.dual_residual = relative_gap(2);
        return iteration;
    }

    // Moves towards equal relative residuals. The steps shrink, which preserves convergence.
    static double balanced_penalty(const std::vector<Iteration>& history,
                                   const std::vector<Spectrum>& spectra, double tolerance) {
        const Iteration& last = history.back();
        const auto step = static_cast<double>(history.size());
        if (step < 5 || !(last.dual_residual > 0)) return last.penalty;
        // Scattered pairs give B many tiny singular values. Their multipliers build up at a rate
        // set by the penalty, and until they have, the primal residual barely moves.
        const bool stalled =
            last.primal_residual > std::max(tolerance, 0.88 * history[history.size() - 2].primal_residual);
        const double imbalance =
            std::clamp((stalled ? 3 : 1) * last.primal_residual / last.dual_residual, 0.4, 3.0);
        const double wanted = last.penalty * std::pow(imbalance, 0.5 / (1 + (step * step / 400)));
        // The threshold 1/penalty must stay well above the rounding noise of a Gram matrix.
        double noise = 1e-30;
        for (const Spectrum& spectrum : spectra) {
            noise = std::max(noise, spectrum.largest * std::sqrt(std::numeric_limits<T>::epsilon()));
        }
        return std::min(std::clamp(wanted, 1e-4, 1e4), 1 / (10 * noise));
    }

    const Problem<T>& problem_;
    Splitting<T> state_;
    ReconstructionStep<T> reconstruction_;
    std::optional<ConstraintStep<T>> constraints_;
    SingularValueThresholder<T> thresholder_;
};

}  // namespace tlrr
