"""Clustering of data beyond one machine's memory, on a Dask cluster.

It is the fit by regions. The client fits a sample and holds a few numbers for each row; the workers hold the
graph and the scores, and do all the rest.
"""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

try:
    import dask.array as da
    from distributed import Client, get_client
except ImportError as error:
    raise ImportError('tlrr.dask needs Dask: pip install "tlrr[dask]"') from error

from ._distributed.store import DaskStore, by_rows
from ._engine.fit import fit as fit_store
from ._engine.label_doubt import label_doubt
from ._engine.records import Known
from ._engine.warm_start import WarmStart
from ._estimators import advice
from ._estimators import validation as check
from ._estimators.knowledge import Past, Told, first_known
from ._estimators.result import FitResult, fit_result
from ._estimators.tensor_lrr import TensorLRR
from ._graph.fusion import Views
from ._numerics.scores import membership
from ._numerics.threads import threads
from ._numerics.types import Array
from ._supervision.sampling import restricted

__all__ = ["DistributedFit", "fit", "fit_predict"]


class _Whole(NamedTuple):
    store: DaskStore
    past: Past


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
    _whole: _Whole | None = field(default=None, repr=False, compare=False)

    @property
    def suspect_constraints_(self) -> Array:
        return self.model_.suspect_constraints_

    @property
    def result_(self) -> FitResult:
        """As in `TensorLRR`, for all rows. Its arrays are NumPy's."""
        past = self._on_the_cluster().past
        return fit_result(self.model_.result_.names, past.labels, past.known.given, past.class_numbers)

    @cached_property
    def label_doubt_(self) -> Array:
        """As in `TensorLRR`. The labelled rows are brought to this computer."""
        (store, past), model = self._on_the_cluster(), self.model_
        rows = np.union1d(past.known.given.labelled, self.subset_)
        X, doubt = store.take(rows)[0], np.full(len(past.labels), np.nan)
        with threads(model.n_jobs):
            if model._alignment is not None and past.known.batches is not None:
                X = model._alignment.apply(X, past.known.batches[rows])
            predictor = replace(
                model._predictor,
                coordinates=model._predictor.frames.coordinates(X),
                probabilities=membership(past.labels[rows], past.n_clusters).T.tocsr(),
            )
            doubt[rows] = label_doubt(predictor, restricted(past.known.given, rows), past.class_numbers)
        return doubt

    def partial_fit(
        self,
        X: Any,
        y: Any = None,
        *,
        must_link: Any = None,
        cannot_link: Any = None,
        unrelated: Any = None,
        batch: Any = None,
    ) -> DistributedFit:
        """A new fit, of the rows so far and those of this Dask array, as by `TensorLRR.partial_fit`."""
        (store, past), model = self._on_the_cluster(), copy(self.model_)
        X, client = by_rows(X, store.client), store.client
        if X.shape[1] != model.n_features_in_:
            raise ValueError(f"X has {X.shape[1]} features, but the model needs {model.n_features_in_}")
        told = _computed(Told(y, must_link, cannot_link, unrelated, batch), client)
        known, k = past.grown(len(X), told, model.n_clusters, soft=model.constraints == "soft")
        store = DaskStore(da.concatenate([store.X, X]), client, store.sample_size)
        return _fit(model, store, known, k)

    def _on_the_cluster(self) -> _Whole:
        if self._whole is None:
            raise ValueError("a pickled fit has lost its Dask array; fit again, or use its model_")
        return self._whole

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_whole": None}  # a client cannot be pickled


def fit_predict(X: Any, y: Any = None, **keywords: Any) -> Any:
    """The `labels_` of `fit`."""
    return fit(X, y, **keywords).labels_


def fit(
    X: Any,
    y: Any = None,
    *,
    must_link: Any = None,
    cannot_link: Any = None,
    unrelated: Any = None,
    batch: Any = None,
    client: Client | None = None,
    subset_size: int = 10_000,
    **parameters: Any,
) -> DistributedFit:
    """Cluster a chunked Dask array (n, d) on `client`, or on the current client.

    `y`, the pairs, `unrelated` and `batch` are as in `TensorLRR.fit`, in memory or as Dask arrays. Other
    keywords go to `TensorLRR`. `subset_size` rows set the distances; each region has about half as many,
    or 2,000.
    """
    client = client or get_client()
    X = by_rows(X, client)
    check.check_number("subset_size", subset_size, whole=True)
    model = TensorLRR(**parameters)
    model._check_parameters()
    told = _computed(Told(y, must_link, cannot_link, unrelated, batch), client)
    known, k = first_known(len(X), told, model.n_clusters, soft=model.constraints == "soft")
    advice.about_labels(X, told.y, known.given)
    return _fit(model, DaskStore(X, client, subset_size), known, k)


def _computed(told: Told, client: Client) -> Told:
    return Told(*(client.compute(each).result() if isinstance(each, da.Array) else each for each in told))


def _fit(model: TensorLRR, store: DaskStore, known: Known, n_clusters: int | None) -> DistributedFit:
    options = model._options(n_clusters, known)
    with threads(model.n_jobs):
        found = fit_store(store, known, options, check.make_rng(model.random_state), WarmStart())
        rows, part = found.rows, known.among(found.rows)
        advice.about_fit(
            replace(found, labels=found.labels[rows], confidence=found.confidence[rows]), part, options
        )
    model._record(Views([store.take(rows)[0]], np.ones((1, len(rows)), bool)), part, found)
    model.n_features_in_ = store.X.shape[1]
    past = Past(known, found.labels, found.confidence, model.n_clusters_, model._numbers_of_classes)
    labels, confidence = (
        da.from_array(values, store.X.chunks[:1])
        for values in (found.labels.astype(np.int64), found.confidence.astype(float))
    )
    return DistributedFit(labels, confidence, known.given.classes, model, rows, _Whole(store, past))
