"""The names under which earlier releases pickled their estimators."""

from __future__ import annotations

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_MOVED = {
    "_cell_index": "_graph.cell_index",
    "_constraints": "_supervision.constraints",
    "_estimator": "_estimators.tensor_lrr",
    "_factored": "_numerics.factored",
    "_fitted.gate": "_fitted.outlier_scorer",
    "_frames": "_graph.coordinates",
    "_geometry": "_graph.distances",
    "_native": "_numerics.native",
    "_prediction": "_fitted.prediction",
    "_voting": "_assignment.subspace_vote",
}
_RENAMED = {"Gate": "OutlierScorer"}


class _Alias(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # tools that scan sys.modules must not set off the import
            raise AttributeError(name)
        module = import_module(f"tlrr.{_MOVED[self.__name__.removeprefix('tlrr.')]}")
        return getattr(module, _RENAMED.get(name, name))


def register_aliases() -> None:
    sys.modules.update({f"tlrr.{old}": _Alias(f"tlrr.{old}") for old in _MOVED})
