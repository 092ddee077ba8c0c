"""The small models behind every statistical choice. `bench/fit_weights.py` fits them and writes the file."""

from __future__ import annotations

import json
from collections.abc import Mapping
from importlib.resources import files
from typing import Any, TypeAlias

#: Named statistics. Each is a number, or an array with a number for each alternative.
Signs: TypeAlias = Mapping[str, Any]

#: By model, the weight of each sign.
WEIGHTS: dict[str, dict[str, float]] = json.loads(
    files(__package__).joinpath("weights.json").read_text("utf-8")
)


def weighted(model: str, signs: Signs) -> Any:
    """The model's linear score. A sign that has not been fitted yet counts nothing."""
    return sum(WEIGHTS[model].get(name, 0.0) * sign for name, sign in signs.items())
