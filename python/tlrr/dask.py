"""Clustering of data beyond one machine's memory, on a Dask cluster.

It is the fit by regions, with the passes over the samples, the searches and the regions run by the workers.
The client fits a sample, and holds a sparse graph of all.
"""

from __future__ import annotations

import pickle
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

try:
    import dask.array as da
    from dask.delayed import delayed
    from distributed import Client, get_client
except ImportError as error:
    raise ImportError('tlrr.dask needs Dask: pip install "tlrr[dask]"') from error

from ._assignment.enforcement import warn_of_broken_pairs
from ._estimators import advice
from ._estimators import validation as check
from ._estimators.tensor_lrr import TensorLRR
from ._fitted.prediction import Predictor
from ._graph.coordinates import Frames
from ._graph.fusion import Views
from ._numerics.scores import likeliest
from ._numerics.threads import threads
from ._numerics.types import Array, Samples
from ._pipeline.fitting import fit as fit_in_memory
from ._pipeline.memo import Memo
from ._pipeline.records import Options, Result
from ._pipeline.regional import fit_regions
from ._regions.store import Task
from ._supervision.constraints import Constraints
from ._supervision.sampling import restricted, supervised_sample

__all__ = ["DistributedFit", "fit", "fit_predict"]


@dataclass(frozen=True)
class DistributedFit:
    """`labels_` and `confidence_` are Dask arrays. `model_` holds the rows in `subset_`, for `predict`.

    `suspect_constraints_`, here and in `model_`, numbers the rows of the whole array.
    """

    labels_: Any
    confidence_: Any
    classes_: Array
    model_: TensorLRR
    subset_: Array

    @property
    def suspect_constraints_(self) -> Array:
        return self.model_.suspect_constraints_


def fit_predict(X: Any, y: Any = None, **keywords: Any) -> Any:
    """The `labels_` of `fit`."""
    return fit(X, y, **keywords).labels_


def fit(
    X: Any,
    y: Any = None,
    *,
    must_link: Any = None,
    cannot_link: Any = None,
    client: Client | None = None,
    subset_size: int = 10_000,
    **parameters: Any,
) -> DistributedFit:
    """Cluster a chunked Dask array (n, d) on `client`, or on the current client.

    `y` (in memory or a Dask array) and the pairs are as in `TensorLRR.fit`, and other keywords go to
    `TensorLRR`. `subset_size` rows set the distances; each region has about half as many, or 2,000.
    """
    client = client or get_client()
    X = _by_rows(X, client)
    check.check_number("subset_size", subset_size, whole=True)
    model = TensorLRR(**parameters)
    model._check_parameters()
    y = client.compute(y).result() if isinstance(y, da.Array) else y
    soft = model.constraints == "soft"
    given, k = check.check_supervision(len(X), y, must_link, cannot_link, model.n_clusters, soft=soft)
    advice.about_labels(X, y, given)
    store = _DaskStore(X, client, subset_size)
    options, rng = model._options(k), check.make_rng(model.random_state)
    with threads(model.n_jobs):
        if options.published or len(X) <= subset_size:
            subset, result, labels, confidence = _fit_subset(store, given, options, rng)
        else:
            found = fit_regions(store, given, options, rng)
            subset, result, labels = found.rows, found.sample, found.labels
            confidence = likeliest(found.probabilities)[1]
    if not soft:
        warn_of_broken_pairs(result.suspects, result.counts[0])
    part = restricted(given, subset)
    if not options.published:
        advice.about_result(result, part, counted=k is None)
    model._record(part, result)
    model.n_features_in_ = X.shape[1]
    labels, confidence = (
        da.from_array(values, X.chunks[:1]) for values in (labels.astype(np.int64), confidence.astype(float))
    )
    return DistributedFit(labels, confidence, given.classes, model, subset)


def _fit_subset(
    store: _DaskStore, given: Constraints, options: Options, rng: np.random.Generator
) -> tuple[Array, Result, Array, Array]:
    """Fit a subset, and predict any other rows. The paper's assignment has no form by regions."""
    subset = supervised_sample(given, max(store.sample_size, 30 * len(given.classes)), rng)
    views = Views([store.take(subset)[0]], np.ones((1, len(subset)), bool))
    result = fit_in_memory(views, restricted(given, subset), options, rng, Memo())
    labels, confidence = np.concatenate(list(store.map_chunks(partial(_predict, result.predictor)))).T
    labels[subset], confidence[subset] = result.labels, result.confidence
    return subset, replace(result, suspects=subset[result.suspects]), labels, confidence


