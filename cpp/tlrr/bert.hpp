// A BERT encoder (Devlin et al. 2019) with mean pooling. Texts lie end to end, so none is padded, and each
// thread takes a batch of them through all the layers.
#pragma once

#include <vector>

#include "tlrr/elementary.hpp"
#include "tlrr/products.hpp"

namespace tlrr::bert {

struct Linear {
    ConstMap<float> weights;  // outputs × inputs
    ConstVectorMap<float> bias;
};

struct LayerNorm {
    ConstVectorMap<float> gain, bias;
    float epsilon;
};

struct Layer {
    Linear projections;  // the queries, the keys and the values, one below the other
    Linear attention_output;
    LayerNorm attention_norm;
    Linear intermediate, output;
    LayerNorm output_norm;
};

struct Model {
    ConstMap<float> words, positions;  // a column for each
    LayerNorm norm;
    std::vector<Layer> layers;
    Index heads;
};

struct Texts {
    Index count;
    const std::int64_t* starts;  // text t is the tokens from starts[t] up to starts[t + 1]
    const std::int32_t* tokens;

    [[nodiscard]] Index length(Index text) const { return starts[text + 1] - starts[text]; }
};

// Enough to repay BLAS for packing the weights, and few enough for the states to stay in the cache.
inline constexpr Index batch_tokens = 768;

TLRR_VECTORISED inline void add_bias(const ConstVectorMap<float>& bias, View<float> states) {
    for (Index j = 0; j < states.cols(); ++j) {
        float* __restrict state = states.col(j).data();
        for (Index i = 0; i < bias.size(); ++i) state[i] += bias.data()[i];
    }
}

TLRR_VECTORISED inline void add_bias_and_activate(const ConstVectorMap<float>& bias, View<float> states) {
    for (Index j = 0; j < states.cols(); ++j) {
        float* __restrict state = states.col(j).data();
#pragma omp simd
        for (Index i = 0; i < bias.size(); ++i) state[i] = gelu(state[i] + bias.data()[i]);
    }
}

TLRR_VECTORISED inline void normalise(const LayerNorm& norm, View<float> states) {
    const Index size = states.rows();
    for (Index j = 0; j < states.cols(); ++j) {
        float* __restrict state = states.col(j).data();
        float sum = 0;
#pragma omp simd reduction(+ : sum)
        for (Index i = 0; i < size; ++i) sum += state[i];
        const float mean = sum / static_cast<float>(size);
        float squares = 0;
#pragma omp simd reduction(+ : squares)
        for (Index i = 0; i < size; ++i) squares += (state[i] - mean) * (state[i] - mean);
        const float scale = 1 / std::sqrt((squares / static_cast<float>(size)) + norm.epsilon);
#pragma omp simd
        for (Index i = 0; i < size; ++i) {
            state[i] = ((state[i] - mean) * scale * norm.gain.data()[i]) + norm.bias.data()[i];
        }
    }
}

// The softmax of each row of scale·scores. Texts are short, so the loops run down the long columns.
TLRR_VECTORISED inline void softmax_of_rows(float scale, Matrix<float>& scores) {
    const Index rows = scores.rows();
    Vector<float> peaks = scores.rowwise().maxCoeff();
    Vector<float> sums = Vector<float>::Zero(rows);
    const float* __restrict peak = peaks.data();
    float* __restrict sum = sums.data();
    for (Index j = 0; j < scores.cols(); ++j) {
        float* __restrict score = scores.col(j).data();
#pragma omp simd
        for (Index i = 0; i < rows; ++i) {
            score[i] = exp_of_negative(scale * (score[i] - peak[i]));
            sum[i] += score[i];
        }
    }
    for (Index j = 0; j < scores.cols(); ++j) {
        float* __restrict score = scores.col(j).data();
        for (Index i = 0; i < rows; ++i) score[i] /= sum[i];
    }
}

// Within one text.
inline void attend(const ConstView<float>& projected, Index heads, View<float> heard) {
    const Index length = projected.cols();
    const Index width = heard.rows() / heads;
    const auto part = [&](Index kind, Index head) {
        return projected.middleRows(((kind * heads) + head) * width, width);
    };
    Matrix<float> scores(heads * length, length);
    for (Index head = 0; head < heads; ++head) {
        multiply<float>(part(0, head), Op::adjoint, part(1, head), Op::plain,
                        scores.middleRows(head * length, length));
    }
    softmax_of_rows(1 / std::sqrt(static_cast<float>(width)), scores);
    for (Index head = 0; head < heads; ++head) {
        multiply<float>(part(2, head), Op::plain, scores.middleRows(head * length, length), Op::adjoint,
                        heard.middleRows(head * width, width));
    }
}

// states ← norm(states + linear(inputs))
inline void add_and_normalise(const Linear& linear, const LayerNorm& norm, const ConstView<float>& inputs,
                              Matrix<float>& states) {
    multiply<float>(linear.weights, Op::plain, inputs, Op::plain, states, 1);
    add_bias(linear.bias, states);
    normalise(norm, states);
}

inline void encode_batch(const Model& model, const Texts& texts, View<float> vectors) {
    const Index width = model.words.rows();
    const Index total = texts.starts[texts.count] - texts.starts[0];
    const auto of_text = [&](Matrix<float>& matrix, Index text) {
        return matrix.middleCols(texts.starts[text] - texts.starts[0], texts.length(text));
    };
    Matrix<float> states(width, total);
    for (Index text = 0; text < texts.count; ++text) {
        for (Index place = 0; place < texts.length(text); ++place) {
            of_text(states, text).col(place) =
                model.words.col(texts.tokens[texts.starts[text] + place]) + model.positions.col(place);
        }
    }
    normalise(model.norm, states);

    Matrix<float> heard(width, total);
    Matrix<float> projected(3 * width, total);
    Matrix<float> wide;
    for (const Layer& layer : model.layers) {
        cancellation().poll();
        multiply<float>(layer.projections.weights, Op::plain, states, Op::plain, projected);
        add_bias(layer.projections.bias, projected);
        for (Index text = 0; text < texts.count; ++text) {
            attend(of_text(projected, text), model.heads, of_text(heard, text));
        }
        add_and_normalise(layer.attention_output, layer.attention_norm, heard, states);
        wide.resize(layer.intermediate.bias.size(), total);
        multiply<float>(layer.intermediate.weights, Op::plain, states, Op::plain, wide);
        add_bias_and_activate(layer.intermediate.bias, wide);
        add_and_normalise(layer.output, layer.output_norm, wide, states);
    }
    for (Index text = 0; text < texts.count; ++text)
        vectors.col(text) = of_text(states, text).rowwise().mean();
}

// A column of `vectors` for each text. None may be empty, or have more tokens than the model has positions.
inline void encode(const Model& model, const Texts& texts, View<float> vectors) {
    std::vector<Index> firsts{0};
    for (Index text = 1; text <= texts.count; ++text) {
        const bool is_full = texts.starts[text] - texts.starts[firsts.back()] >= batch_tokens;
        if (is_full || text == texts.count) firsts.push_back(text);
    }
    parallel_for(static_cast<Index>(firsts.size()) - 1, [&](Index batch, int) {
        const Index count = firsts[batch + 1] - firsts[batch];
        encode_batch(model, {count, texts.starts + firsts[batch], texts.tokens},
                     vectors.middleCols(firsts[batch], count));
    });
}

}  // namespace tlrr::bert
