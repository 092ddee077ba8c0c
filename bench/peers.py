"""Other methods that a user could run on the same supervision. Each returns a label for every sample."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import graphlearning
import numpy as np
from sklearn.cluster import spectral_clustering
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.neighbors import kneighbors_graph
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, normalize
from sklearn.semi_supervised import LabelSpreading
from sklearn.svm import SVC
from spectralcluster.constraint import ConstraintPropagation

from problems import Array


def _classifier(model: Any) -> Callable[[Array, Array], Array]:
    return lambda X, y: model.fit(X[y >= 0], y[y >= 0]).predict(X)


def _graph_learner(name: str, **options: Any) -> Callable[[Array, Array], Array]:
    def run(X: Array, y: Array) -> Array:
        graph = kneighbors_graph(X, 11, mode="distance", include_self=True)
        neighbours = graph.indices.reshape(-1, 11), graph.data.reshape(-1, 11) + 1e-9
        weights = graphlearning.weightmatrix.knn(None, 10, knn_data=neighbours)
        return getattr(graphlearning.ssl, name)(weights, **options).fit_predict(
            np.flatnonzero(y >= 0), y[y >= 0]
        )

    return run


SCIKIT_LEARN = {
    "SVC": _classifier(SVC(C=10)),
    "ridge": _classifier(RidgeClassifier()),
    "logistic": _classifier(make_pipeline(StandardScaler(), LogisticRegression(max_iter=300))),
    "LabelSpreading": lambda X, y: LabelSpreading("knn", alpha=0.9, max_iter=100).fit(X, y).transduction_,
}
# Poisson's default solver does not converge on a graph in several pieces.
GRAPH_LEARNING = {
    "Laplace": _graph_learner("laplace"),
    "Poisson": _graph_learner("poisson", solver="gradient_descent", max_iter=300),
}


def accuracies(method: Callable[[Array, Array], Array], X: Array, y: Array, truth: Array) -> list[float]:
    """On the raw samples and on unit-length ones, with the given labels counted as right."""
    return [
        np.mean(np.where(y >= 0, y, method(form, y)) == truth) for form in (X.astype(float), normalize(X))
    ]


def constraint_propagation(X: Array, k: int, must_link: Array, cannot_link: Array) -> Array:
    graph = kneighbors_graph(normalize(X), int(np.log2(len(X))) + 1, mode="distance")
    graph.data = np.exp(-((graph.data / graph.data.mean()) ** 2))
    signs = np.zeros(graph.shape)
    signs[tuple(must_link.T)], signs[tuple(cannot_link.T)] = 1, -1
    affinity = ConstraintPropagation().adjust_affinity((graph + graph.T).toarray() / 2, signs + signs.T)
    return spectral_clustering(np.maximum(affinity + affinity.T, 0), n_clusters=k, random_state=0)
