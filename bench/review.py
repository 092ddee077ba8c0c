"""What `tlrr review` gains from answers, and how quickly it responds.

review.py answers SET.npz ... [--plot FILE]   a scripted answerer, on arrays X and y (or .mat with X and gnd)
review.py check SET.npz ...                   how often the check's interval and threshold hold
review.py speed                               the next question, a refit, and the map of 100,000 samples
"""

from __future__ import annotations

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sp
from joblib import Parallel, delayed
from sklearn.datasets import make_blobs
from sklearn.metrics.cluster import contingency_matrix

from held_out import fold_of, use_weights_without
from measure import print_table, quietly
from tlrr import TensorLRR
from tlrr._cli.parser import review_defaults
from tlrr._cli.problem import Problem
from tlrr._cli.review import open_session
from tlrr._io import Dataset
from tlrr._review.session import Session
from tlrr.metrics import clustering_accuracy

QUESTIONS, CHECKS, ERROR_RATE = 300, (100, 200, 300), 0.05
SIMULATIONS = 2000


def load(path: Path) -> tuple[Any, np.ndarray]:
    """In a shuffled order."""
    if path.suffix == ".mat":
        saved = scipy.io.loadmat(path)
        X, y = saved["X"].T, saved["gnd"].ravel()
    else:
        with np.load(path) as saved:
            X, y = saved["X"], saved["y"]
    order = np.random.default_rng(0).permutation(len(y))
    X = X[order].astype(np.float32)
    return sp.csr_array(X) if (X == 0).mean() > 0.9 else X, y[order]


@contextmanager
def session_on(X: Any, count: int | str, seed: int = 0) -> Iterator[Session]:
    with tempfile.TemporaryDirectory() as folder:
        options, rows = review_defaults("data"), np.arange(X.shape[0])
        options.answers, options.clusters, options.seed = Path(folder), count, seed
        yield open_session(options, Problem(Dataset(X, list(map(str, rows))), rows))


def answer(session: Session, truth: np.ndarray, slips: np.ndarray) -> None:
    """One answer for each of `slips`, which says whether it is wrong."""
    for slip in slips:
        for first, second in session.questions()[:1]:
            session.act(
                "answer", first=first, second=second, same=bool((truth[first] == truth[second]) != slip)
            )


def chosen(
    X: Any, truth: np.ndarray, count: int | str, every: int, seed: int, error_rate: float
) -> dict[int, float]:
    """Accuracy by the number of answers, through the session that the page uses."""
    curve, slips = {}, np.random.default_rng(seed).random(QUESTIONS) < error_rate
    with session_on(X, count, seed) as session:
        for given in range(0, QUESTIONS + 1, every):
            if given:
                answer(session, truth, slips[given - every : given])
                session.refit()
            curve[given] = clustering_accuracy(truth, session.result.model.labels_)
    return curve


def at_random(X: Any, truth: np.ndarray, count: int | str, seed: int) -> dict[int, float]:
    rng, curve = np.random.default_rng(seed), {}
    pairs = np.array([rng.choice(len(truth), 2, replace=False) for _ in range(QUESTIONS)])
    for given in CHECKS:
        same = np.equal(*truth[pairs[:given].T])
        links = {"must_link": pairs[:given][same], "cannot_link": pairs[:given][~same]}
        curve[given] = clustering_accuracy(truth, TensorLRR(count, random_state=seed).fit_predict(X, **links))
    return curve


def curves_of(path: Path, options: argparse.Namespace) -> list[dict[int, float]]:
    """With true answers, with random pairs, and with some answers wrong."""
    use_weights_without(fold_of(path.stem))
    X, truth = load(path)
    count = len(np.unique(truth)) if options.told else "auto"
    true, slipping = (chosen(X, truth, count, options.every, options.seed, rate) for rate in (0, ERROR_RATE))
    return [true, {0: true[0]} | at_random(X, truth, count, options.seed), slipping]


def print_with_mean(rows: list[dict[str, Any]]) -> None:
    print_table(
        [*rows, {"set": "mean"} | {key: np.mean([row[key] for row in rows]) for key in list(rows[0])[1:]}]
    )


def checked(path: Path) -> list[dict[str, Any]]:
    """A fit on a tenth of the labels. A sample is right if its class is the commonest in its cluster."""
    X, truth = load(path)
    truth = np.unique(truth, return_inverse=True)[1]
    model = TensorLRR(truth.max() + 1, random_state=0).fit(X, np.where(np.arange(len(truth)) % 10, -1, truth))
    is_right, rows = contingency_matrix(model.labels_, truth).argmax(axis=1)[model.labels_] == truth, []
    for count in (50, 200):
        found = [
            each.estimate(is_right[each.rows])
            for each in (model.draw_check(count, seed) for seed in range(SIMULATIONS))
        ]
        claims = [
            is_right[model.confidence_ >= each.threshold].mean()
            for each in found
            if each.threshold is not None
        ]
        rows.append(
            {
                "set": f"{path.stem}, {count} verdicts",
                "interval holds": np.mean([each.low <= is_right.mean() <= each.high for each in found]),
                "has a threshold": len(claims) / SIMULATIONS,
                "has a false one": np.sum(np.less(claims, 0.95)) / SIMULATIONS,
            }
        )
    return rows


