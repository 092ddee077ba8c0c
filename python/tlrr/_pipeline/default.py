"""The untuned default."""

from __future__ import annotations

import numpy as np

from .._assignment.enforcement import enforce, impose
from .._assignment.numbering import cluster_order, fill_empty_clusters
from .._assignment.subspaces import Subspaces, find_exact
from .._evidence.confidence import calibrated_scores
from .._evidence.contenders import Problem, contend
from .._evidence.contest import hold_trials, judge
from .._evidence.screening import rank_suspects, screen
from .._numerics.scores import favouring, margins, softmax
from .._numerics.types import Array
from .._supervision.constraints import Constraints
from .memo import Memo
from .predictors import default_predictor, with_vote
from .records import Options, Result
from .steps import Data, Survey, metric_of_z, pending_solve


def fit_default(
    data: Data,
    survey: Survey,
    given: Constraints,
    taught: Constraints,
    options: Options,
    rng: np.random.Generator,
    memo: Memo,
) -> Result:
    """`taught` is what was `given`, with the classes that its pairs imply."""
    k, coordinates = survey.counts[0], data.geometry.coordinates
    kept, learned, doubts = screen(survey.learned, taught, k, rng, soft=options.soft)

    solved = memo.until_answers_double("solved", lambda: pending_solve(data, kept, learned, options))
    by_z = metric_of_z(data, solved()) if learned.suggests_subspaces else None
    subspaces = Subspaces(by_z.embed(coordinates) if by_z else None, find_exact(coordinates, kept, k, rng))

    problem = Problem(learned, subspaces, kept, kept, k)
    contenders = contend(problem, rng)
    verdict = memo.lessons.verdict = memo.lessons.verdict or judge(contenders, hold_trials(problem, rng))
    scores = calibrated_scores(contenders, verdict, kept, counted=options.n_clusters is None)
    scores[data.empty] = 0

    labels, probabilities, order = _decided(scores, kept, naming=kept if options.soft else given)
    predictor = default_predictor(data, contenders.learned, probabilities)
    return Result(
        labels,
        survey.counts,
        contenders.learned.edges,
        with_vote(predictor, contenders.vote, by_z, verdict.subspace_weight, order),
        solved,
        rank_suspects(taught, doubts, labels),
        is_solved=by_z is not None,
        has_empty_rows=bool(data.empty.any()),
        consensus=contenders.consensus,
    )


def _decided(scores: Array, binding: Constraints, naming: Constraints) -> tuple[Array, Array, Array]:
    """The clusters and their probabilities in the final numbering, and the scores' column for each."""
    scores, k = impose(scores, binding), scores.shape[1]
    sureness = np.where(binding.implied_labels >= 0, np.inf, margins(scores))
    labels = fill_empty_clusters(enforce(scores, binding), k, binding.groups, sureness)
    order = cluster_order(labels, k, naming)
    labels = np.argsort(order)[labels]
    return labels, favouring(softmax(scores[:, order]), labels), order
