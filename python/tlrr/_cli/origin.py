"""What a saved model remembers of the command that made it, for `tlrr predict` and `tlrr update`."""

from __future__ import annotations

import json
from argparse import Namespace
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._estimators.internals import get_origin, set_origin
from .._estimators.tensor_lrr import TensorLRR

_FLAGS = ("id_column", "label_column", "batch_column", "unknown")


@dataclass(frozen=True)
class Origin:
    ids: list[str]  # of the model's samples
    rows: int  # in all files so far, the empty ones too
    has_ids: bool = False  # or else the ids are row numbers
    flags: dict[str, Any] = field(default_factory=dict)
    none: str | None = None
    others: list[str] = field(default_factory=list)  # ids that Dask fitted, and that the model does not hold

    @classmethod
    def of(cls, options: Namespace, none: str | None, ids: list[str], rows: int, *, has_ids: bool) -> Origin:
        return cls(ids, rows, has_ids, {name: getattr(options, name) for name in _FLAGS}, none)

    @classmethod
    def of_model(cls, model: TensorLRR) -> Origin:
        """A model from Python knows only its rows' numbers, and so do rows that Python has added since."""
        stored, n = get_origin(model), len(model.labels_)
        if stored is None:
            return cls(list(map(str, range(n))), n)
        ids, others = json.loads(stored["ids"].tobytes())
        added = list(map(str, range(stored["rows"], stored["rows"] + n - len(ids))))
        rows = stored["rows"] + len(added)
        return cls(ids + added, rows, stored["has_ids"], stored["flags"], stored["none"], others)

    def store_in(self, model: TensorLRR) -> None:
        """The ids are the bytes of their JSON, since one long id would widen an array of texts."""
        ids = np.frombuffer(json.dumps([self.ids, self.others]).encode(), np.uint8)
        plain = {"rows": self.rows, "has_ids": self.has_ids, "flags": self.flags, "none": self.none}
        set_origin(model, {"ids": ids} | plain)
