"""Fits the default's weights.json: python bench/fit_weights.py FOLDER CACHE [MODEL ...]

docs/benchmarks.md says what FOLDER holds. What is measured on the tasks stays in CACHE, so that another fit
of the same signs takes seconds; delete a model's file there to measure anew. Each model is measured under
the ones before it. Every printed figure is cross-validated.
"""

from __future__ import annotations

import sys
from importlib import import_module
from pathlib import Path

from fitting.table import write_table
from fitting.tasks import Workshop

MODELS = ("distances", "linkage", "members", "count", "cloud", "flats", "confidence", "outliers")

if __name__ == "__main__":
    shop = Workshop(Path(sys.argv[1]), Path(sys.argv[2]))
    shop.cache.mkdir(parents=True, exist_ok=True)
    for model in sys.argv[3:] or MODELS:
        print(f"# {model}", flush=True)
        import_module(f"fitting.{model}").fit(shop)
    write_table()
