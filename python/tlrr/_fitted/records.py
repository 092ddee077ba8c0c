"""The vocabulary of saved models. A stored name never changes.

When a working class renames a field, its entry here becomes ``stored_name="new_name"``.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from .._assignment.subspace_vote import SubspaceVote
from .._batches.alignment import Alignment
from .._graph.coordinates import Frames, RankFrame, StandardFrame, TermFrame
from .._graph.distances import Metric
from .._graph.fusion import Fusion, ViewMap
from .._numerics.factored import FactoredMatrix
from .._supervision.constraints import Constraints
from .inputs import Inputs
from .outlier_scorer import OutlierScorer
from .prediction import Predictor

FORMAT_VERSION = 5


class Record(NamedTuple):
    kind: Any
    fields: dict[str, str]
    dropped: tuple[str, ...] = ()  # caches that an earlier format held


def _fields(*names: str, **renamed: str) -> dict[str, str]:
    return {name: name for name in names} | renamed


RECORDS = {
    "constraints": Record(Constraints, _fields("labels", "classes", "must_link", "cannot_link")),
    "factored": Record(FactoredMatrix, _fields("left", "right", "correction")),
    "frames": Record(Frames, _fields("axes", "standard", "rank", "terms")),  # the last two from format 5 on
    "rank_frame": Record(RankFrame, _fields("quantiles")),
    "term_frame": Record(TermFrame, _fields("rarity", "axes")),
    "standard_frame": Record(StandardFrame, _fields("centre", "spread", "axes")),
    "metric": Record(Metric, _fields("family", "centre", "transform")),
    "view_map": Record(ViewMap, _fields("frames", "centre", "scale")),
    "fusion": Record(Fusion, _fields("maps", "weights", "covariance")),
    "vote": Record(SubspaceVote, _fields("factors")),
    "gate": Record(OutlierScorer, _fields("rows", "weights", "offset")),
    "inputs": Record(
        Inputs, _fields("samples", "present", "unrelated", "batches", "count"), dropped=("lessons",)
    ),
    "alignment": Record(
        Alignment,
        _fields("frames", "centre", "mixing", "locating", "restoring", "centres", "noise")
        | _fields("shifts", "slots", "drifts", "trust"),
    ),
    "predictor": Record(
        Predictor,
        _fields("frames", "coordinates", "metrics", "weights", "scores", "probabilities")
        | _fields("vote", "vote_metric", "vote_weight", "largest_entry"),
    ),
}
STATE = (
    _fields("labels_", "classes_", "confidence_", "outlier_scores_", "suspect_constraints_", "n_clusters_")
    | _fields("representation_", "augmented_constraints_", "affinity_matrix_", "lam_", "beta_", "scale_")
    | _fields("n_iter_", "history_", "n_features_in_", "_given", "_predictor")
    # From format 2 on:
    | _fields("cluster_counts_", "view_widths_", "_sources", "_fusion")
    | _fields("_reading")  # how a file or a data frame became features
    # From format 4 on:
    | _fields("_junk", "_alignment", "_batch_names", "_names", "_class_numbers", _gate="_scorer")
    | _fields("_inputs")  # what an update fits again
    | _fields("_origin")  # the command line's ids and flags
)
