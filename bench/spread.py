"""tlrr.dask, on a scheduler and workers in their own processes: python bench/spread.py [accuracy] [growth]"""

from __future__ import annotations

import os
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
from distributed import Client

import tlrr.dask
from measure import peak_memory, print_table, timed
from problems import Array, first_labels, photo_library, small_modes, tailed_subspaces
from tlrr.datasets import draw_labels


@contextmanager
def cluster(workers: int) -> Iterator[tuple[Client, list[subprocess.Popen[bytes]]]]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = str(probe.getsockname()[1])
    address, common = f"tcp://127.0.0.1:{port}", ["--host", "127.0.0.1", "--no-dashboard"]
    commands = [["scheduler", "--port", port, "--dashboard-address", "127.0.0.1:0"]]
    commands += workers * [["worker", address, "--nthreads", "1", "--no-nanny", "--memory-limit", "4GiB"]]
    env = os.environ | {"MALLOC_TRIM_THRESHOLD_": "65536"}  # as Dask's nanny would set it
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *command, *common], env=env, stderr=subprocess.DEVNULL
        )
        for command in commands
    ]
    try:
        with Client(address, timeout=60) as client:
            client.wait_for_workers(workers)
            client.run(exec, "import tlrr.dask")
            yield client, processes[1:]
    finally:
        for process in processes:
            process.kill()


def spread_fit(path: str, y: Array, k: int, workers: int, kill_after: float = 0) -> tuple[Array, float, int]:
    """The labels, the seconds, and the largest worker's peak in MiB."""
    with cluster(workers) as (client, processes):
        if kill_after:
            threading.Timer(kill_after, processes[0].kill).start()
        found, seconds = timed(
            tlrr.dask.fit, da.from_zarr(path), y, n_clusters=k, client=client, random_state=0
        )
        statuses = client.run(Path("/proc/self/status").read_text).values()
        return (
            found.labels_.compute(),
            seconds,
            max(int(text.split("VmHWM:")[1].split()[0]) for text in statuses) // 1024,
        )


@contextmanager
def stored(X: Array) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        da.from_array(X, (20_000, -1), name=False).to_zarr(path := f"{folder}/X.zarr")
        yield path


def compare(name: str, X: Array, truth: Array) -> dict[str, Any]:
    k, y = int(truth.max()) + 1, draw_labels(truth, 0.05, random_state=0)
    alone, alone_seconds = timed(tlrr.TensorLRR(k, random_state=0).fit_predict, X, y)
    with stored(X) as path:
        labels, seconds, _ = spread_fit(path, y, k, 2)
        is_same = bool((spread_fit(path, y, k, 2, 0.7 * seconds)[0] == labels).all())
    row = {"data": name, "one machine": np.mean(alone == truth), "its seconds": alone_seconds}
    return row | {"Dask": np.mean(labels == truth), "two workers (s)": seconds, "same after a kill": is_same}


def accuracy() -> None:
    problems = {"60 subspaces": tailed_subspaces(40_000, 60), "small modes": small_modes(40_000, 20)}
    print_table([compare(name, X, truth) for name, (X, truth) in problems.items()])


def growth() -> None:
    """The client is a fresh process, which never holds the samples."""
    rows = []
    for n in (100_000, 400_000):
        X, truth = photo_library(n, 2000)
        with stored(X) as path:
            (labels, seconds, peak), own_peak = peak_memory(spread_fit, path, first_labels(truth, 2), 2000, 2)
        rows.append(
            {"n": n, "seconds": seconds, "accuracy": np.mean(labels == truth)}
            | {"client's peak (MiB)": own_peak // 2**20, "worker's peak (MiB)": peak}
        )
    print_table(rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (accuracy, growth)}
    for name in sys.argv[1:] or parts:
        parts[name]()
