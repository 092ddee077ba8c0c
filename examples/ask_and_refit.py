"""Ask the most useful questions, and fit again. The true digits stand in for a person."""

from sklearn.datasets import load_digits

from tlrr import TensorLRR
from tlrr.metrics import clustering_accuracy

X, truth = load_digits(return_X_y=True)
model, same, different = TensorLRR(10, random_state=0), [], []
for _ in range(4):
    model.fit(X, must_link=same, cannot_link=different)
    print(f"{len(same) + len(different):3} answers: {clustering_accuracy(truth, model.labels_):.3f}")
    for first, second in model.suggest_pairs(40):
        (same if truth[first] == truth[second] else different).append((first, second))
