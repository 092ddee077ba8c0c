// k-means with greedy k-means++ starts. Restarts run side by side, which suits the many small
// problems of spectral clustering better than threads inside one run.
#pragma once

#include <cmath>
#include <limits>
#include <numeric>
#include <random>
#include <vector>

#include "tlrr/products.hpp"

namespace tlrr {

class KMeansRun {
   public:
    Matrix<float> centres;
    double inertia = 0;

    // `points` is n×d here, so that the loops run along the samples.
    KMeansRun(const Matrix<float>& points, Index clusters, std::uint64_t seed)
        : centres(clusters, points.cols()),
          points_(points),
          norms_(points.rowwise().squaredNorm()),
          nearest_(points.rows()),
          labels_(Vector<std::int32_t>::Constant(points.rows(), -1)),
          random_(seed) {
        constexpr int most_steps = 100;
        choose_starts();
        for (int step = 0; step < most_steps && assign(); ++step) recentre();
        inertia = nearest_.cast<double>().sum();
    }

   private:
    double uniform() { return std::ldexp(static_cast<double>(random_() >> 11U), -53); }

    void measure(const Matrix<float>& from, Matrix<float>& distances) const {
        distances.resize(points_.rows(), from.rows());
        for (Index j = 0; j < from.rows(); ++j) distances.col(j) = norms_.array() + from.row(j).squaredNorm();
        multiply<float>(points_, Op::plain, Matrix<float>(-2 * from), Op::adjoint, distances, 1.0F);
    }

    void choose_starts() {
        const Index n = points_.rows();
        Matrix<float> trials(2 + static_cast<Index>(std::log(centres.rows())), points_.cols());
        std::vector<double> cumulative(n);
        std::iota(cumulative.begin(), cumulative.end(), 1.0);
        nearest_.setConstant(std::numeric_limits<float>::max());
        for (Index centre = 0; centre < centres.rows(); ++centre) {
            for (Index trial = 0; trial < trials.rows(); ++trial) {
                const auto drawn =
                    std::lower_bound(cumulative.begin(), cumulative.end() - 1, uniform() * cumulative.back());
                trials.row(trial) = points_.row(drawn - cumulative.begin());
            }
            measure(trials, distances_);
            for (Index trial = 0; trial < trials.rows(); ++trial) {
                distances_.col(trial) = distances_.col(trial).cwiseMin(nearest_).cwiseMax(0.0F);
            }
            Index best = 0;  // the first centre is a plain draw, so that restarts differ
            if (centre > 0) distances_.colwise().sum().minCoeff(&best);
            centres.row(centre) = trials.row(best);
            nearest_ = distances_.col(best);
            double sum = 0;
            for (Index i = 0; i < n; ++i) cumulative[i] = sum += nearest_[i];
        }
    }

    TLRR_VECTORISED static void keep_nearer(const float* __restrict distances, std::int32_t label, Index n,
                                            float* __restrict nearest, std::int32_t* __restrict labels) {
        for (Index i = 0; i < n; ++i) {
            labels[i] += (label - labels[i]) * static_cast<std::int32_t>(distances[i] < nearest[i]);
            nearest[i] = std::min(nearest[i], distances[i]);
        }
    }

    // Returns whether any label changed.
    bool assign() {
        const Vector<std::int32_t> previous = labels_;
        measure(centres, distances_);
        nearest_ = distances_.col(0);
        labels_.setZero();
        for (std::int32_t centre = 1; centre < centres.rows(); ++centre) {
            keep_nearer(distances_.col(centre).data(), centre, points_.rows(), nearest_.data(),
                        labels_.data());
        }
        return labels_ != previous;
    }

    void recentre() {
        Vector<float> sizes = Vector<float>::Zero(centres.rows());
        centres.setZero();
        for (Index i = 0; i < points_.rows(); ++i) {
            centres.row(labels_[i]) += points_.row(i);
            ++sizes[labels_[i]];
        }
        for (Index centre = 0; centre < centres.rows(); ++centre) {
            if (sizes[centre] > 0) {
                centres.row(centre) /= sizes[centre];
                continue;
            }
            Index farthest = 0;
            nearest_.maxCoeff(&farthest);
            centres.row(centre) = points_.row(farthest);
            nearest_[farthest] = 0;
        }
    }

    const Matrix<float>& points_;
    Vector<float> norms_, nearest_;
    Vector<std::int32_t> labels_;
    Matrix<float> distances_;
    std::mt19937_64 random_;
};

// The d×k centres of the best run on d×n points.
inline Matrix<float> kmeans(const ConstView<float>& points, Index clusters, Index restarts,
                            std::uint64_t seed) {
    const Matrix<float> by_rows = points.transpose();
    std::vector<Matrix<float>> centres(restarts);
    Vector<double> inertias(restarts);
    parallel_for(restarts, [&](Index restart, int) {
        const KMeansRun run(by_rows, clusters, (seed << 16U) + restart);
        centres[restart] = run.centres.transpose();
        inertias[restart] = run.inertia;
    });
    Index best = 0;
    inertias.minCoeff(&best);
    return centres[best];
}

}  // namespace tlrr
