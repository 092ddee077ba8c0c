// Passes over the user's dense samples. They compute in double precision, whatever the samples' own.
#pragma once

#include <cmath>
#include <vector>

#include "tlrr/elementary.hpp"
#include "tlrr/parallel.hpp"

namespace tlrr {

// Runs body(sample) for each column. Unlike the core's own loops, it keeps denormal numbers.
template <class Samples, class Body> void each_sample(const Samples& samples, const Body& body) {
    constexpr Index entries = 32768;  // of one task
    const Index tasks = block_count(samples.cols(), 1 + (entries / (samples.rows() + 1)));
    parallel_tasks(tasks, [&](Index task, int) {
        const Block block = nth_block(samples.cols(), tasks, task);
        for (Index j = block.start; j < block.start + block.size; ++j) body(j);
    });
}

// Dividing by the largest entry first keeps the squares from overflow and underflow. Zero stays zero.
template <class In, class Out>
TLRR_VECTORISED void to_unit_length(const In* __restrict sample, Index size, Out* __restrict out) {
    double squares = 0;
#pragma omp simd reduction(+ : squares)
    for (Index i = 0; i < size; ++i) squares += double{sample[i]} * sample[i];
    if (squares > 1e-200 && squares < 1e200) {
        const double factor = 1 / std::sqrt(squares);
        for (Index i = 0; i < size; ++i) out[i] = static_cast<Out>(sample[i] * factor);
        return;
    }
    const Vector<double> precise = ConstVectorMap<In>(sample, size).template cast<double>();
    const double peak = size == 0 ? 0 : precise.cwiseAbs().maxCoeff();
    Eigen::Map<Vector<Out>>(out, size) = (precise / (peak > 0 ? peak : 1)).normalized().template cast<Out>();
}

template <class In, class Out> void unit_samples(const ConstMap<In>& samples, View<Out> out) {
    each_sample(samples,
                [&](Index j) { to_unit_length(samples.col(j).data(), samples.rows(), out.col(j).data()); });
}

struct Standardisation {
    const double *centres, *spreads;
    double clip;  // in spreads
};

// Returns how many spreads the wildest entry lay from its centre, before it was clipped.
template <class T>
TLRR_VECTORISED double standardise_sample(const T* __restrict sample, Index size, const Standardisation& by,
                                          float* __restrict out) {
    const double* centres = by.centres;
    const double* spreads = by.spreads;
    const double clip = by.clip;
    double wildest = 0;
#pragma omp simd reduction(max : wildest)
    for (Index i = 0; i < size; ++i) {
        const double value = (sample[i] - centres[i]) / spreads[i];
        const double magnitude = std::abs(value);
        wildest = magnitude > wildest ? magnitude : wildest;
        out[i] = static_cast<float>(magnitude > clip ? std::copysign(clip, value) : value);
    }
    return wildest;
}

template <class T>
void standardise(const ConstMap<T>& samples, const Standardisation& by, View<float> out, double* wildness) {
    each_sample(samples, [&](Index j) {
        wildness[j] = standardise_sample(samples.col(j).data(), samples.rows(), by, out.col(j).data());
    });
}

// A sum of the entries' bits, each scrambled by an odd factor of its own.
template <class T>
TLRR_VECTORISED std::uint64_t fingerprint(const T* sample, const std::uint64_t* factors, Index size) {
    std::uint64_t sum = 0;
    for (Index i = 0; i < size; ++i) {
        const auto bits = same_bits<std::uint64_t>(double{sample[i]} + 0.0);  // -0 becomes 0
        const std::uint64_t mixed = (bits ^ (bits >> 32U)) * factors[i];
        sum += (mixed ^ (mixed >> 29U)) * factors[i];
    }
    return sum;
}

template <class T>
void fingerprints(const ConstMap<T>& samples, const std::uint64_t* factors, std::uint64_t* out) {
    each_sample(samples,
                [&](Index j) { out[j] = fingerprint(samples.col(j).data(), factors, samples.rows()); });
}

// Of one feature, in units of its largest magnitude.
struct FeatureSummary {
    double unit, mean, deviation;
    double present;  // the share of its values that are not zero
};

// The `cut` values at each end are moved to the next one (winsorised), unless that leaves no variation.
inline FeatureSummary summarise_feature(Eigen::ArrayXd values, Index cut) {
    const double peak = values.abs().maxCoeff();
    const double unit = peak > 0 ? peak : 1;
    values /= unit;
    // A heap of the few extremes takes one comparison for most values.
    std::partial_sort(values.begin(), values.begin() + cut + 1, values.end());
    const double low = values[cut];
    std::partial_sort(values.begin(), values.begin() + cut + 1, values.end(), std::greater<>());
    const double high = values[cut];
    if (high - low > 1e-12 * std::abs(low)) values = values.max(low).min(high);
    const double mean = values.mean();
    return {unit, mean, std::sqrt((values - mean).square().mean()), (values != 0).cast<double>().mean()};
}

template <class T> void summarise_features(const ConstMap<T>& samples, Index cut, FeatureSummary* out) {
    constexpr Index per_line = 16;  // features that are read together
    const Index tasks = block_count(samples.rows(), per_line);
    parallel_tasks(tasks, [&](Index task, int) {
        const Block block = nth_block(samples.rows(), tasks, task);
        const Matrix<double> features =
            Matrix<T>(samples.middleRows(block.start, block.size)).transpose().template cast<double>();
        for (Index i = 0; i < block.size; ++i) out[block.start + i] = summarise_feature(features.col(i), cut);
    });
}

}  // namespace tlrr
