"""Must-link groups that are all parted from each other are classes, and the fit learns more from labels."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from .constraints import Constraints

_LEAST_SHARE = 0.75  # of the paired samples; below it, the remaining pairs say more than these classes
_LEAST_MEAN_SIZE = 2


def with_implied_classes(given: Constraints, n_clusters: int | None) -> Constraints:
    """Constraints that allow the same partitions. New classes are numbered after the given ones."""
    if not len(given.must_link):
        return given
    groups, sizes, apart = given.groups, np.bincount(given.groups), defaultdict(set)
    for first, second in groups[given.cannot_link].tolist():
        apart[first].add(second)
        apart[second].add(first)
    firsts = given.labelled[np.unique(given.labels[given.labelled], return_index=True)[1]]
    classes = groups[firsts].tolist()
    for group in sorted(apart, key=lambda group: (-sizes[group], -len(apart[group]))):
        if len(classes) == n_clusters:  # any more come from a wrong answer, which must not undo the rest
            break
        if len(apart[group]) >= len(classes) and apart[group].issuperset(classes):
            classes.append(group)
    of_group = np.full(len(sizes), -1, np.int32)
    of_group[classes] = np.arange(len(classes))
    labels = of_group[groups]
    if (
        len(classes) < max(2, len(given.classes))
        or len(firsts) < len(given.classes)
        or np.mean(labels[given.paired] >= 0) < _LEAST_SHARE
        or sizes[classes].mean() < _LEAST_MEAN_SIZE
    ):
        return given
    must, cannot = (pairs[(labels[pairs] < 0).any(axis=1)] for pairs in (given.must_link, given.cannot_link))
    return Constraints(labels, np.arange(len(classes)), must, cannot)
