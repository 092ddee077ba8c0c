"""What a reader is asked for, what it returns, and what the readers share."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from .._columns.table import AbsentColumnError
from .._numerics.types import Array, Samples, Sparse

TOO_LARGE = "save the numbers as .npy, or use --scheduler with Parquet, Zarr or .npy"


@dataclass(frozen=True)
class Request:
    id_column: str | None = None
    label_column: str | None = None
    batch_column: str | None = None
    labels: Sequence[Path] = ()
    unknown: Sequence[str] = ()
    none: str | None = None  # the label that means "in no group"
    folder_labels: bool = True  # the subfolders of photos name their classes
    text_column: str | None = None
    embed: str | None = None  # a model, or "" for the default
    columns: Sequence[str] = ()
    ignore: Sequence[str] = ()
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    header: bool | None = None
    views: Sequence[Path] = ()  # further files about the same samples
    variable: str | None = None
    transpose: bool = False
    cube: bool | None = None
    spatial: bool = True  # a cube's pixels are blended with their like neighbours
    on_workers: bool = False  # X is to be a Dask array, if the format lets workers read it in parts
    #: For a saved model: its `Dataset.reading`, and its number of features.
    reading: Mapping[str, Any] = field(default_factory=dict)
    feature_count: int | None = None


class Block(NamedTuple):
    """Features of one kind: numbers, categories, vectors, embedding or pixels."""

    kind: str
    columns: list[str]  # of the input
    features: slice  # of X


class View(NamedTuple):
    """One description of the samples. Those that it lacks are rows of NaN, or of zeros if it is sparse."""

    name: str
    X: Samples


@dataclass(frozen=True)
class Dataset:
    """Everything here has one entry for each row of the input, even an empty one."""

    X: Samples
    ids: list[str]
    labels: list[str | None] | None = None
    features: list[str] | None = None  # where each feature is one named column
    empty: Sequence[int] = ()  # rows with nothing to cluster on
    gaps: Sparse | None = None  # where X holds a filling in place of a value
    blocks: Sequence[Block] = ()
    views: Sequence[View] = ()  # if there are several, they are fitted in place of X
    batches: list[str] | None = None
    has_ids: bool = True  # or else `ids` are row numbers
    #: What a saved model needs in order to read new samples alike. Its keys never change.
    reading: Mapping[str, Any] = field(default_factory=dict)
    thumbnail: Callable[[int], Array] | None = None
    photos: Sequence[Path | None] | None = None  # the files, for the samples that have one
    texts: list[str] | None = None
    wavelengths: Array | None = None
    spectra: Samples | None = None  # of a cube's pixels, to show a person in place of X
    map_shape: tuple[int, int] | None = None  # of a cube, whose pixels are the rows
    #: The input's own columns by name, read on demand.
    columns: Callable[[], dict[str, list[Any]]] = dict
    #: Likewise those of words, used or not, to show a person.
    words: Callable[[], dict[str, list[str]]] = dict


def optional(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(f'this file needs {module.split(".")[0]}: pip install "tlrr[{extra}]"') from error


@contextmanager
def damage_reported(what: str) -> Iterator[None]:
    """Third-party readers have no one error type for a damaged file."""
    try:
        yield
    except (MemoryError, ImportError, PermissionError):
        raise
    except Exception as error:
        raise ValueError(
            f"cannot be read as {what} ({str(error).rstrip('.') or type(error).__name__})"
        ) from error


@contextmanager
def errors_in(path: Path) -> Iterator[None]:
    try:
        yield
    except AbsentColumnError as error:
        raise AbsentColumnError(f"{path}: {error}", error.name) from error
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
