"""The tasks that the weights are fitted on, their five folds, and a cache of what is measured on them."""

from __future__ import annotations

import csv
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

from scenarios import FROM_THE_PAPER, Case, case_of, load
from tlrr._engine import weights
from tlrr._engine.data import Data, describe
from tlrr._engine.records import Options
from tlrr._estimators.validation import check_samples
from tlrr._numerics.threads import threads
from tlrr._supervision.constraints import Constraints
from tlrr._supervision.encoding import encode

from .synthetic import made_up

FOLDS = 5
_MADE_UP = 48
_MOST_ROWS = 1500


class Task(NamedTuple):
    name: str
    scenario: str
    fold: int
    draw: int = 1

    @property
    def is_of_corpus(self) -> bool:
        return self.name.startswith("corpus/")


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
        """Sets that share samples or a study fall in one fold."""
        with open(self.folder / "data/corpus/index.csv", encoding="utf-8") as file:
            sources = {f"corpus/{row['name']}": row["source"] for row in csv.DictReader(file)}
        others = [*sorted(path.stem for path in self.folder.glob("data/*.npz")), *FROM_THE_PAPER]
        sources |= {name: name for name in others + [f"made-up/{seed}" for seed in range(_MADE_UP)]}
        return [
            Task(name, scenario, zlib.crc32(source.encode()) % FOLDS)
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

    def use_weights(self, fold: int) -> None:
        """Those that were fitted without this fold."""
        weights.WEIGHTS.clear()
        weights.WEIGHTS.update(self._read(fold))

    def measured(self, name: str, measure: Callable[[Workshop, Task], Any], tasks: list[Task]) -> list[Any]:
        """From the cache, if it has the file of this name."""
        path = self.cache / f"{name}.pickle"
        if not path.exists():
            results = Parallel(-1, batch_size=4)(delayed(self._measure)(measure, task) for task in tasks)
            path.write_bytes(pickle.dumps(results))
        return pickle.loads(path.read_bytes())

    def _measure(self, measure: Callable[[Workshop, Task], Any], task: Task) -> Any:
        self.use_weights(task.fold)
        with threads(1), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return measure(self, task)

    def store(self, model: str, fits: Sequence[dict[str, float]]) -> None:
        """A fit without each fold, and last the one on all, which the package gets."""
        for fold, fit in enumerate(fits):
            rounded = {sign: round(weight, 3) for sign, weight in fit.items()}
            self._path(fold).write_text(json.dumps(self._read(fold) | {model: rounded}, indent=1) + "\n")

    def _path(self, fold: int) -> Path:
        shipped = Path(__file__).parents[2] / "python/tlrr/_engine/weights.json"
        return shipped if fold == FOLDS else self.cache / f"weights-without-fold-{fold}.json"

    def _read(self, fold: int) -> dict[str, dict[str, float]]:
        return json.loads(self._path(fold).read_text()) if self._path(fold).exists() else {}


def print_means(title: str, tasks: Sequence[Task], values: Any) -> None:
    """By scenario on the corpus, and then on the other real sets and the made-up ones."""
    groups = np.array(
        [t.scenario if t.is_of_corpus else t.name.split("/")[0] if "/" in t.name else "field" for t in tasks]
    )
    means = (f"{name} {np.mean(np.asarray(values)[groups == name]):.3f}" for name in dict.fromkeys(groups))
    print(f"{title:24}", "  ".join(means), flush=True)
