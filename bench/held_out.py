"""Cross-validation over data sets: each is scored under the weights that were fitted without its fold."""

from __future__ import annotations

import csv
import json
import zlib
from pathlib import Path

from tlrr._engine.weights import WEIGHTS

FOLDS = 5


def fold_of(source: str) -> int:
    """Sets that share samples or a study have one source."""
    return zlib.crc32(source.encode()) % FOLDS


def corpus_sources(folder: Path) -> dict[str, str]:
    """By each set's name. Any set outside the corpus is a source of its own."""
    with open(folder / "data/corpus/index.csv", encoding="utf-8") as file:
        return {f"corpus/{row['name']}": row["source"] for row in csv.DictReader(file)}


def weights_path(fold: int) -> Path:
    """The fold after the last stands for none: its weights are the package's."""
    bench = Path(__file__).parent
    if fold == FOLDS:
        return bench.parent / "python/tlrr/_engine/weights.json"
    return bench / f"held_out_weights/without-fold-{fold}.json"


def use_weights_without(fold: int) -> None:
    """In this process, from now on."""
    WEIGHTS.update(json.loads(weights_path(fold).read_text("utf-8")))
