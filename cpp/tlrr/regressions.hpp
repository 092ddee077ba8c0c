// The base models that are regressions: by a Gaussian kernel, and on each cluster's own members.
#pragma once

#include <vector>

#include "tlrr/decompositions.hpp"
#include "tlrr/products.hpp"
#include "tlrr/scores.hpp"

namespace tlrr {

// Replaces the lower triangle of a positive definite S, and returns the upper triangular U with U·Uᵀ = S⁻¹.
inline Matrix<double> inverse_root(Matrix<double>& matrix) {
    if (!cholesky<double>(matrix)) throw std::domain_error("a regression met values that are not finite");
    Matrix<double> root = Matrix<double>::Identity(matrix.rows(), matrix.rows());
    parallel_blocks(root.rows(), column_block, [&](const Block& rows, int) {
        const Index rest = root.rows() - rows.start;
        divide_by_lower<double>(root.block(rows.start, rows.start, rows.size, rest),
                                matrix.bottomRightCorner(rest, rest), Op::adjoint);
    });
    return root;
}

// 1 + exp(-‖anchor - point‖²), with a row for each anchor. The 1 stands for an intercept.
inline Matrix<float> gaussian_kernel(const ConstView<float>& anchors, const Vector<float>& anchor_norms,
                                     const ConstView<float>& points) {
    Matrix<float> kernel(anchors.cols(), points.cols());
    multiply<float>(anchors, Op::adjoint, points, Op::plain, kernel);
    for (Index j = 0; j < points.cols(); ++j) {
        auto values = kernel.col(j).array();
        values = (2 * values - anchor_norms.array() - points.col(j).squaredNorm()).min(0.F);
        exponentiate(values.data(), values.size());
        values += 1;
    }
    return kernel;
}

struct Anchors {
    ConstVectorMap<std::int64_t> samples;
    ConstMap<float> targets;  // a column for each
};

// An anchor's own scores are those of the fit without it, in closed form.
inline void kernel_ridge(const ConstMap<float>& points, const Anchors& anchors, double ridge,
                         View<float> scores) {
    const Matrix<float> centres = points(Eigen::all, anchors.samples);
    const Vector<float> norms = centres.colwise().squaredNorm();
    Matrix<double> system(centres.cols(), centres.cols());
    parallel_blocks(centres.cols(), 2 * column_block, [&](const Block& block, int) {
        system.middleCols(block.start, block.size) =
            gaussian_kernel(centres, norms, centres.middleCols(block.start, block.size)).cast<double>();
    });
    system.diagonal().array() += ridge;
    const Matrix<double> root = inverse_root(system);
    Matrix<double> solved = anchors.targets.cast<double>();
    Matrix<double> halfway(solved.rows(), solved.cols());
    parallel_multiply<double>(solved, Op::plain, root, Op::plain, halfway);
    parallel_multiply<double>(halfway, Op::plain, root, Op::adjoint, solved);

    const Matrix<float> weights = solved.cast<float>();
    parallel_blocks(points.cols(), 2 * column_block, [&](const Block& block, int) {
        multiply<float>(weights, Op::plain,
                        gaussian_kernel(centres, norms, points.middleCols(block.start, block.size)),
                        Op::plain, scores.middleCols(block.start, block.size));
    });
    const Vector<float> inverse_diagonal = root.cwiseAbs2().rowwise().sum().cast<float>();
    scores(Eigen::all, anchors.samples) =
        anchors.targets - weights * inverse_diagonal.cwiseInverse().asDiagonal();
}

// An F with F·Fᵀ = M (MᵀM + ridge·I)⁻¹ Mᵀ. Ridge regression of a unit x on M then costs 1 - ‖Fᵀx‖².
inline Matrix<float> ridge_factor(const Matrix<float>& members, double ridge) {
    const Index size = std::min(members.rows(), members.cols());
    const bool are_few = members.cols() < members.rows();
    if (size == 0) return Matrix<float>::Zero(members.rows(), 0);
    const Matrix<double> precise = members.cast<double>();
    Matrix<double> gram(size, size);
    lower_gram<double>(precise, gram, are_few ? Op::adjoint : Op::plain);
    gram.diagonal().array() += ridge;
    const Matrix<double> root = inverse_root(gram);
    Matrix<double> factor(members.rows(), size);
    if (are_few) {
        multiply<double>(precise, Op::plain, root, Op::plain, factor);
        return factor.cast<float>();
    }
    // The same matrix is I - ridge·(MMᵀ + ridge·I)⁻¹. A little more than I keeps it definite.
    factor = (1 + 1e-8) * Matrix<double>::Identity(size, size);
    multiply<double>(-ridge * root, Op::plain, root, Op::adjoint, factor, 1);
    if (!cholesky<double>(factor)) throw std::domain_error("a regression is too ill-conditioned");
    return factor.cast<float>().triangularView<Eigen::Lower>();
}

// Fᵀ for each cluster, from the points with its label.
inline std::vector<Matrix<float>> ridge_factors(const ConstMap<float>& points, const std::int32_t* labels,
                                                const ConstVectorMap<float>& ridges) {
    std::vector<std::vector<Index>> members(ridges.size());
    for (Index j = 0; j < points.cols(); ++j) {
        if (labels[j] >= 0) members[labels[j]].push_back(j);
    }
    std::vector<Matrix<float>> factors(ridges.size());
    parallel_for(ridges.size(), [&](Index cluster, int) {
        factors[cluster] = ridge_factor(points(Eigen::all, members[cluster]), ridges[cluster]).transpose();
    });
    return factors;
}

TLRR_VECTORISED inline void unexplained_shares(const ConstView<float>& projections, float* out, Index step) {
    for (Index j = 0; j < projections.cols(); ++j) {
        const float* values = projections.col(j).data();
        float sum = 0;
#pragma omp simd reduction(+ : sum)
        for (Index i = 0; i < projections.rows(); ++i) sum += values[i] * values[i];
        out[j * step] = 1 - sum;
    }
}

// 1 - ‖Fᵀx‖² for each cluster's Fᵀ and each point x.
inline void ridge_costs(const std::vector<ConstMap<float>>& factors, const ConstMap<float>& points,
                        View<float> costs) {
    parallel_blocks(points.cols(), 3 * column_block, [&](const Block& block, int) {
        Matrix<float> projections;
        for (Index cluster = 0; cluster < costs.rows(); ++cluster) {
            projections.resize(factors[cluster].rows(), block.size);
            multiply<float>(factors[cluster], Op::plain, points.middleCols(block.start, block.size),
                            Op::plain, projections);
            unexplained_shares(projections, &costs(cluster, block.start), costs.outerStride());
        }
    });
}

}  // namespace tlrr