def answers(options: argparse.Namespace) -> None:
    curves = Parallel(-1)(delayed(quietly)(curves_of, path, options) for path in options.sets)
    rows = [
        {"set": path.stem}
        | {str(n): true[n] for n in (0, *CHECKS)}
        | {"300 random": random[QUESTIONS], "300, 5% wrong": slipping[QUESTIONS]}
        for path, (true, random, slipping) in zip(options.sets, curves, strict=True)
    ]
    print_with_mean(rows)
    if options.plot:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(6, 3.2), layout="constrained")
        axes = figure.add_subplot(xlabel="answers", ylabel=f"mean accuracy on {len(rows)} sets")
        styles = {"questions from tlrr review": ".-", "random pairs": "s--", "questions, 5% wrong": ".:"}
        for (name, style), group in zip(styles.items(), zip(*curves, strict=True), strict=True):
            axes.plot(list(group[0]), np.mean([list(c.values()) for c in group], axis=0), style, label=name)
        axes.legend()
        figure.savefig(options.plot)


def mixture(n: int) -> tuple[np.ndarray, np.ndarray]:
    return make_blobs(n, 100, centers=20, cluster_std=12, random_state=0)


def refit_time() -> dict[str, Any]:
    X, truth = mixture(3000)
    warm, cold = [], []
    with session_on(X, "auto") as session:
        for _ in range(5):
            answer(session, truth, np.zeros(10, bool))
            start = time.process_time()
            session.refit()
            warm.append(time.process_time() - start)
            pairs = np.array(session.result.answers.pairs)
            start = time.process_time()
            must, cannot = (pairs[pairs[:, 2] == same, :2] for same in (1, 0))
            TensorLRR(random_state=0).fit(X, must_link=must, cannot_link=cannot)
            cold.append(time.process_time() - start)
    return {"refit (CPU s)": np.median(warm), "cold fit (CPU s)": np.median(cold)}


_PRESS = """async () => {
  const question = document.getElementById("question"), before = question.dataset.pair;
  const start = performance.now();
  const fitting = document.getElementById("fitting").textContent.startsWith("Learning");
  const until = async (done) => { do await new Promise(requestAnimationFrame); while (!done()); };
  document.body.dispatchEvent(new KeyboardEvent("keydown", { key: "d", bubbles: true }));
  await until(() => question.dataset.pair !== before);
  const shown = performance.now() - start;
  await until(() => document.getElementById("saved").textContent.includes("Saved"));
  return [shown, performance.now() - start, fitting];
}"""


def page_times(n: int) -> dict[str, Any]:
    """From the printed address to a drawn map, and from a key to the next frame with a new question."""
    from playwright.sync_api import sync_playwright

    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        np.save(data := Path(folder, "x.npy"), mixture(n)[0])
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page(bypass_csp=True)
        command = [sys.executable, "-m", "tlrr", "review", data, "--clusters=20", "--no-browser"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                address, start = server.stdout.readline(), time.perf_counter()
                page.goto(address)
                page.wait_for_selector("#map[data-drawn]")
                drawn, presses = time.perf_counter() - start, []
                for _ in range(40):
                    time.sleep(0.25)
                    presses.append(page.evaluate(_PRESS))
            finally:
                server.kill()
    shown, saved, fitting = np.array(presses, float).T
    row = {"samples": n, "map (s)": drawn, "keys during a refit": f"{fitting.sum():.0f} of {len(fitting)}"}
    return row | {
        "next, median (ms)": np.median(shown),
        "worst": shown.max(),
        "saved, median (ms)": np.median(saved),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("what", choices=("answers", "check", "speed"))
    parser.add_argument("sets", nargs="*", type=Path)
    parser.add_argument(
        "--every", type=int, choices=(5, 10, 20, 25, 50), default=20, help="answers to a refit"
    )
    parser.add_argument("--told", action="store_true", help="give the number of classes")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    if arguments.what == "answers":
        answers(arguments)
    elif arguments.what == "check":
        print_with_mean(
            [
                row
                for rows in Parallel(-1)(delayed(quietly)(checked, path) for path in arguments.sets)
                for row in rows
            ]
        )
    else:
        print_table([refit_time()])
        print_table([page_times(n) for n in (3000, 100_000)])
