"""The tasks that the weights are fitted on, their five folds, and a cache of what is measured on them."""

from __future__ import annotations

import json
import pickle
import warnings
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed

from held_out import corpus_sources, fold_of, use_weights_without, weights_path
from scenarios import FROM_THE_PAPER, Case, case_of, load
from tlrr._engine.data import Data, describe
from tlrr._engine.records import Options
from tlrr._estimators.validation import check_samples
from tlrr._numerics.threads import threads
from tlrr._supervision.constraints import Constraints
from tlrr._supervision.encoding import encode

from .synthetic import MADE_UP, made_up

_MOST_ROWS = 1500


class Task(NamedTuple):
    name: str
    scenario: str
    fold: int
    draw: int = 1

    @property
    def is_of_corpus(self) -> bool:
        return self.name.startswith("corpus/")

    @property
    def share(self) -> float:
        """In a loss. Made-up sets are half of all, and count for less."""
        return 0.3 if self.name.startswith("made-up/") else 1


class Problem(NamedTuple):
    task: Task
    case: Case
    data: Data
    given: Constraints
    rng: np.random.Generator


@dataclass(frozen=True)
class Workshop:
    folder: Path  # of the data
    cache: Path

    def tasks(self, scenarios: Sequence[str]) -> list[Task]:
        sources = corpus_sources(self.folder)
        others = [*sorted(path.stem for path in self.folder.glob("data/*.npz")), *FROM_THE_PAPER]
        sources |= {name: name for name in others + [f"made-up/{seed}" for seed in range(MADE_UP)]}
        return [
            Task(name, scenario, fold_of(source))
            for name, source in sources.items()
            for scenario in scenarios
        ]

    def case(self, task: Task) -> Case:
        rng = np.random.default_rng([zlib.crc32(task.name.encode()), task.draw])
        if task.name.startswith("made-up/"):
            X, classes = made_up(int(task.name.split("/")[1]))
        else:
            [X], classes = load(self.folder, task.name)
        if task.draw > 1:  # some of the classes, so that no kind of data has a count of its own
            names = rng.permutation(np.unique(classes))
            rows = np.flatnonzero(
                np.isin(classes, names[: round(np.exp(rng.uniform(np.log(2), np.log(len(names)))))])
            )
            X, classes = X[rows], classes[rows]
        if len(classes) > _MOST_ROWS:  # whole classes go before any is thinned to a handful
            rows = np.flatnonzero(np.isin(classes, rng.permutation(np.unique(classes))[: _MOST_ROWS // 20]))
            rows = rng.permutation(rows)[:_MOST_ROWS]
            X, classes = X[rows], classes[rows]
        return case_of([X], classes, task.scenario, rng)

    def problem(self, task: Task, case: Case | None = None) -> Problem:
        """As the engine gets it: with repeated rows once."""
        case, rng = case or self.case(task), np.random.default_rng(0)
        X = check_samples(case.views[0], fitting=True)
        if isinstance(X, np.ndarray) and not case.pairs:
            first = np.argsort(case.y < 0, kind="stable")
            rows = np.sort(first[np.unique(X[first] @ rng.random(X.shape[1]), return_index=True)[1]])
            X, case = X[rows], replace(case, truth=case.truth[rows], y=case.y[rows])
        given = encode(X.shape[0], case.y, case.pairs.get("must_link"), case.pairs.get("cannot_link"))
        return Problem(task, case, describe(X, None, Options(), rng), given, rng)

    def measured(self, name: str, measure: Callable[[Workshop, Task], Any], tasks: list[Task]) -> list[Any]:
        """The cache's file of this name keeps every task's result."""
        path = self.cache / f"{name}.pickle"
        results = pickle.loads(path.read_bytes()) if path.exists() else {}
        if missing := [task for task in tasks if task not in results]:
            found = Parallel(-1, batch_size=4)(delayed(self._measure)(measure, task) for task in missing)
            results |= dict(zip(map(tuple, missing), found, strict=True))
            path.write_bytes(pickle.dumps(results))
        return [results[task] for task in tasks]

    def _measure(self, measure: Callable[[Workshop, Task], Any], task: Task) -> Any:
        use_weights_without(task.fold)
        with threads(1), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return measure(self, task)

    def store(self, model: str, fits: Sequence[dict[str, float]]) -> None:
        """A fit without each fold, and last the one on all, which the package gets."""
        for fold, fit in enumerate(fits):
            models = json.loads(weights_path(fold).read_text("utf-8"))
            models[model] = {sign: round(weight, 3) for sign, weight in fit.items()}
            weights_path(fold).write_text(json.dumps(models, indent=1, ensure_ascii=False) + "\n", "utf-8")


def print_means(title: str, tasks: Sequence[Task], values: Any) -> None:
    """By scenario on the corpus, and then on the other real sets and the made-up ones."""
    groups = np.array(
        [t.scenario if t.is_of_corpus else t.name.split("/")[0] if "/" in t.name else "field" for t in tasks]
    )
    means = (f"{name} {np.mean(np.asarray(values)[groups == name]):.3f}" for name in dict.fromkeys(groups))
    print(f"{title:24}", "  ".join(means), flush=True)
