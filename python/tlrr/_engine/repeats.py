"""Repeated rows are fitted once. Otherwise each would be all of its own neighbours."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from .._numerics.factored import FactoredMatrix
from .._numerics.types import Array, Sparse
from .._supervision.constraints import Constraints
from .._supervision.sampling import restricted
from .records import Earlier, Known, Result, Solved
from .store import Store, fingerprints

_FEWEST_ROWS = 10
_CAPPED_FROM = 0.99  # a quantile of the numbers of copies


@dataclass(frozen=True)
class Repeats:
    kept: Array  # the first row of each kind, in order
    source: Array  # for every row, its place in `kept`

    def restrict(self, known: Known) -> Known:
        """What is known of any copy is known of all."""
        return Known(
            self.answers(known.given),
            np.bincount(self.source, known.unrelated) > 0,
            None if known.batches is None else known.batches[self.kept],
            known.batch_names,
            known.earlier and self._earlier(known.earlier),
            self._masses(),
        )

    def _masses(self) -> Array | None:
        """Or rare rows between groups of ratings would count as much as common ones.

        They are capped, so that a few rows with very many copies do not take up the whole graph.
        """
        copies = np.bincount(self.source)
        most = np.quantile(copies, _CAPPED_FROM, method="lower")
        return np.minimum(copies, most).astype(np.float32) if most > 1 else None

    def _earlier(self, earlier: Earlier) -> Earlier:
        old = self.kept[self.kept < len(earlier.labels)]
        copies = np.bincount(self.source[: len(earlier.labels)])
        return replace(earlier, labels=earlier.labels[old], confidence=earlier.confidence[old], copies=copies)

    def answers(self, constraints: Constraints) -> Constraints:
        labels = np.full(len(self.kept), -1, np.int32)
        labels[self.source[constraints.labelled]] = constraints.labels[constraints.labelled]
        return replace(restricted(constraints, self.kept), labels=labels)

    def expand(self, result: Result) -> Result:
        source, held = self.source, self.kept[result.rows]
        expanded = replace(
            result,
            labels=result.labels[source],
            confidence=result.confidence[source],
            suspects=self.kept[result.suspects],
            rows=held,
        )
        if not result.holds_all:
            return expanded
        copies = np.flatnonzero(self.kept[source] != np.arange(len(source)))
        ties = sp.csr_array(
            (np.ones(len(copies), np.float32), (copies, self.kept[source[copies]])), (len(source),) * 2
        )
        affinity, solved = self._placed(result.affinity) + ties + ties.T, self._expanded(result.solved)
        return replace(
            expanded, rows=np.arange(len(source)), sources=source, affinity=affinity, solved=solved
        )

    def _expanded(self, solved: Solved) -> Solved:
        source, solution = self.source, solved.solution
        shares = 1 / np.bincount(source)[source]  # so that X ≈ XZ still holds
        solution = replace(
            solution,
            representations=[self._spread(z, shares) for z in solution.representations],
            augmented_constraints=self._spread(solution.augmented_constraints, np.ones(len(source))),
            view_error_lengths=solution.view_error_lengths[:, source],
        )
        return Solved(solution, solved.outlier_scores[source])

    def _spread(self, matrix: FactoredMatrix, shares: Array) -> FactoredMatrix:
        left = np.eye(len(self.kept), dtype=matrix.dtype) if matrix.left is None else matrix.left
        correction = None if matrix.correction is None else self._placed(matrix.correction)
        left = sp.diags_array(shares.astype(left.dtype), format="csr") @ left[self.source]
        return FactoredMatrix(left, matrix.right[self.source], correction)

    def _placed(self, matrix: Sparse) -> Sparse:
        entries = matrix.tocoo()
        return sp.csr_array(
            (entries.data, (self.kept[entries.row], self.kept[entries.col])), (len(self.source),) * 2
        )


def find_repeats(store: Store, known: Known, n_clusters: int | None, soft: bool) -> Repeats | None:
    """Rows that a pair names stay apart, and so do answered copies that disagree or may be overruled."""
    constraints = known.given
    keys = store.fingerprints()
    if known.batches is not None:
        keys = keys + fingerprints(known.batches[:, None], seed=2**31)
    keys = np.unique(keys, return_inverse=True)[1]
    n, rows = len(keys), constraints.labelled
    if keys.max() + 1 == n:
        return None
    label_of = np.full(n, -1)
    label_of[keys[rows]] = constraints.labels[rows]
    disputed = keys[rows][soft | (label_of[keys[rows]] != constraints.labels[rows])]
    disputed = np.append(disputed, keys[known.unrelated])
    alone = np.union1d(constraints.paired, rows[np.isin(keys[rows], disputed)])
    keys[alone] = n + alone
    _, first, kinds = np.unique(keys, return_index=True, return_inverse=True)
    kept = np.sort(first)
    repeats = Repeats(kept, np.searchsorted(kept, first[kinds]))
    enough = len(kept) >= _FEWEST_ROWS and repeats.answers(constraints).groups.max() + 1 >= (n_clusters or 1)
    return repeats if enough and len(kept) < n else None
