"""The budgets. They bound time and memory, and no result should depend much on them."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass
class Config:
    #: More samples are cut into regions. Beyond, the solver's iterates outgrow a laptop.
    most_samples: int = 200_000
    #: So are more clusters than this, among more than `few_samples`.
    most_clusters: int = 150
    few_samples: int = 5000
    #: So many samples then stand for all, where distances are learned or batches aligned.
    sample_size: int = 10_000
    #: The clusters that a region aims at, its fewest samples, and its halo's samples of each other cluster.
    region_clusters: int = 60
    least_region: int = 2000
    halo_each: int = 60
    #: The samples and the held-out answers by which the distances are weighed.
    weighing_samples: int = 2000
    weighing_answers: int = 400
    #: The distances that make the graph, for few samples and for more than `few_samples`.
    distances: tuple[int, int] = (3, 2)
    faintest_distance: float = 0.2  # of the largest weight
    #: The axes on which the tree measures centres and spreads.
    tree_axes: int = 32
    #: The share of each cluster that is taken as labelled, in each round of self-training.
    rounds: tuple[float, ...] = (0.5, 0.8, 0.9)
    settled: float = 0.001  # a round that moves fewer of the samples is the last
    #: An unnamed cluster gets stand-in labels at the user's rate of labelling, or else at this one.
    stand_in_rate: float = 0.1
    least_rate: float = 0.01
    fewest_stand_ins: int = 3
    #: The solver's basis widens with each exact pair and direction.
    exact_pairs: int = 300
    directions: int = 88
    #: What the kernel and the forest learn from.
    kernel_labels: int = 800
    forest_labels: int = 30_000
    trees: int = 100
    #: The samples on which flats and a single cloud are sought.
    shape_samples: int = 600

    def needs_regions(self, n_samples: int, n_clusters: int) -> bool:
        has_many_scores = n_samples > self.few_samples and n_clusters > self.most_clusters
        return n_samples > self.most_samples or has_many_scores


CONFIG = Config()
