"""Motion tracks from pairs: simulated points on three rigid objects, which overlap in the image."""

import numpy as np
from scipy.spatial.transform import Rotation

from tlrr import TensorLRR
from tlrr.datasets import draw_pairs
from tlrr.metrics import clustering_accuracy

rng = np.random.default_rng(0)
objects = []
for _ in range(3):
    points, spin, drift = rng.normal(size=(80, 3)), rng.normal(0, 0.05, 3), rng.normal(0, 0.05, 2)
    frames = [Rotation.from_rotvec(time * spin).apply(points)[:, :2] + time * drift for time in range(25)]
    objects.append(np.hstack(frames))  # a row holds one point's x and y in every frame
X, truth = np.vstack(objects) + rng.normal(0, 0.02, (240, 50)), np.repeat(range(3), 80)

same, different = draw_pairs(truth, 15, random_state=0)
labels = TensorLRR(3, random_state=0).fit_predict(X, must_link=same, cannot_link=different)
print(f"accuracy from 30 pairs: {clustering_accuracy(truth, labels):.3f}")
