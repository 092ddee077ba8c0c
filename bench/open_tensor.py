"""What the tensor model's E, Z and B add to the open-world tasks: python bench/open_tensor.py FOLDER"""

from __future__ import annotations

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import zscore
from sklearn.metrics import roc_auc_score
from sklearn.preprocessing import normalize

from measure import print_table, quietly
from open_draws import Draw, draw_set, one_labelled_batch, with_strays, with_wrong_labels
from open_world import IN_BATCHES, MANY_CLASSES, VARIED
from problems import Array
from tlrr import TensorLRR

_RANK = 80  # the directions that LRR keeps at the default λ


def _areas(is_odd: Array, theirs: Array, ours: Array) -> list[float]:
    return [roc_auc_score(is_odd, score) for score in (theirs, ours, zscore(theirs) + zscore(ours))]


def errors_against_junk(draw: Draw) -> list[float]:
    X, truth, y = with_strays(draw)
    model = TensorLRR(noise=True, random_state=0).fit(X, y)
    return _areas(truth < 0, model.outlier_scores_, -model.score_samples(X))


def constraints_against_wrong_labels(draw: Draw) -> list[float]:
    """B ties each label to unlabelled samples. A label is suspect if its ties are like another class's."""
    y = with_wrong_labels(draw)
    known, codes = y >= 0, np.unique(y[y >= 0], return_inverse=True)[1]
    model = TensorLRR(codes.max() + 1, constraints="soft", random_state=0).fit(draw.X, y)
    ties = model.augmented_constraints_.block(np.flatnonzero(known), np.flatnonzero(~known))
    ties, members = normalize(ties - ties.mean(axis=0)), np.eye(codes.max() + 1)[codes]
    likeness = (ties @ ties.T - np.eye(len(ties))) @ members / np.maximum(members.sum(axis=0) - members, 1)
    suspicion = (likeness - 2 * members).max(axis=1) - likeness[members > 0]
    return _areas((y != draw.truth)[known], suspicion, model.label_doubt_[known])


def rebuilding_against_batches(draw: Draw) -> list[float]:
    """Every sample is rebuilt from the labelled batch, which for noiseless LRR is a projection."""
    y, X = one_labelled_batch(draw), normalize(draw.X)
    span = np.linalg.svd(X[y >= 0], full_matrices=False)[2][:_RANK]
    rebuilt, scored = X @ span.T @ span, (y < 0) & np.isin(draw.truth, y)
    model, accuracies = TensorLRR(len(np.unique(y[y >= 0])), random_state=0), []
    for samples, batch in ((rebuilt, None), (draw.X, draw.batch), (rebuilt, draw.batch)):
        labels = model.fit_predict(samples, y, batch=batch)
        accuracies.append(np.mean((model.cluster_names_[labels] == draw.truth)[scored]))
    return accuracies


PARTS: dict[str, tuple[Callable[[Draw], list[float]], tuple[str, ...]]] = {
    "E ranks junk (ROC area)": (errors_against_junk, MANY_CLASSES),
    "B ranks wrong labels (ROC area)": (constraints_against_wrong_labels, VARIED),
    "Z aligns batches (accuracy)": (rebuilding_against_batches, IN_BATCHES),
}

if __name__ == "__main__":
    rows = []
    for title, (task, names) in PARTS.items():
        draws = (draw_set(Path(sys.argv[1]), name, 0) for name in names)
        means = np.mean(Parallel(-1)(delayed(quietly)(task, draw) for draw in draws), axis=0)
        rows.append({"part": title, **dict(zip(("alone", "tlrr", "both"), means, strict=True))})
    print_table(rows)
