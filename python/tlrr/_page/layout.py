"""A map of the fit's own graph. t-SNE places a bounded set of samples, and their neighbours follow."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import dijkstra

from .._numerics.types import Array, Sparse

_LANDMARKS = 1500
_NEIGHBOURS = 15
_ACROSS = 0.05  # the weight left to an edge between clusters, so that they stand apart


def neighbour_graph(affinity: Any) -> Sparse:
    """Sparse and without loops, with rows that sum to 1 or 0."""
    if not sp.issparse(affinity):
        affinity = np.asarray(affinity)
        place = max(len(affinity) - _NEIGHBOURS - 1, 0)
        affinity = np.where(affinity >= np.partition(affinity, place)[:, [place]], affinity, 0)
    graph = sp.csr_array(affinity, dtype=np.float32)
    return _stochastic(abs(graph - sp.diags_array(graph.diagonal())))


def lay_out(graph: Sparse, labels: Array, earlier: Array | None = None) -> Array:
    """Places (n, 2). Given an `earlier` map, each cluster starts near where its samples were."""
    rng, n = np.random.default_rng(0), len(labels)
    graph = graph.copy()
    is_across = np.repeat(labels, np.diff(graph.indptr)) != labels[graph.indices]
    inside = graph.copy()
    graph.data[is_across] *= _ACROSS
    inside.data[is_across] = 0
    inside.eliminate_zeros()

    landmarks, cells = _cells(inside, labels, rng)
    joining = sp.csr_array((np.ones(n, np.float32), (np.arange(n), cells)))
    coarse = joining.T @ graph @ joining
    coarse = neighbour_graph(coarse + coarse.T)
    start = _centres(coarse, labels[landmarks], None if earlier is None else earlier[landmarks])
    start = start[labels[landmarks]] + rng.normal(scale=0.3, size=(len(landmarks), 2))
    placed = _tsne(coarse, start)

    places = placed[cells]
    if n > len(landmarks):
        step = _stochastic(inside + 1e-3 * sp.eye_array(n))
        places = (places + step @ places) / 2 + rng.normal(scale=0.3, size=(n, 2))
    return places


def _stochastic(graph: Sparse) -> Sparse:
    sums = graph.sum(axis=1)
    return sp.csr_array(sp.diags_array(1 / np.where(sums > 1e-30, sums, 1)) @ graph, dtype=np.float32)


def _cells(inside: Sparse, labels: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Landmarks from every cluster, and for each sample the one fewest steps away in its own cluster."""
    n, order = len(labels), rng.permutation(len(labels))
    if n <= _LANDMARKS:
        return np.arange(n), np.arange(n)
    firsts = np.zeros(labels.max() + 1, int)
    firsts[labels[order[::-1]]] = order[::-1]
    landmarks = np.union1d(order[:_LANDMARKS], firsts)
    steps = sp.csr_matrix((2.0 - inside.data, inside.indices, inside.indptr), inside.shape)
    nearest = dijkstra(steps, False, landmarks, return_predecessors=True, min_only=True)[2]
    return landmarks, np.searchsorted(landmarks, np.where(nearest < 0, firsts[labels], nearest))


def _centres(graph: Sparse, labels: Array, earlier: Array | None) -> Array:
    """Evenly spaced spots, dealt out so that linked clusters lie close, or stay where they were."""
    k = labels.max() + 1
    members = _stochastic(sp.csr_array((np.ones(len(labels)), (labels, np.arange(len(labels))))))
    turns = np.arange(k) * np.pi * (3 - 5**0.5)
    radius = np.sqrt(len(labels)) / 2  # about where t-SNE ends, so that few steps are needed
    spots = radius * np.sqrt((np.arange(k) + 0.5) / k)[:, None] * np.c_[np.cos(turns), np.sin(turns)]
    if earlier is not None:
        wanted = members @ earlier
    else:
        links = np.sqrt((members @ graph @ members.T).toarray())
        np.fill_diagonal(links, 0)
        links += links.T
        wanted = np.linalg.eigh(np.diag(links.sum(axis=1)) - links)[1][:, np.array([1, 2]) % k]
    return spots[linear_sum_assignment(wanted @ spots.T, maximize=True)[1]]


def _tsne(graph: Sparse, start: Array) -> Array:
    reach = graph.toarray()
    for _ in range(2):  # walks of up to three steps rank more neighbours than the graph holds
        reach += graph @ reach
    distances = np.sqrt(np.log(8 / (reach + reach.T + 1e-7)).clip(0))
    np.fill_diagonal(distances, 0)
    from sklearn.manifold import TSNE  # it is slow to import, and a table needs no map

    tsne = TSNE(
        perplexity=min(20, max(len(start) / 4, 1)),
        metric="precomputed",
        init=start,
        early_exaggeration=1.5,
        learning_rate=max(len(start) / 8, 5),
        max_iter=250,
        angle=0.8,
    )
    return tsne.fit_transform(distances)
