"""Saved models: a zip archive of one JSON manifest and plain arrays. docs/api.md describes the format."""

from __future__ import annotations

import json
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .. import __version__
from .._atomic import atomic_file
from .._numerics.memory import require_memory
from .._numerics.types import Array
from .records import FORMAT_VERSION, RECORDS, STATE

_MANIFEST = "manifest.json"
_RECORD_NAMES = {record.kind: name for name, record in RECORDS.items()}


class SavedModel(NamedTuple):
    estimator: str
    parameters: dict[str, Any]
    state: dict[str, Any]  # by the estimator's attribute
    feature_names: list[str] | None


def write_model(path: str | os.PathLike[str], model: SavedModel) -> None:
    arrays: dict[int, Array] = {}
    manifest = {
        "format": "tlrr-model",
        "version": FORMAT_VERSION,
        "written_by": __version__,
        "estimator": model.estimator,
        "feature_names": model.feature_names,
        "parameters": _encode(model.parameters, arrays),
        "state": _encode(
            {stored: model.state[name] for stored, name in STATE.items() if name in model.state}, arrays
        ),
    }
    with atomic_file(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(_MANIFEST, json.dumps(manifest, indent=1))
        for number, array in enumerate(arrays.values()):
            entry = zipfile.ZipInfo(f"{number}.npy")
            if 4 * np.count_nonzero(array) < array.size or array.dtype.kind == "U":
                entry.compress_type = zipfile.ZIP_DEFLATED
            with archive.open(entry, "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def read_model(path: str | os.PathLike[str]) -> SavedModel:
    with open(path, "rb") as file, damage_refused(path):
        archive = zipfile.ZipFile(file)
        # A damaged size must not pass for a shortage of memory: stored members cannot outgrow the file.
        unpacked = sum(item.file_size for item in archive.infolist() if item.compress_type)
        require_memory(os.fstat(file.fileno()).st_size + unpacked, "open the model on a larger machine")
        # Checksums first. A damaged array header can ask for too many bytes, or stop short of the check.
        if archive.testzip() is not None:
            raise ValueError("a checksum is wrong")
        manifest = json.loads(archive.read(_MANIFEST))
        if manifest["format"] != "tlrr-model":
            raise ValueError("another format")
        if manifest["version"] <= FORMAT_VERSION:
            return _restore(manifest, archive)
    raise ValueError(
        f"{path} has format version {manifest['version']}, but this tlrr reads up to {FORMAT_VERSION}; "
        f"upgrade tlrr"
    )


@contextmanager
def damage_refused(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:  # damage can show as almost any error
        raise ValueError(f"{path} is not a tlrr model, or is truncated or damaged") from error


def _restore(manifest: dict[str, Any], archive: zipfile.ZipFile) -> SavedModel:
    arrays = {}
    for name in set(archive.namelist()) - {_MANIFEST}:
        with archive.open(name) as member:
            arrays[name] = np.lib.format.read_array(member, allow_pickle=False)
    state = {STATE[stored]: value for stored, value in _decode(manifest["state"], arrays).items()}
    return SavedModel(
        manifest.get("estimator", "TensorLRR"),
        _decode(manifest["parameters"], arrays),
        state,
        manifest["feature_names"],
    )


def _encode(value: Any, arrays: dict[int, Array]) -> Any:
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            raise ValueError("only a model whose labels are numbers or strings can be saved")
        arrays.setdefault(id(value), value)
        return {"type": "array", "file": f"{list(arrays).index(id(value))}.npy"}
    if isinstance(value, list):
        return [_encode(item, arrays) for item in value]
    if sp.issparse(value):
        kind, items = "csr", {name: getattr(value, name) for name in ("data", "indices", "indptr")}
        items["shape"] = list(value.shape)
    elif type(value) in _RECORD_NAMES:
        kind = _RECORD_NAMES[type(value)]
        items = {stored: getattr(value, name) for stored, name in RECORDS[kind].fields.items()}
    elif isinstance(value, dict):
        kind, items = "mapping", value
    else:
        return value.item() if isinstance(value, np.generic) else value
    return {"type": kind, "items": {name: _encode(item, arrays) for name, item in items.items()}}


def _decode(value: Any, arrays: dict[str, Array]) -> Any:
    if isinstance(value, list):
        return [_decode(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    if value["type"] == "array":
        return arrays[value["file"]]
    items = {name: _decode(item, arrays) for name, item in value["items"].items()}
    if value["type"] == "mapping":
        return items
    if value["type"] == "csr":
        matrix = sp.csr_array((items["data"], items["indices"], items["indptr"]), tuple(items["shape"]))
        matrix.check_format()
        return matrix
    record = RECORDS[value["type"]]
    return record.kind(
        **{record.fields[stored]: item for stored, item in items.items() if stored not in record.dropped}
    )
