"""Saved models: a zip archive of one JSON manifest and plain arrays. docs/api.md describes the format."""

from __future__ import annotations

import json
import os
import zipfile
from dataclasses import fields
from typing import Any

import numpy as np
import scipy.sparse as sp

from . import __version__
from ._constraints import Constraints
from ._estimator import TensorLRR
from ._factored import FactoredMatrix
from ._frames import Frames, StandardFrame
from ._geometry import Metric
from ._memory import require_memory
from ._output import atomic_file
from ._prediction import Predictor
from ._threads import threads
from ._types import Array
from ._voting import SubspaceVote

FORMAT_VERSION = 1
_MANIFEST = "manifest.json"
# These names and the fields of these types are the format: a change needs a new version and a migration.
_RECORDS: dict[str, Any] = {
    "constraints": Constraints,
    "factored": FactoredMatrix,
    "frames": Frames,
    "standard_frame": StandardFrame,
    "metric": Metric,
    "predictor": Predictor,
    "vote": SubspaceVote,
}
_RECORD_NAMES = {kind: name for name, kind in _RECORDS.items()}
_STATE = [
    "labels_",
    "classes_",
    "confidence_",
    "outlier_scores_",
    "suspect_constraints_",
    "representation_",
    "augmented_constraints_",
    "affinity_matrix_",
    "lam_",
    "beta_",
    "scale_",
    "n_clusters_",
    "n_iter_",
    "history_",
    "n_features_in_",
    "_given",
    "_predictor",
]


def save(model: TensorLRR, path: str | os.PathLike[str]) -> None:
    arrays: dict[int, Array] = {}
    parameters = model.get_params()
    if not isinstance(model.random_state, int | np.integer):
        parameters["random_state"] = None  # a generator has moved on since the fit
    names = getattr(model, "feature_names_in_", None)
    manifest = {
        "format": "tlrr-model",
        "version": FORMAT_VERSION,
        "written_by": __version__,
        "feature_names": None if names is None else list(names),
        "parameters": _encode(parameters, arrays),
        "state": _encode({name: getattr(model, name) for name in _STATE}, arrays),
    }
    with atomic_file(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr(_MANIFEST, json.dumps(manifest, indent=1))
        for number, array in enumerate(arrays.values()):
            with archive.open(f"{number}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def _encode(value: Any, arrays: dict[int, Array]) -> Any:
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            raise ValueError("only a model whose labels are numbers or strings can be saved")
        arrays.setdefault(id(value), value)
        return {"type": "array", "file": f"{list(arrays).index(id(value))}.npy"}
    if isinstance(value, list):
        return [_encode(item, arrays) for item in value]
    if sp.issparse(value):
        kind, items = (
            "csr",
            {
                "data": value.data,
                "indices": value.indices,
                "indptr": value.indptr,
                "shape": list(value.shape),
            },
        )
    elif type(value) in _RECORD_NAMES:
        kind, items = (
            _RECORD_NAMES[type(value)],
            {field.name: getattr(value, field.name) for field in fields(value)},
        )
    elif isinstance(value, dict):
        kind, items = "mapping", value
    else:
        return value.item() if isinstance(value, np.generic) else value
    return {"type": kind, "items": {name: _encode(item, arrays) for name, item in items.items()}}


def load(path: str | os.PathLike[str]) -> TensorLRR:
    """Open a model that `TensorLRR.save` wrote. Nothing in the file is executed."""
    with open(path, "rb") as file:
        try:
            archive = zipfile.ZipFile(file)
            require_memory(
                sum(item.file_size for item in archive.infolist()), "open the model on a larger machine"
            )
            manifest = json.loads(archive.read(_MANIFEST))
            if manifest["format"] != "tlrr-model":
                raise ValueError("another format")
            if manifest["version"] <= FORMAT_VERSION:
                return _restore(manifest, archive)
        except MemoryError:
            raise
        except Exception as error:  # damage can show as almost any error
            raise ValueError(f"{path} is not a tlrr model, or is truncated or damaged") from error
    raise ValueError(
        f"{path} has format version {manifest['version']}, but this tlrr reads up to {FORMAT_VERSION}; "
        f"upgrade tlrr"
    )


def _restore(manifest: dict[str, Any], archive: zipfile.ZipFile) -> TensorLRR:
    arrays = {}
    for name in set(archive.namelist()) - {_MANIFEST}:
        with archive.open(name) as member:
            arrays[name] = np.lib.format.read_array(member, allow_pickle=False)
    model, state = TensorLRR(**_decode(manifest["parameters"], arrays)), _decode(manifest["state"], arrays)
    for name in _STATE:
        setattr(model, name, state[name])
    if manifest["feature_names"] is not None:
        model.feature_names_in_ = np.array(manifest["feature_names"], object)
    with threads(model.n_jobs):  # parts that do not fit together fail here rather than later
        model._predictor.predict(np.ones((1, model.n_features_in_)))
    return model


def _decode(value: Any, arrays: dict[str, Array]) -> Any:
    if isinstance(value, list):
        return [_decode(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    if value["type"] == "array":
        return arrays[value["file"]]
    items = {name: _decode(item, arrays) for name, item in value["items"].items()}
    if value["type"] == "csr":
        matrix = sp.csr_array((items["data"], items["indices"], items["indptr"]), tuple(items["shape"]))
        matrix.check_format()
        return matrix
    return items if value["type"] == "mapping" else _RECORDS[value["type"]](**items)
