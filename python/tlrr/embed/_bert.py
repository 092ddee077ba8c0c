"""A BERT sentence encoder (Devlin et al. 2019) on the C++ core, so that the default model needs no PyTorch.

It reads the same files as Sentence Transformers does, so vectors, caches and saved models are shared.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._numerics.native import encode_texts
from .._numerics.threads import threads
from .._numerics.types import Array
from ._files import settings


def is_plain_bert(folder: Path) -> bool:
    """Whether the model is BERT, followed by nothing but the mean over the tokens."""
    modules, config = settings(folder / "modules.json"), settings(folder / "config.json")
    kinds = [(module["type"].rpartition(".")[2], module["path"]) for module in modules]
    pooling, limits = (
        settings(folder / "1_Pooling/config.json"),
        settings(folder / "sentence_bert_config.json"),
    )
    return (
        [kind for kind in kinds if kind[0] != "Normalize"] == [("Transformer", ""), ("Pooling", "1_Pooling")]
        and (config.get("model_type"), config.get("hidden_act")) == ("bert", "gelu")
        and config.get("position_embedding_type", "absolute") == "absolute"
        and [key for key in pooling if key.startswith("pooling_mode") and pooling[key]]
        == ["pooling_mode_mean_tokens"]
        and pooling.get("include_prompt", True)
        and bool(limits.get("max_seq_length"))
        and not limits.get("do_lower_case")
        and all((folder / name).is_file() for name in ("tokenizer.json", "model.safetensors"))
    )


class _Linear(NamedTuple):
    weights: Array  # (inputs, outputs)
    bias: Array


class _LayerNorm(NamedTuple):
    gain: Array
    bias: Array
    epsilon: float


class _Layer(NamedTuple):
    projections: _Linear  # the queries, the keys and the values, side by side
    attention_output: _Linear
    attention_norm: _LayerNorm
    intermediate: _Linear
    output: _Linear
    output_norm: _LayerNorm


class _Weights(NamedTuple):
    words: Array
    positions: Array  # with the embedding of the first kind of token added
    norm: _LayerNorm
    layers: list[_Layer]
    heads: int


class Encoding(NamedTuple):
    vectors: Array
    are_cut: list[bool]
    have_unknowns: list[bool]  # tokens that stand for no text


class Bert:
    def __init__(self, folder: Path) -> None:
        from tokenizers import Tokenizer

        self.longest: int = settings(folder / "sentence_bert_config.json")["max_seq_length"]
        whole_texts = settings(folder / "tokenizer.json") | {"truncation": None, "padding": None}
        self.tokenizer = Tokenizer.from_str(json.dumps(whole_texts))
        self._special = {token["id"] for token in whole_texts["added_tokens"] if token["special"]}
        self._weights = _read_weights(folder)

    def encode(self, texts: Sequence[str]) -> Encoding:
        whole = [self.tokenizer.encode(text).ids for text in texts]
        tokens = [[*ids[:-1][: self.longest - 1], ids[-1]] for ids in whole]  # the last one marks the end
        weights = self._weights
        if any(max(ids) >= len(weights.words) or len(ids) > len(weights.positions) for ids in tokens):
            raise ValueError("its tokenizer gives tokens that it has no weights for")
        with threads(None):
            vectors = encode_texts(weights, tokens)
        are_cut = [len(ids) > self.longest for ids in whole]
        return Encoding(vectors, are_cut, [not self._special.isdisjoint(ids[1:-1]) for ids in whole])


def _read_weights(folder: Path) -> _Weights:
    """Every shape is checked, since the core trusts them."""
    from safetensors.numpy import load_file

    config = settings(folder / "config.json")
    stored = {
        name.removeprefix("bert."): each for name, each in load_file(folder / "model.safetensors").items()
    }
    width, wide, heads = config["hidden_size"], config["intermediate_size"], config["num_attention_heads"]
    if heads < 1 or width % heads:
        raise ValueError(f"{heads} heads cannot share {width} features")

    def array(name: str, *shape: int) -> Array:
        if stored[name].shape != shape:
            raise ValueError(f"{name} has the shape {stored[name].shape}, not {shape}")
        return stored[name].astype(np.float32, copy=False)

    def linear(names: list[str], inputs: int = width, outputs: int = width) -> _Linear:
        weights = np.vstack([array(f"{name}.weight", outputs, inputs) for name in names])
        return _Linear(weights.T.copy(), np.concatenate([array(f"{name}.bias", outputs) for name in names]))

    def norm(name: str) -> _LayerNorm:
        gain, bias = (array(f"{name}.LayerNorm.{part}", width) for part in ("weight", "bias"))
        return _LayerNorm(gain, bias, config["layer_norm_eps"])

    def layer(name: str) -> _Layer:
        return _Layer(
            linear([f"{name}.attention.self.{part}" for part in ("query", "key", "value")]),
            linear([f"{name}.attention.output.dense"]),
            norm(f"{name}.attention.output"),
            linear([f"{name}.intermediate.dense"], outputs=wide),
            linear([f"{name}.output.dense"], inputs=wide),
            norm(f"{name}.output"),
        )

    counts = {"word": "vocab_size", "position": "max_position_embeddings", "token_type": "type_vocab_size"}
    words, positions, kinds = (
        array(f"embeddings.{name}_embeddings.weight", config[count], width) for name, count in counts.items()
    )
    layers = [layer(f"encoder.layer.{number}") for number in range(config["num_hidden_layers"])]
    return _Weights(words, positions + kinds[0], norm("embeddings"), layers, heads)
