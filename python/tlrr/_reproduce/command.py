"""`tlrr reproduce`."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from tqdm import tqdm

from .. import datasets
from .plan import EXPERIMENTS, FRACTIONS, METHODS, Plan
from .results import Results


def run(options: Namespace) -> None:
    if find_spec("matplotlib") is None:
        raise ImportError('the figures need matplotlib: pip install "tlrr[plot]"')
    from .page import Page

    draws = options.draws if options.draws is not None else 1 if options.quick else 10
    if not 1 <= draws <= 10:
        raise ValueError(f"--draws must be from 1 to 10, not {draws}")
    chosen = {
        "experiments": _choose("experiments", options.experiments, EXPERIMENTS),
        "datasets": _choose(
            "datasets", options.datasets or (["ORL", "MNIST"] if options.quick else None), datasets.NAMES
        ),
        "methods": _choose("methods", options.methods, METHODS),
        "fractions": _choose(
            "fractions", options.fractions or ([0.1, 0.2, 0.3] if options.quick else None), FRACTIONS
        ),
    }
    folder = Path(options.output)
    results, missing = Results(folder / "runs", options.data), []
    for name in chosen["datasets"]:
        try:
            for planned in Plan(**chosen | {"datasets": [name]}, draws=draws).runs():
                results.labels(planned)
            results.data(name)
        except FileNotFoundError as error:
            print(f"Skipping {name}: {error}", file=sys.stderr)
            missing.append(name)
    plan = Plan(
        **chosen | {"datasets": [name for name in chosen["datasets"] if name not in missing]}, draws=draws
    )
    if not plan.datasets:
        raise ValueError("none of the chosen data sets is available")

    results.folder.mkdir(parents=True, exist_ok=True)
    with tqdm(plan.runs(), unit="fit") as progress:
        for planned in progress:
            progress.set_description(f"{planned.dataset}, {planned.method}")
            results[planned]
    flags = [
        f"--{name} {' '.join(map(str, values))}" for name, values in chosen.items() if getattr(options, name)
    ]
    command = " ".join(
        ["tlrr reproduce", *(["--quick"] if options.quick else []), *flags, f"--draws {draws}"]
    )
    print(Page(plan, results, folder).write(command, missing))


def _choose(flag: str, given: Sequence[Any] | None, known: Sequence[Any]) -> list[Any]:
    """The known values that were asked for, in their usual order; all if none was."""
    names = [str(value).lower() for value in known]
    wanted = [str(value).lower() for value in given or known]
    for value in wanted:
        if value not in names:
            raise ValueError(f"--{flag} has no {value!r}; choose from {', '.join(map(str, known))}")
    return [value for value, name in zip(known, names, strict=True) if name in wanted]
