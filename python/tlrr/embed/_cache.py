"""Vectors kept on disk, in one SQLite file for each model, by the hash of what was embedded."""

from __future__ import annotations

import os
import sqlite3
import sys
import warnings
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pooch
from tqdm import tqdm

from .._numerics.types import Array
from ._encoders import Encoder
from ._remarks import Remark

_TABLE = "CREATE TABLE IF NOT EXISTS vectors (key BLOB PRIMARY KEY, vector BLOB, remarks INTEGER)"


def cached_vectors(
    encoder: Encoder, keys: Sequence[bytes | None], items: Sequence[Any], order: Iterable[int]
) -> tuple[Array, list[Remark]]:
    """The vectors, and what was done to each item. One without a key or a vector gets zeros."""
    found: dict[bytes | None, tuple[bytes, int]] = {}
    with closing(_open(encoder.fingerprint)) as cache:
        with suppress(sqlite3.Error):  # whatever cannot be read is computed again
            for key in set(keys):
                if hit := cache.execute("SELECT vector, remarks FROM vectors WHERE key=?", [key]).fetchone():
                    found[key] = hit
        new = list({keys[row]: row for row in order if keys[row] and keys[row] not in found}.values())
        encoder.expect(len(new))
        pause = 1 if sys.stderr.isatty() else 15  # a log keeps every update
        with tqdm(
            total=len(new), desc="tlrr: embedding", delay=2, leave=False, mininterval=pause
        ) as progress:
            for start in range(0, len(new), encoder.batch):
                rows = new[start : start + encoder.batch]
                results = zip(rows, encoder.encode([items[row] for row in rows]), strict=True)
                made = {keys[row]: (_unit(vector), int(remarks)) for row, (vector, remarks) in results}
                found |= made
                with suppress(sqlite3.Error), cache:  # batch by batch, so that a stopped run resumes
                    cache.executemany(
                        "REPLACE INTO vectors VALUES (?, ?, ?)",
                        [(key, *made[key]) for key in made if made[key][0]],
                    )
                progress.update(len(rows))
    entries = [found.get(key, (b"", 0)) for key in keys]
    blank = bytes(max(len(vector) for vector, _ in entries))
    vectors = np.stack([np.frombuffer(vector or blank, "<f4") for vector, _ in entries])
    return vectors, [Remark(remarks) for _, remarks in entries]


def _unit(vector: Array | None) -> bytes:
    if vector is None:
        return b""
    return (vector / (np.linalg.norm(vector) or 1)).astype("<f4").tobytes()


def _open(fingerprint: str) -> sqlite3.Connection:
    folder = Path(os.environ.get("TLRR_CACHE") or pooch.os_cache("tlrr"))
    path = folder / "embeddings" / f"{fingerprint}.sqlite"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        cache = sqlite3.connect(path, timeout=30)
        cache.execute(_TABLE)
    except (OSError, sqlite3.Error) as error:
        warnings.warn(f"{path} is unusable ({error}); delete it, or set TLRR_CACHE", stacklevel=5)
        cache = sqlite3.connect(":memory:")
    return cache
