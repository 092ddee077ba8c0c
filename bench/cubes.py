"""Accuracy on cubes from five labels a class, with and without the pixels' places.

Indian Pines (Baumgardner, Biehl and Landgrebe 2015) comes from TensorLy's wheel: pip install tensorly
"""

from __future__ import annotations

import argparse
import contextlib
import io
import tempfile
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d

from measure import print_table, timed
from tlrr._cli import main as tlrr


def indian_pines() -> tuple[np.ndarray, np.ndarray]:
    from tensorly.datasets import load_indian_pines

    scene = load_indian_pines()
    return np.asarray(scene.tensor), np.asarray(scene.ticks[0])


def thin_and_small() -> tuple[np.ndarray, np.ndarray]:
    """Two fields, with roads one pixel wide, ponds of 3×3, and lone trees."""
    rng = np.random.default_rng(0)
    truth = np.ones((60, 60), int)
    truth[:, 30:] = 2
    truth[10::20] = truth[np.arange(60), np.arange(60)] = 3
    for row, column in rng.integers(0, 57, (14, 2)):
        truth[row : row + 3, column : column + 3] = 4
    truth[tuple(rng.integers(0, 60, (2, 60)))] = 5
    spectra = 1 + 0.3 * gaussian_filter1d(rng.normal(size=(6, 50)), 3, axis=1)
    return spectra[truth] * rng.uniform(0.9, 1.1, (60, 60, 1)) + rng.normal(0, 0.1, (60, 60, 50)), truth


SCENES = {"indian-pines": indian_pines, "thin-and-small": thin_and_small}


def accuracies(cube: np.ndarray, truth: np.ndarray, draw: int, flags: list[str]) -> tuple[float, float]:
    """Over the pixels that have a class but no label, and as a mean over the classes."""
    rng, known, classes = np.random.default_rng(draw), np.zeros_like(truth), range(1, truth.max() + 1)
    for number in classes:
        known.flat[rng.choice(np.flatnonzero(truth == number), 5, replace=False)] = number
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()) as errors:
        scene, labels, output = (str(Path(folder, f"{name}.npy")) for name in ("cube", "known", "map"))
        np.save(scene, cube)
        np.save(labels, known)
        if tlrr(["cluster", scene, "--labels", labels, "--output", output, *flags]):
            raise RuntimeError(errors.getvalue())
        right, scored = np.load(output) == truth, (truth > 0) & (known == 0)
    return right[scored].mean(), np.mean([right[scored & (truth == number)].mean() for number in classes])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", nargs="+", choices=SCENES, default=list(SCENES))
    parser.add_argument("--draws", type=int, default=3)
    parser.add_argument("--auto", action="store_true", help="do not give the number of clusters")
    parser.add_argument("--only-spatial", action="store_true")
    options, rows = parser.parse_args(), []
    for name in options.scenes:
        cube, truth = SCENES[name]()
        count = ["--clusters", "auto" if options.auto else str(truth.max())]
        for flags in ([], ["--no-spatial"])[: 1 if options.only_spatial else 2]:
            runs = [timed(accuracies, cube, truth, draw, count + flags) for draw in range(options.draws)]
            overall, by_class = np.array([scores for scores, _ in runs]).T
            rows.append(
                {
                    "scene": name,
                    "flags": " ".join(count + flags),
                    "accuracy": overall.mean(),
                    "worst draw": overall.min(),
                    "mean over classes": by_class.mean(),
                    "seconds": np.mean([seconds for _, seconds in runs]),
                }
            )
    print_table(rows)


if __name__ == "__main__":
    main()
