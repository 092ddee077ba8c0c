"""Faces from a few labels: 15 people under changing light, with 5% of the photographs named."""

from tlrr import TensorLRR, datasets
from tlrr.metrics import clustering_accuracy

X, truth = datasets.load("YaleB")
y = datasets.load_draw("YaleB", fraction=0.05)

for name, model in {
    "untuned default": TensorLRR(15, random_state=0),
    "published method, tuned": TensorLRR.paper(15, lam=1, beta=0, lrr_lam=1, random_state=0),
}.items():
    print(f"{name}: {clustering_accuracy(truth, model.fit_predict(X, y)):.3f}")
