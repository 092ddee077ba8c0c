// Threads and vector instructions. BLAS is expected to run one thread per call.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <mutex>
#include <variant>

#include "tlrr/matrix.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif
#if defined(__SSE2__) || defined(_M_X64)
#include <xmmintrin.h>
#endif

// Compiles a loop for AVX-512, AVX2 and the baseline, and lets the loader pick, so that wheels are portable.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define TLRR_VECTORISED __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define TLRR_VECTORISED
#endif

namespace tlrr {

// Per calling thread, so that concurrent fits keep their own counts.
inline int& requested_threads() {
    thread_local int count = 1;
    return count;
}

// libgomp hangs in a forked child whose parent has used it; such a child stays serial.
inline std::atomic<bool>& forked() {
    static std::atomic<bool> flag{false};
    return flag;
}

inline int thread_count() { return forked() ? 1 : requested_threads(); }

// OpenMP's own limit, which tools such as threadpoolctl set.
inline int openmp_limit() {
#ifdef _OPENMP
    return omp_get_max_threads();
#else
    return 1;
#endif
}

// The host's way to cancel the calling thread's work, by throwing. Long loops poll it between tasks.
struct Cancellation {
    void (*check)() = nullptr;
    std::chrono::steady_clock::time_point next;

    void poll() {
        if (check == nullptr || std::chrono::steady_clock::now() < next) return;
        next = std::chrono::steady_clock::now() + std::chrono::milliseconds(100);
        check();
    }
};

inline Cancellation& cancellation() {
    thread_local Cancellation instance;
    return instance;
}

template <class T> void prefetch([[maybe_unused]] const T* values, [[maybe_unused]] Index count) {
#ifdef __GNUC__
    constexpr Index per_line = 64 / sizeof(T);
    for (Index i = 0; i < count; i += per_line) __builtin_prefetch(values + i);
    __builtin_prefetch(values + count - 1);
#endif
}

// Values diffused over a graph decay into denormal numbers, which are many times slower.
class FlushDenormals {
#if defined(__SSE2__) || defined(_M_X64)
    static constexpr unsigned flush_bits = 0x8040;
    unsigned saved_ = _mm_getcsr();

   public:
    FlushDenormals() { _mm_setcsr(saved_ | flush_bits); }
    ~FlushDenormals() { _mm_setcsr(saved_); }
    FlushDenormals(const FlushDenormals&) = delete;
    FlushDenormals& operator=(const FlushDenormals&) = delete;
#endif
};

// Runs body(task, worker) for every task, with worker < thread_count(). Results must not depend
// on the worker, which only names a scratch space: then they do not depend on the thread count.
template <class Guard = std::monostate, class Body> void parallel_tasks(Index tasks, const Body& body) {
    std::atomic<Index> next{0};
    std::exception_ptr failure;
    std::mutex failure_lock;
    const auto work = [&](int worker) {
        [[maybe_unused]] const Guard guard_of_worker;
        try {
            for (Index task = next++; task < tasks; task = next++) {
                cancellation().poll();
                body(task, worker);
            }
        } catch (...) {
            const std::scoped_lock guard(failure_lock);
            failure = std::current_exception();
            next = tasks;
        }
    };
#ifdef _OPENMP
    const int threads = static_cast<int>(std::min<Index>(thread_count(), tasks));
    if (threads > 1 && omp_in_parallel() == 0) {
#pragma omp parallel num_threads(threads)
        work(omp_get_thread_num());
    } else {
        work(0);
    }
#else
    work(0);
#endif
    if (failure) std::rethrow_exception(failure);
}

// The same for the core's own loops.
template <class Body> void parallel_for(Index tasks, const Body& body) {
    parallel_tasks<FlushDenormals>(tasks, body);
}

struct Block {
    Index index, start, size;
};

inline Index block_count(Index total, Index longest) { return (total + longest - 1) / longest; }

// The index-th of `count` nearly equal parts of [0, total).
inline Block nth_block(Index total, Index count, Index index) {
    const Index start = total * index / count;
    return {index, start, (total * (index + 1) / count) - start};
}

// Runs body(block, worker) over nearly equal blocks of at most `longest` items.
template <class Body> void parallel_blocks(Index total, Index longest, const Body& body) {
    const Index count = block_count(total, longest);
    parallel_for(count, [&](Index task, int worker) { body(nth_block(total, count, task), worker); });
}

// Columns per block in passes over the samples: large enough for BLAS, small enough for the cache.
inline constexpr Index column_block = 128;

}  // namespace tlrr
