// The Fourier transform along the third mode: FFTW where the build found it, else Eigen's.
// A real tensor's spectrum is conjugate-symmetric, so only depth/2 + 1 slices are kept.
#pragma once

#include <complex>
#include <mutex>
#include <stdexcept>

#include "tlrr/matrix.hpp"

#ifdef TLRR_HAS_FFTW
#include <fftw3.h>
#else
#include <unsupported/Eigen/FFT>
#endif

namespace tlrr::fourier {

enum class Direction : std::uint8_t { forward, inverse };

// In both back ends `tubes` is depth × count, `spectrum` is count × (depth/2 + 1), and the inverse
// is not normalised and may overwrite the spectrum.
#ifdef TLRR_HAS_FFTW

inline constexpr const char* backend = "fftw";

inline std::mutex& planner_lock() {
    static std::mutex lock;  // only executing a plan is thread-safe
    return lock;
}

template <class T>
void transform(Direction direction, T* tubes, std::complex<T>* spectrum, Index depth, Index count) {
    const bool forward = direction == Direction::forward;
    const fftw_iodim64 along{depth, forward ? 1 : count, forward ? count : 1};
    const fftw_iodim64 across{count, forward ? depth : 1, forward ? 1 : depth};
    const auto run = [&](auto plan_forward, auto plan_inverse, auto execute, auto destroy) {
        auto* pairs = reinterpret_cast<T(*)[2]>(spectrum);
        std::unique_lock<std::mutex> lock(planner_lock());
        // FFTW_ESTIMATE plans without touching the arrays.
        auto* plan = forward ? plan_forward(1, &along, 1, &across, tubes, pairs, FFTW_ESTIMATE)
                             : plan_inverse(1, &along, 1, &across, pairs, tubes, FFTW_ESTIMATE);
        if (plan == nullptr) throw std::runtime_error("FFTW could not plan the transform");
        lock.unlock();
        execute(plan);
        lock.lock();
        destroy(plan);
    };
    if constexpr (std::is_same_v<T, double>) {
        run(fftw_plan_guru64_dft_r2c, fftw_plan_guru64_dft_c2r, fftw_execute, fftw_destroy_plan);
    } else {
        run(fftwf_plan_guru64_dft_r2c, fftwf_plan_guru64_dft_c2r, fftwf_execute, fftwf_destroy_plan);
    }
}

#else

inline constexpr const char* backend = "eigen";

template <class T>
void transform(Direction direction, T* tubes, std::complex<T>* spectrum, Index depth, Index count) {
    Eigen::Map<Matrix<std::complex<T> > > slices(spectrum, count, (depth / 2) + 1);
    if (depth == 1) {  // the identity, at which Eigen's FFT crashes
        Eigen::Map<Vector<T> > values(tubes, count);
        if (direction == Direction::forward) {
            slices.col(0) = values;
        } else {
            values = slices.col(0).real();
        }
        return;
    }
    Eigen::FFT<T> fft;
    fft.SetFlag(Eigen::FFT<T>::HalfSpectrum);
    fft.SetFlag(Eigen::FFT<T>::Unscaled);
    Vector<std::complex<T> > half(slices.cols());
    for (Index tube = 0; tube < count; ++tube) {
        if (direction == Direction::forward) {
            fft.fwd(half.data(), tubes + (tube * depth), depth);
            slices.row(tube) = half;
        } else {
            half = slices.row(tube);
            fft.inv(tubes + (tube * depth), half.data(), depth);
        }
    }
}

#endif

}  // namespace tlrr::fourier
