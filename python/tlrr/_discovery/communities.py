"""A graph's communities at any resolution."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from .._numerics.native import communities
from .._numerics.scores import membership
from .._numerics.types import LARGE, Array, Sparse

COARSEST = -7  # of the levels
_FIRST_PIECES = 5  # octaves below the level of single samples, where a community has about a dozen
_OCTAVES = 2  # between contractions


class _Contraction(NamedTuple):
    level: float  # at which its nodes were communities
    graph: Sparse
    masses: Array
    nodes: Array  # of the samples


class Communities:
    """A large graph is contracted step by step, so that a coarse level only moves whole pieces."""

    def __init__(self, graph: Sparse, masses: Array, seed: int) -> None:
        nodes, level = np.arange(len(masses), dtype=np.int32), np.log2(len(masses)) - _FIRST_PIECES
        self._contractions, self._seed = [_Contraction(np.inf, graph, masses, nodes)], seed
        while len(masses) > LARGE and level > COARSEST:
            pieces = communities(graph, masses, 2**level, seed)
            graph, masses = contracted(graph, masses, pieces)
            nodes = pieces[nodes]
            self._contractions.append(_Contraction(level, graph, masses, nodes))
            level -= _OCTAVES

    def at(self, level: float, draw: int = 0) -> Array:
        """Each sample's community, at a resolution of 2 to the power of `level`."""
        _, graph, masses, nodes = self._contraction_for(level)
        return communities(graph, masses, 2**level, self._seed + draw)[nodes]

    def is_quick(self, level: float) -> bool:
        return len(self._contraction_for(level).masses) <= LARGE

    def _contraction_for(self, level: float) -> _Contraction:
        return [each for each in self._contractions if each.level >= level][-1]


def contracted(graph: Sparse, masses: Array, pieces: Array) -> tuple[Sparse, Array]:
    """The graph with one node for each piece, and those nodes' masses."""
    members = membership(pieces, pieces.max() + 1)
    return sp.csr_array(members @ graph @ members.T), members @ masses
