"""The default's time and accuracy on real data, beside a peer's in the same run.

python bench/real_speed.py FOLDER [command] [tickets] [fewer_tickets] [usps] [mnist] [omniglot] [start]

FOLDER is that of bench/field.py, with data/large/ and raw/banking-train.csv.
"""

from __future__ import annotations

import csv
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from openpyxl import load_workbook
from sklearn.semi_supervised import LabelSpreading

from measure import print_table, quietly, timed
from problems import Array, first_labels, problem
from tlrr import TensorLRR, embed
from tlrr.metrics import clustering_accuracy

Row = dict[str, Any]


def large(folder: Path, name: str) -> tuple[Array, Array]:
    with np.load(folder / "data" / "large" / f"{name}.npz") as saved:
        order = np.random.default_rng(0).permutation(len(saved["y"]))
        return saved["X"][order].astype(np.float32), np.unique(saved["y"], return_inverse=True)[1][order]


def read_tickets(folder: Path) -> tuple[list[str], Array]:
    with (folder / "raw" / "banking-train.csv").open(encoding="utf-8", newline="") as file:
        rows = np.random.default_rng(0).permutation(list(csv.reader(file))[1:])
    return rows[:, 0].tolist(), np.unique(rows[:, 1], return_inverse=True)[1]


def compared(
    peer: str, ours: Callable[[], Array], theirs: Callable[[], Array], truth: Array, runs: int
) -> Row:
    """The median times of runs in turn."""
    results = [[timed(quietly, side) for side in (ours, theirs)] for _ in range(runs)]
    seconds = np.median([[time for _, time in run] for run in results], axis=0)
    accuracies = [clustering_accuracy(truth, labels) for labels, _ in results[0]]
    return {
        "seconds": seconds[0],
        "accuracy": accuracies[0],
        "peer": peer,
        "its seconds": seconds[1],
        "its accuracy": accuracies[1],
        "ratio": seconds[0] / seconds[1],
    }


def against_spreading(X: Array, y: Array, truth: Array) -> Row:
    model, peer = TensorLRR(truth.max() + 1, random_state=0), LabelSpreading("knn")
    return compared(
        "LabelSpreading",
        lambda: model.fit_predict(X, y),
        lambda: peer.fit(X.astype(float), y).transduction_,
        truth,
        5,
    )


def tickets(folder: Path, count: int | None = None) -> Row:
    texts, truth = (each[:count] for each in read_tickets(folder))
    return against_spreading(
        quietly(embed.texts, texts), np.where(np.arange(len(truth)) % 10, -1, truth), truth
    )


def fewer_tickets(folder: Path) -> Row:
    return tickets(folder, 3000)


def command(folder: Path) -> Row:
    """From raw tickets to a workbook, with an empty cache and again, against the library's encoding alone."""
    from sentence_transformers import SentenceTransformer

    (texts, truth), library = read_tickets(folder), SentenceTransformer(embed.TEXT_MODEL)
    with tempfile.TemporaryDirectory() as place:
        with Path(place, "in.csv").open("w", encoding="utf-8", newline="") as file:
            labels = ["" if row % 10 else f"intent {label}" for row, label in enumerate(truth)]
            csv.writer(file).writerows([("text", "intent"), *zip(texts, labels, strict=True)])
        flags = ["--text-column=text", "--label-column=intent", "--output=out.xlsx"]
        line, env = (
            [sys.executable, "-m", "tlrr", "cluster", "in.csv", *flags],
            os.environ | {"TLRR_CACHE": place},
        )
        first, again = (
            timed(subprocess.run, line, cwd=place, env=env, check=True, capture_output=True)[1]
            for _ in range(2)
        )
        header, *rows = load_workbook(Path(place, "out.xlsx")).active.values
    found = np.unique([str(row[header.index("cluster")]) for row in rows], return_inverse=True)[1]
    theirs = timed(library.encode, texts)[1]
    row = {
        "seconds": first,
        "accuracy": clustering_accuracy(truth, found),
        "peer": "SentenceTransformer.encode",
    }
    return row | {"its seconds": theirs, "ratio": first / theirs, "cached (s)": again}


def usps(_: Path) -> Row:
    X, truth, given = problem("USPS", "1%", 1)
    return against_spreading(X, given["y"], truth)


def mnist(folder: Path) -> Row:
    from evoc import EVoC

    X, truth = large(folder, "mnist")
    EVoC().fit(X[:3000])  # which compiles it
    return compared(
        "EVoC", lambda: TensorLRR(random_state=0).fit_predict(X), lambda: EVoC().fit_predict(X), truth, 1
    )


def omniglot(folder: Path) -> Row:
    """With three labels of each class, as MNIST has."""
    (ours, seconds), (theirs, their_seconds) = (
        timed(lambda X, truth: quietly(accuracy_from_three, X, truth), *large(folder, name))
        for name in ("omniglot", "mnist")
    )
    row = {"seconds": seconds, "accuracy": ours, "peer": "tlrr on MNIST", "its seconds": their_seconds}
    return row | {"its accuracy": theirs, "ratio": seconds / their_seconds}


def accuracy_from_three(X: Array, truth: Array) -> float:
    model = TensorLRR(truth.max() + 1, random_state=0)
    return float(np.mean(model.fit_predict(X, first_labels(truth, 3)) == truth))


def start(folder: Path) -> Row:
    """`tlrr predict` on one ticket that is in no cache, with a model of 1,000."""
    texts, times = read_tickets(folder)[0], []
    with tempfile.TemporaryDirectory() as place:

        def run(*arguments: str) -> float:
            return timed(
                subprocess.run, [sys.executable, *arguments], cwd=place, check=True, capture_output=True
            )[1]

        def write(name: str, cells: list[str]) -> None:
            with Path(place, name).open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows([cell] for cell in ["text", *cells])

        write("old.csv", texts[:1000])
        run("-m", "tlrr", "cluster", "old.csv", "--text-column=text", "--save=m.tlrr")
        for number in np.random.default_rng().integers(10**9, size=3):
            write("new.csv", [f"Where is my payment {number}?"])
            times.append(
                [run("-m", "tlrr", "predict", "m.tlrr", "new.csv"), run("-c", "import sentence_transformers")]
            )
    ours, theirs = np.median(times, axis=0)
    row = {"seconds": ours, "accuracy": "", "peer": "import sentence_transformers", "its seconds": theirs}
    return row | {"its accuracy": "", "ratio": ours / theirs}


if __name__ == "__main__":
    parts = {part.__name__: part for part in (command, tickets, fewer_tickets, usps, mnist, omniglot, start)}
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(parts):
        sys.exit(__doc__)
    print_table([{"problem": name} | parts[name](Path(sys.argv[1])) for name in sys.argv[2:] or parts])
