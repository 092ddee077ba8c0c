"""What the page is told about one fit."""

from __future__ import annotations

import base64
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._estimators.tensor_lrr import TensorLRR
from .._numerics.types import Array, Sparse
from .layout import neighbour_graph
from .legend import Legend
from .traits import Traits

_ON_A_CARD = 4
_LISTED = 12
_DOUBTFUL = 0.6


@dataclass(frozen=True)
class Overview:
    model: TensorLRR
    traits: Traits

    @cached_property
    def graph(self) -> Sparse:
        return neighbour_graph(self.model.affinity_matrix_)

    @cached_property
    def members(self) -> list[Array]:
        """Each cluster's rows, the most typical first: sure ones that much of the cluster points to."""
        edges, result = self.graph.tocoo(), self.model.result_
        labels = result.groups
        pull = np.bincount(edges.col, edges.data * (labels[edges.row] == labels[edges.col]), len(labels))
        order = np.lexsort((-(pull + 0.1) * self.model.confidence_**4, labels))
        return np.split(order, np.cumsum(np.bincount(labels, minlength=len(result.names)))[:-1])

    @cached_property
    def _found(self) -> list[dict[str, Any]]:
        result = self.model.result_
        return self.traits.of(result.groups, len(result.names))

    def titles(self, legend: Legend) -> list[str]:
        return legend.titles([found["words"] for found in self._found])

    def content(self, legend: Legend) -> dict[str, Any]:
        model, result, appearance = self.model, self.model.result_, self.traits.appearance
        given = result.given_labels
        clusters = [
            {"name": name, "number": number, "title": title, **self._card(rows), **more}
            for name, number, title, rows, more in zip(
                legend.names, legend.numbers, self.titles(legend), self.members, self._found, strict=True
            )
        ]
        outliers = np.argsort(-model.outlier_scores_, kind="stable")[:_LISTED].tolist()
        suspects = model.suspect_constraints_[: 2 * _LISTED].tolist()
        shown = [*outliers, *np.ravel(suspects).tolist()]
        shown += [row for cluster in clusters for row in cluster["typical"] + cluster["doubtful"]]
        return {
            "clusters": clusters,
            "labels": packed(result.groups, "<u4"),
            "confidence": packed(np.rint(100 * model.confidence_), "u1"),
            "doubtful": int((model.confidence_ < _DOUBTFUL).sum()),
            "given": [int((given >= 0).sum()), len(result.must_link) + len(result.cannot_link)],
            "outliers": outliers,
            "overruled": len(model.suspect_constraints_),
            "suspects": [
                [first, second, legend.names[given[first]] if first == second and given[first] >= 0 else None]
                for first, second in suspects
            ],
            "axes": appearance.axes,
            "samples": {row: appearance.describe(row) for row in shown},
        }

    def _card(self, rows: Array) -> dict[str, Any]:
        confidence, rest = self.model.confidence_, rows[_ON_A_CARD:]
        doubtful = rest[np.argsort(confidence[rest], kind="stable")[:_ON_A_CARD]]
        return {
            "size": len(rows),
            "confidence": float(confidence[rows].sum() / max(len(rows), 1)),
            "typical": rows[:_ON_A_CARD].tolist(),
            "doubtful": doubtful.tolist(),
        }


def packed(values: Array, dtype: str) -> str:
    return base64.b64encode(np.ascontiguousarray(values, dtype).tobytes()).decode()
