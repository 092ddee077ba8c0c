"""A BERT sentence encoder in NumPy (Devlin et al. 2019), so that the default model needs no PyTorch.

It reads the same files as Sentence Transformers does, so vectors, caches and saved models are shared.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.special import ndtr

from .._numerics.linalg import blocks
from .._numerics.native import matmul
from .._numerics.scores import members_of, softmax
from .._numerics.threads import parallel_results, threads
from .._numerics.types import Array
from ._files import settings

_TOKENS = 512  # at a time; a batch of this many stays in the cache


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


class Bert:
    def __init__(self, folder: Path) -> None:
        from safetensors.numpy import load_file
        from tokenizers import Tokenizer

        self._config = settings(folder / "config.json")
        self.longest: int = settings(folder / "sentence_bert_config.json")["max_seq_length"]
        whole_texts = settings(folder / "tokenizer.json") | {"truncation": None, "padding": None}
        self.tokenizer = Tokenizer.from_str(json.dumps(whole_texts))
        stored = load_file(folder / "model.safetensors")
        self._weights = {
            name.removeprefix("bert."): each.astype(np.float32, copy=False) for name, each in stored.items()
        }

    def encode(self, texts: Sequence[str]) -> tuple[Array, list[bool]]:
        """The vectors, and which texts were cut. Texts of one length go together, so none is padded."""
        whole = [self.tokenizer.encode(text).ids for text in texts]
        tokens = [[*ids[:-1][: self.longest - 1], ids[-1]] for ids in whole]  # the last one marks the end
        batches = [
            rows[part]
            for length, rows in enumerate(members_of(np.array(list(map(len, tokens)))))
            for part in blocks(len(rows), length, _TOKENS)
        ]
        vectors = np.empty((len(texts), self._config["hidden_size"]), np.float32)
        with threads(None):
            results = parallel_results(
                lambda rows: self._forward(np.array([tokens[row] for row in rows])), batches
            )
            for rows, found in zip(batches, results, strict=True):
                vectors[rows] = found
        return vectors, [len(ids) > self.longest for ids in whole]

    def _forward(self, tokens: Array) -> Array:
        words, places, kinds = (
            self._weights[f"embeddings.{name}_embeddings.weight"]
            for name in ("word", "position", "token_type")
        )
        states = (words[tokens] + kinds[0] + places[: tokens.shape[1]]).reshape(tokens.size, -1)
        states = self._normalised("embeddings", states)
        for layer in (f"encoder.layer.{number}" for number in range(self._config["num_hidden_layers"])):
            heard = self._attention(f"{layer}.attention.self", states, len(tokens))
            states = self._added(f"{layer}.attention.output", states, heard)
            wide = self._linear(f"{layer}.intermediate.dense", states)
            states = self._added(f"{layer}.output", states, wide * ndtr(wide))  # GELU
        return states.reshape(*tokens.shape, -1).mean(axis=1)

    def _attention(self, name: str, states: Array, n_texts: int) -> Array:
        heads = self._config["num_attention_heads"]
        queries, keys, values = (
            self._linear(f"{name}.{part}", states)
            .reshape(n_texts, len(states) // n_texts, heads, -1)
            .swapaxes(1, 2)
            for part in ("query", "key", "value")
        )
        scores = queries @ keys.swapaxes(2, 3) * np.float32(keys.shape[3] ** -0.5)
        weights = softmax(scores.reshape(-1, scores.shape[3])).reshape(scores.shape)
        return (weights @ values).swapaxes(1, 2).reshape(states.shape)

    def _added(self, name: str, states: Array, change: Array) -> Array:
        return self._normalised(name, states + self._linear(f"{name}.dense", change))

    def _linear(self, name: str, states: Array) -> Array:
        return matmul(states, self._weights[f"{name}.weight"].T) + self._weights[f"{name}.bias"]

    def _normalised(self, name: str, states: Array) -> Array:
        states = states - states.mean(axis=1, keepdims=True)
        states /= np.sqrt(np.square(states).mean(axis=1, keepdims=True) + self._config["layer_norm_eps"])
        return states * self._weights[f"{name}.LayerNorm.weight"] + self._weights[f"{name}.LayerNorm.bias"]