def _by_rows(X: Any, client: Client) -> Any:
    if not isinstance(X, da.Array) or X.ndim != 2:
        raise ValueError("X must be a two-dimensional Dask array; data in memory goes to TensorLRR itself")
    if np.isnan(X.shape).any():
        with client.as_current():
            X = X.copy().compute_chunk_sizes()
    return X.rechunk({0: tuple(size for size in X.chunks[0] if size), 1: -1})


class _DaskStore:
    """Each pass reads the chunks anew, so a lost worker takes nothing with it that cannot be redone."""

    def __init__(self, X: Any, client: Client, sample_size: int) -> None:
        self.client, self.sample_size = client, sample_size
        self.starts = np.cumsum([0, *X.chunks[0]])
        blocks = X.to_delayed().ravel()
        self.chunks = [
            delayed(_checked)(block, start) for block, start in zip(blocks, self.starts, strict=False)
        ]

    def take(self, rows: Array) -> tuple[Samples, None]:
        parts = [delayed(_take)(self.chunks[chunk], inside) for chunk, inside in self._split(rows).items()]
        taken = list(self._results(parts))
        return sp.vstack(taken, format="csr") if sp.issparse(taken[0]) else np.concatenate(taken), None

    def map_chunks(self, work: Callable[[Samples], Any]) -> Iterator[Any]:
        shared = _sealed(work)
        return self._results([delayed(_serially)(shared, chunk) for chunk in self.chunks])

    def map_rows(
        self, frames: Frames, work: Callable[[dict[str, Array], Any], Any], tasks: Sequence[Task]
    ) -> Iterator[Any]:
        project, shared = _sealed(frames.coordinates), _sealed(work)
        projected = [delayed(_serially)(project, chunk) for chunk in self.chunks]
        jobs = []
        for rows, extra in tasks:
            parts = [
                delayed(_take_coordinates)(projected[chunk], inside)
                for chunk, inside in self._split(rows).items()
            ]
            jobs.append(delayed(_serially)(shared, delayed(_joined)(parts), _sealed(extra)))
        return self._results(jobs)

    def _split(self, rows: Array) -> dict[int, Array]:
        """For each chunk that holds some of these sorted rows, their places in it."""
        parts = enumerate(np.split(rows, np.searchsorted(rows, self.starts[1:-1])))
        return {chunk: (part - self.starts[chunk]).astype(np.int32) for chunk, part in parts if len(part)}

    def _results(self, jobs: list[Any]) -> Iterator[Any]:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # it holds row numbers, not samples
            futures = self.client.compute(jobs)[::-1]
        while futures:
            yield futures.pop().result()


def _sealed(value: Any) -> Any:
    """A value that is sent once, and that Dask does not look into."""
    return delayed(pickle.loads)(pickle.dumps(value))


# The rest runs on the workers.


def _serially(work: Callable[..., Any], *arguments: Any) -> Any:
    with threads(1):  # the tasks already fill the cores
        return work(*arguments)


def _checked(chunk: Any, start: int) -> Samples:
    # Chunks of the `sparse` package are not SciPy's, but convert to them.
    return check.check_samples(
        chunk.tocsr() if hasattr(chunk, "tocsr") else chunk, fitting=False, first_row=start
    )


def _take(chunk: Samples, rows: Array) -> Samples:
    return chunk[rows]


def _take_coordinates(coordinates: dict[str, Array], rows: Array) -> dict[str, Array]:
    return {family: points[rows] for family, points in coordinates.items() if family != "subspace"}


def _joined(parts: list[dict[str, Array]]) -> dict[str, Array]:
    joined = {family: np.concatenate([part[family] for part in parts]) for family in parts[0]}
    return joined | {"subspace": joined["direction"]}


def _predict(predictor: Predictor, chunk: Samples) -> Array:
    """A column each of clusters and confidences."""
    return predictor.predict(chunk, lambda probabilities: np.column_stack(likeliest(probabilities)))[0]
