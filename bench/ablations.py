"""The default with one part taken out at a time: python bench/ablations.py FOLDER CACHE [PART ...]

FOLDER is as for field.py. The whole default's stages are kept in CACHE, and a trial redoes only those that
its part touches. Empty CACHE after a change to the default.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import joblib
import numpy as np
from tlrr._discovery import count, seeds, unlabelled
from tlrr._evidence import distance_weights
from tlrr._pipeline import default, fitting, steps

from field import fitted, motion_case, plenty_case, single_view_sets
from measure import print_table, quietly
from problems import SEVEN, SYNTHETIC, problem
from scenarios import Case, draw_case
from tlrr._assignment import self_training

STAGES = {
    "describe": fitting,
    "weigh_distances": steps,
    "learn_graph": steps,
    "count_clusters": steps,
    "_solve": steps,
    "find_exact": default,
    "hold_trials": default,
    "contend": default,
}
#: For each kind of part: the stages to redo, and the scenarios in which it acts.
KINDS = {
    "distance": (("weigh_distances", "learn_graph", "contend"), ("few", "tail")),
    "graph": (("contend",), ("few", "tail", "random")),
    "contender": ((), ("few", "tail", "random")),
    "exact": (("find_exact", "hold_trials", "contend"), ()),
    "seeds": (("contend",), ("random", "half", "pairs")),
    "count": (("count_clusters", "contend"), ("count", "blind")),
}
Patch = Callable[[], AbstractContextManager[Any]]


def setting(module: Any, name: str, value: Any) -> Patch:
    return lambda: patch.object(module, name, value)


def without_candidate(place: int) -> Patch:
    kept = [item for index, item in enumerate(steps.CANDIDATES.items()) if index != place]
    return setting(steps, "CANDIDATES", dict(kept))


def without_opinion(name: str) -> Patch:
    pool = self_training._pool
    return setting(self_training, "_pool", lambda opinions, weights: pool(opinions, weights | {name: 0}))


def without_contender(name: str) -> Patch:
    judge = default.judge

    def judge_the_others(contenders: Any, trials: Any) -> Any:
        odds = {other: each for other, each in contenders.odds.items() if other != name}
        return judge(replace(contenders, odds=odds), trials)

    return setting(default, "judge", judge_the_others)


PARTS: dict[str, tuple[str, Patch]] = {
    **{
        name: ("distance", without_candidate(place))
        for place, name in enumerate(("ridge 2", "ridge 0.2", "standard", "lines", "low-rank lines"))
    },
    "unit odds": ("distance", setting(distance_weights, "_unit_odds", lambda *_: 1)),
    "separation": ("distance", setting(distance_weights, "_separation", lambda *_: 0)),
    "mutual neighbours": ("distance", setting(distance_weights, "_MUTUAL", 1e-9)),
    "held-out test": ("distance", setting(distance_weights, "_standard_scores", lambda *_: 0)),
    **{f"{name} opinion": ("graph", without_opinion(name)) for name in ("harmonic", "kernel", "diffusion")},
    "sizes": ("graph", setting(self_training, "balanced", lambda probabilities, *_: probabilities)),
    "self-training": ("graph", setting(self_training, "ROUNDS", ())),
    **{
        f"{name} contender": ("contender", without_contender(name))
        for name in ("subspaces", "kernel", "nearest", "forest")
    },
    "exact subspaces": ("exact", setting(default, "find_exact", lambda *_: None)),
    "consensus": ("seeds", setting(seeds, "_DRAWS", 1)),
    "held-out places": (
        "seeds",
        setting(unlabelled, "_held_out_places", lambda _, c: unlabelled.plain_places(c)),
    ),
    "wide cut": ("count", setting(count, "_WIDE_CUT", 0)),
    "cut": ("count", setting(count, "_CUT", 0)),
    "crowding": ("count", setting(count, "_CROWDING", 0)),
}


@contextmanager
def reusing(kept: dict[str, Any], redone: tuple[str, ...]) -> Iterator[None]:
    """Each stage gets its own seed, so that skipping one does not change the next."""

    def remembered(name: str, stage: Callable[..., Any]) -> Callable[..., Any]:
        def run(*arguments: Any, **keywords: Any) -> Any:
            if name in kept and name not in redone:
                return kept[name]
            seeded = [
                np.random.default_rng(0) if isinstance(a, np.random.Generator) else a for a in arguments
            ]
            result = stage(*seeded, **keywords)
            kept.setdefault(name, result)
            return result

        return run

    with ExitStack() as stack:
        for name, module in STAGES.items():
            stack.enter_context(patch.object(module, name, remembered(name, getattr(module, name))))
        yield


def paper_case(name: str, share: str) -> Case:
    X, truth, given = problem(name, share, 1)
    return Case([X], truth, given["y"], {}, int(truth.max()) + 1)


def gains(path: Path, parts: list[str], make: Callable[..., Case], *arguments: Any) -> dict[str, float]:
    """What each part adds to the accuracy of one case."""
    case, kept = make(*arguments), joblib.load(path) if path.exists() else {}

    def accuracy(without: Patch, redone: tuple[str, ...]) -> float:
        with without(), reusing(kept, redone):
            return fitted(case)[0]

    whole = accuracy(nullcontext, ())
    if not path.exists():
        joblib.dump({name: result for name, result in kept.items() if name != "contend"}, path)
    return {part: whole - accuracy(PARTS[part][1], KINDS[PARTS[part][0]][0]) for part in parts}


def cases(folder: Path, parts: list[str]) -> Iterator[tuple[Any, ...]]:
    """Each case's column, its name, the parts that act on it, and how to make it."""

    def of_kinds(*kinds: str) -> list[str]:
        return [part for part in parts if PARTS[part][0] in kinds]

    for place, name in enumerate(single_view_sets(folder)):
        for scenario in dict.fromkeys(each for _, scenarios in KINDS.values() for each in scenarios):
            acting = of_kinds(*(kind for kind, (_, scenarios) in KINDS.items() if scenario in scenarios))
            half = ("choose", "confirm")[place % 2]
            yield half, f"{name} {scenario}", acting, draw_case, folder, name, scenario, 0
    labelled = of_kinds("distance", "graph", "contender")
    for name in ("segment", "pines", "libras", "pbmc"):
        for noisy in (False, True):
            yield "plenty", f"{name} {noisy}", labelled, plenty_case, folder, name, noisy
    for column, names, share in (("paper", SEVEN, "5%"), ("subspaces", SYNTHETIC, "2%")):
        yield from ((column, name, labelled, paper_case, name, share) for name in names)
    for path in sorted(folder.glob("data/motions/*.npz")):
        yield "motions", path.stem, of_kinds("contender", "exact"), motion_case, path, 2


def main(folder: Path, cache: Path, parts: list[str]) -> None:
    cache.mkdir(exist_ok=True)
    jobs = [job for job in cases(folder, parts) if job[2]]
    results = joblib.Parallel(-1)(
        joblib.delayed(quietly)(gains, cache / f"{column} {name}", *rest) for column, name, *rest in jobs
    )

    def cell(part: str, column: str) -> str:
        found = [
            each[part] for job, each in zip(jobs, results, strict=True) if job[0] == column and part in each
        ]
        return f"{100 * np.mean(found):+.1f} ± {100 * np.std(found) / len(found) ** 0.5:.1f}" if found else ""

    columns = dict.fromkeys(job[0] for job in jobs)
    print_table([{"part": part, **{column: cell(part, column) for column in columns}} for part in parts])


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:] or list(PARTS))
