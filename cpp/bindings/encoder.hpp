// The text encoder.
#pragma once

#include "bindings/arrays.hpp"
#include "tlrr/bert.hpp"

namespace tlrr::bindings {

inline bert::Linear linear(const py::handle& source) {
    return {matrix(field<float>(source, "weights")), vector(field<float>(source, "bias"))};
}

inline bert::LayerNorm layer_norm(const py::handle& source) {
    return {vector(field<float>(source, "gain")), vector(field<float>(source, "bias")),
            source.attr("epsilon").cast<float>()};
}

inline bert::Model bert_model(const py::handle& source) {
    bert::Model model{matrix(field<float>(source, "words")),
                      matrix(field<float>(source, "positions")),
                      layer_norm(source.attr("norm")),
                      {},
                      source.attr("heads").cast<Index>()};
    for (const py::handle layer : source.attr("layers")) {
        model.layers.push_back({linear(layer.attr("projections")), linear(layer.attr("attention_output")),
                                layer_norm(layer.attr("attention_norm")), linear(layer.attr("intermediate")),
                                linear(layer.attr("output")), layer_norm(layer.attr("output_norm"))});
    }
    return model;
}

inline void define_encoder(py::module_& module) {
    module.def("encode_texts", [](const py::object& weights, const Array<std::int64_t>& starts,
                                  const Array<std::int32_t>& tokens, Array<float>& vectors) {
        const bert::Model model = bert_model(weights);
        without_gil(
            [&] { bert::encode(model, {starts.size() - 1, starts.data(), tokens.data()}, output(vectors)); });
    });
}

}  // namespace tlrr::bindings
