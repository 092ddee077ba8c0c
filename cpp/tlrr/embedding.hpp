// Samples under a learned distance: an affine map, and for angles a scaling to unit length.
#pragma once

#include "tlrr/products.hpp"

namespace tlrr {

struct Metric {
    ConstVectorMap<float> centre;
    ConstMap<float> transform;  // without any column, it stands for the identity
    bool is_by_angle;
};

inline void embed(const ConstMap<float>& samples, const Metric& metric, View<float> points) {
    parallel_blocks(samples.cols(), 2 * column_block, [&](const Block& block, int) {
        const auto centred = samples.middleCols(block.start, block.size).colwise() - metric.centre;
        auto result = points.middleCols(block.start, block.size);
        if (metric.transform.cols() == 0) {
            result = centred;
        } else {
            multiply<float>(metric.transform, Op::plain, Matrix<float>(centred), Op::plain, result);
        }
        for (Index j = 0; metric.is_by_angle && j < block.size; ++j) result.col(j).normalize();
    });
}

}  // namespace tlrr
