// Times each kernel and the whole solve by size and thread count, without Python.
// Run it with OPENBLAS_NUM_THREADS=1: the core supplies the threads.
#include <benchmark/benchmark.h>
#include <dlfcn.h>

#include "tlrr/affinity.hpp"
#include "tlrr/bert.hpp"
#include "tlrr/cells.hpp"
#include "tlrr/embedding.hpp"
#include "tlrr/forest.hpp"
#include "tlrr/kmeans.hpp"
#include "tlrr/regressions.hpp"
#include "tlrr/samples.hpp"
#include "tlrr/solver.hpp"
#include "tlrr/tensor.hpp"
#include "tlrr/tree.hpp"

namespace {

using namespace tlrr;
using namespace tlrr::fourier;

// n samples in a basis of the given width, a tenth of them labelled, on a random graph.
template <class T> struct Example {
    static constexpr Index degree = 16;
    static constexpr Index classes = 5;
    Matrix<T> samples, directions, targets;
    Vector<T> singular_values, unexplained, weights;
    Matrix<bool> pinned;
    std::vector<std::int64_t> starts;
    std::vector<std::int32_t> columns, cliques;

    Example(Index n, Index width)
        : samples(Matrix<T>::Random(width, n).colwise().normalized()),
          directions(ThinSvd<T>(Matrix<T>::Random(width, width)).left),
          targets(Matrix<T>::Zero(width, n)),
          singular_values(Vector<T>::LinSpaced(width, 10, 0.1)),
          unexplained(Vector<T>::Constant(n, 0.1)),
          weights(Vector<T>::Constant(n * degree, 0.3)),
          pinned(Matrix<bool>::Zero(width, n)),
          cliques(n, -1) {
        for (Index j = 0; j < n; ++j) {
            starts.push_back(j * degree);
            for (Index step = 1; step <= degree / 2; ++step) {
                const Index offset = (step * step * 7919) % n;
                columns.push_back(static_cast<std::int32_t>((j + offset) % n));
                columns.push_back(static_cast<std::int32_t>((j + n - offset) % n));
            }
        }
        starts.push_back(n * degree);
        for (Index j = 0; j < n / 10; ++j) {
            cliques[j] = static_cast<std::int32_t>(j % classes);
            pinned.col(j).head(width / 2).setConstant(true);
            targets(j % classes, j) = 0.1;
        }
    }

    static ConstMap<T> map(const Matrix<T>& matrix) { return {matrix.data(), matrix.rows(), matrix.cols()}; }
    static ConstVectorMap<T> map(const Vector<T>& vector) { return {vector.data(), vector.size()}; }

    [[nodiscard]] Problem<T> problem() const {
        const Laplacian<T> laplacian({samples.cols(), starts.data(), columns.data(), weights.data()},
                                     cliques.data());
        return {{{{map(directions), map(singular_values), map(samples), map(unexplained)}, 0.5}},
                Supervision<T>{laplacian, 10, map(targets), pinned.data(), std::nullopt}};
    }
};

template <class T> Example<T> prepare(const benchmark::State& state) {
    requested_threads() = static_cast<int>(state.range(2));
    return {state.range(0), state.range(1)};
}

template <class T> void matrix_product(benchmark::State& state) {
    const auto example = prepare<T>(state);
    Matrix<T> product = example.samples;
    while (state.KeepRunning())
        parallel_multiply<T>(example.directions, Op::plain, example.samples, Op::plain, product);
    state.counters["FLOP"] = {2.0 * product.size() * product.rows(),
                              benchmark::Counter::kIsIterationInvariantRate};
}

template <class T> void thresholding(benchmark::State& state) {
    const auto example = prepare<T>(state);
    TensorThresholder<T> thresholder(example.samples.rows(), example.samples.cols(), 2);
    while (state.KeepRunning()) {
        thresholder.real_slice(0) = thresholder.real_slice(1) = example.samples;
        thresholder.apply({1});
    }
}

template <class T> void reconstruction(benchmark::State& state) {
    const auto example = prepare<T>(state);
    ReconstructionStep<T> step(example.problem().views[0].dictionary);
    Matrix<T> result = example.samples;
    while (state.KeepRunning()) step.apply(example.samples, 0.5, result);
}

template <class T> void constraints(benchmark::State& state) {
    const auto example = prepare<T>(state);
    const Problem<T> problem = example.problem();
    if (!problem.supervision) return;
    ConstraintStep<T> step(*problem.supervision);
    Matrix<T> values;
    while (state.KeepRunning()) step.apply(example.samples, 1, values = example.targets);
}

template <class T> void whole_solve(benchmark::State& state) {
    const auto example = prepare<T>(state);
    const Problem<T> problem = example.problem();
    while (state.KeepRunning()) {
        const auto solution = Solver<T>(problem).run({}, [](const Iteration&) {});
        if (!solution.converged) throw std::runtime_error("the solve did not converge");
        state.counters["steps"] = static_cast<double>(solution.history.size());
    }
}

// About half of the singular values of a tensor with entries uniform in [−1, 1] lie above this.
double median_singular_value(const benchmark::State& state) {
    return std::sqrt(static_cast<double>(state.range(0) * state.range(3)) / 3);
}

// The t-SVD step as the solver takes it: transform, threshold through Gram matrices, transform back.
template <class T, class Transform> void solver_tsvt(benchmark::State& state) {
    requested_threads() = static_cast<int>(state.range(2));
    Splitting<T, Transform> splitting(state.range(1), state.range(0), state.range(3));
    for (auto& slice : splitting.anchor) slice.setRandom();
    while (state.KeepRunning()) {
        splitting.reflect(1);
        splitting.low_rank.apply({median_singular_value(state)});
        splitting.advance(0);
    }
}

// The same step as tlrr.tensor takes it, through full SVDs.
template <class T, class Transform> void exact_tsvt(benchmark::State& state) {
    requested_threads() = static_cast<int>(state.range(2));
    const Vector<T> values = Vector<T>::Random(state.range(0) * state.range(1) * state.range(3));
    Vector<T> result(values.size());
    while (state.KeepRunning()) {
        Tensor<T, Transform> tensor(values.data(), state.range(0), state.range(1), state.range(3));
        tsvt(std::move(tensor), {median_singular_value(state)}).write(result.data());
    }
}

void neighbours(benchmark::State& state) {
    const auto example = prepare<float>(state);
    const auto points = Example<float>::map(example.samples);
    Matrix<std::int32_t> indices(10, points.cols());
    Matrix<float> distances(10, points.cols());
    while (state.KeepRunning()) search_all({points, points, false, 10, indices.data(), distances.data()});
}

// Cells of 50 points, of which each query probes four.
void neighbours_in_cells(benchmark::State& state) {
    const auto example = prepare<float>(state);
    const auto points = Example<float>::map(example.samples);
    const Index count = points.cols() / 50;
    const auto starts = Vector<std::int64_t>::LinSpaced(count + 1, 0, points.cols()).eval();
    const Matrix<std::int32_t> probes = Matrix<std::int32_t>::NullaryExpr(
        4, points.cols(),
        [&](Index turn, Index query) { return static_cast<std::int32_t>((query + turn) % count); });
    Matrix<std::int32_t> indices(10, points.cols());
    Matrix<float> distances(10, points.cols());
    while (state.KeepRunning()) {
        search_cells({points, points, false, 10, indices.data(), distances.data()},
                     {starts.data(), {probes.data(), probes.rows(), probes.cols()}});
    }
}

void forest(benchmark::State& state) {
    const auto example = prepare<float>(state);
    const Matrix<float> columns = example.samples.leftCols(state.range(0) / 10).transpose();
    const Examples examples{Example<float>::map(columns), example.cliques.data(), Example<float>::classes};
    Matrix<float> votes = Matrix<float>::Zero(examples.classes, state.range(0));
    while (state.KeepRunning()) forest_votes(examples, Example<float>::map(example.samples), 100, 0, votes);
}

void tree(benchmark::State& state) {
    const auto example = prepare<float>(state);
    const Vector<float> answers = Vector<float>::Zero(example.weights.size());
    const Leaves leaves{
        {state.range(0), example.starts.data(), example.columns.data(), example.weights.data()},
        answers.data(),
        Example<float>::map(example.samples),
        example.cliques.data(),
        1};
    while (state.KeepRunning()) agglomerate(leaves, {-5, -1, 0, -1, -1, 0, -1, -1, 1, -1});
}

void affinity(benchmark::State& state) {
    requested_threads() = static_cast<int>(state.range(2));
    const Matrix<float> b = Matrix<float>::Random(state.range(1), state.range(1));
    Matrix<float> z;
    while (state.KeepRunning()) make_affinity(z = b, b, 1);
}

void kmeans_restarts(benchmark::State& state) {
    const auto example = prepare<float>(state);
    while (state.KeepRunning()) kmeans(example.samples, 10, 4, 0);
}

void embedding(benchmark::State& state) {
    const auto example = prepare<float>(state);
    const auto map = [](const auto& values) { return Example<float>::map(values); };
    const Metric metric{map(example.singular_values), map(example.directions), true};
    Matrix<float> points = example.samples;
    while (state.KeepRunning()) embed(map(example.samples), metric, points);
}

// What a fit does with the user's array: its hashes, its directions and its standardised columns.
void sample_passes(benchmark::State& state) {
    const auto example = prepare<float>(state);
    const auto samples = Example<float>::map(example.samples);
    const Vector<double> ones = Vector<double>::Ones(samples.rows());
    const std::vector<std::uint64_t> factors(samples.rows(), 0x9E3779B97F4A7C15);
    std::vector<std::uint64_t> hashes(samples.cols());
    std::vector<FeatureSummary> summaries(samples.rows());
    std::vector<double> wildness(samples.cols());
    Matrix<float> result = samples;
    while (state.KeepRunning()) {
        fingerprints(samples, factors.data(), hashes.data());
        unit_samples<float, float>(samples, result);
        summarise_features(samples, samples.cols() / 50, summaries.data());
        standardise(samples, {ones.data(), ones.data(), 8}, result, wildness.data());
    }
}

// What stacking does with one base model's scores, for as many clusters as the width.
void score_passes(benchmark::State& state) {
    const auto example = prepare<float>(state);
    const SparseRows<float> graph{state.range(0), example.starts.data(), example.columns.data(),
                                  example.weights.data()};
    Matrix<float> scores = example.samples;
    Matrix<float> pooled = scores;
    std::vector<std::int32_t> clusters(scores.cols());
    std::vector<float> margins(scores.cols());
    const Eigen::Map<Matrix<float>> table(scores.data(), scores.rows(), scores.cols());
    while (state.KeepRunning()) {
        floored_logarithm(table);
        standardise_scores(scores);
        leaders(scores, clusters.data(), margins.data());
        benchmark::DoNotOptimize(weight_inside(graph, clusters.data()));
        weighted_sum({Example<float>::map(scores)}, {2}, pooled);
        softmax(Example<float>::map(pooled), table);
    }
}

void kernel_regression(benchmark::State& state) {
    const auto example = prepare<float>(state);
    const Index count = std::min<Index>(state.range(0) / 10, 800);
    const auto rows = Vector<std::int64_t>::LinSpaced(count, 0, count - 1).eval();
    const Matrix<float> targets = example.targets.topLeftCorner(Example<float>::classes, count);
    const Anchors anchors{{rows.data(), count}, Example<float>::map(targets)};
    Matrix<float> scores(targets.rows(), state.range(0));
    while (state.KeepRunning()) kernel_ridge(Example<float>::map(example.samples), anchors, 0.02, scores);
}

void subspace_vote(benchmark::State& state) {
    const auto example = prepare<float>(state);
    const auto points = Example<float>::map(example.samples);
    const Vector<float> ridges = Vector<float>::Ones(Example<float>::classes);
    Matrix<float> costs(ridges.size(), points.cols());
    while (state.KeepRunning()) {
        const auto factors = ridge_factors(points, example.cliques.data(), Example<float>::map(ridges));
        std::vector<ConstMap<float>> maps;
        maps.reserve(factors.size());
        for (const auto& factor : factors) maps.push_back(Example<float>::map(factor));
        ridge_costs(maps, points, costs);
    }
}

// One layer, of two heads and four times as wide inside, on n tokens in texts of twenty.
void encoder(benchmark::State& state) {
    const auto example = prepare<float>(state);
    const Index width = state.range(1);
    const Vector<float> values = Vector<float>::Random(4 * width * width) / 10;
    const auto linear = [&](Index outputs, Index inputs) {
        return bert::Linear{{values.data(), outputs, inputs}, {values.data(), outputs}};
    };
    const bert::LayerNorm norm{{values.data(), width}, {values.data(), width}, 1e-12F};
    const bert::Layer layer{linear(3 * width, width), linear(width, width),     norm,
                            linear(4 * width, width), linear(width, 4 * width), norm};
    const auto words = Example<float>::map(example.samples);
    const Index count = state.range(0) / 20;
    const auto starts = Vector<std::int64_t>::LinSpaced(count + 1, 0, state.range(0)).eval();
    Matrix<float> vectors(width, count);
    while (state.KeepRunning()) {
        bert::encode({words, words, norm, {layer}, 2}, {count, starts.data(), example.columns.data()},
                     vectors);
    }
}

void sizes(benchmark::internal::Benchmark* family) {
    family->ArgNames({"n", "width", "threads"})->UseRealTime()->Unit(benchmark::kMillisecond);
    for (const auto& [n, width] : {std::pair{200, 20}, {200, 70}, {1500, 200}, {1500, 1500}, {20000, 200}}) {
        for (const int threads : {1, 2}) family->Args({n, width, threads});
    }
}

void depths(benchmark::internal::Benchmark* family) {
    family->ArgNames({"n", "width", "threads", "depth"})->UseRealTime()->Unit(benchmark::kMillisecond);
    for (const int depth : {2, 3, 5}) family->Args({200, 20, 2, depth});
    for (const int depth : {2, 3, 4, 5, 8, 16, 32, 64}) {
        for (const int threads : {1, 2}) family->Args({2000, 100, threads, depth});
    }
}

#define BOTH_PRECISIONS(kernel)                      \
    BENCHMARK_TEMPLATE(kernel, float)->Apply(sizes); \
    BENCHMARK_TEMPLATE(kernel, double)->Apply(sizes)

BOTH_PRECISIONS(matrix_product);
BOTH_PRECISIONS(thresholding);
BOTH_PRECISIONS(reconstruction);
BOTH_PRECISIONS(constraints);
BOTH_PRECISIONS(whole_solve);
#define BOTH_STEPS(T, Transform)                                  \
    BENCHMARK_TEMPLATE(solver_tsvt, T, Transform)->Apply(depths); \
    BENCHMARK_TEMPLATE(exact_tsvt, T, Transform)->Apply(depths)

BOTH_STEPS(float, EigenTransform<float>);
BOTH_STEPS(double, EigenTransform<double>);
#ifdef TLRR_HAS_FFTWF
BOTH_STEPS(float, FftwTransform<float>);
#endif
#ifdef TLRR_HAS_FFTW
BOTH_STEPS(double, FftwTransform<double>);
#endif
BENCHMARK(affinity)->Apply(sizes);
BENCHMARK(neighbours)->Apply(sizes);
BENCHMARK(neighbours_in_cells)->Apply(sizes);
BENCHMARK(forest)->Apply(sizes);
BENCHMARK(tree)->Apply(sizes);
BENCHMARK(kmeans_restarts)->Apply(sizes);
BENCHMARK(embedding)->Apply(sizes);
BENCHMARK(sample_passes)->Apply(sizes);
BENCHMARK(score_passes)->Apply(sizes);
BENCHMARK(kernel_regression)->Apply(sizes);
BENCHMARK(subspace_vote)->Apply(sizes);
BENCHMARK(encoder)->Apply(sizes);

}  // namespace

int main(int argc, char** argv) {
    tlrr::blas::load([](const std::string& name) { return dlsym(RTLD_DEFAULT, (name + "_").c_str()); },
                     false);
    benchmark::Initialize(&argc, argv);
    const auto count = benchmark::RunSpecifiedBenchmarks();
    benchmark::Shutdown();
    return count > 0 ? 0 : 1;
}
