"""A model's files. Only settings, vocabularies, safetensors weights and the model's card are fetched."""

from __future__ import annotations

import hashlib
import json
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from .._notes import note

_FILES = ["*.json", "*.txt", "*.model", "*.safetensors"]
_OTHER_RUNTIMES = ["onnx/*", "openvino/*"]
#: Not the results or the notes on training that lie beside them.
_SHAPE_THE_VECTORS = re.compile(
    r".*\.(safetensors|model)|(config|modules|sentence_.*_config|(pre)?processor_config)\.json"
    r"|(tokenizer|vocab|merges|added_tokens|special_tokens).*"
)
_VOCABULARIES = ("tokenizer.json", "vocab.txt", "merges.txt", "*.model")


class Needs(NamedTuple):
    """What one kind of model needs of its folder."""

    lack: Callable[[Path], str | None]  # names what no such model can do without
    optional: tuple[str, ...]  # settings that count if the model has them


class Pin(NamedTuple):
    """The very files of a model on the hub that a saved model was fitted with."""

    revision: str
    digest: str | None


def locate(name: str, needs: Needs, pin: Pin | None) -> tuple[Path, str]:
    """The model's folder and its digest. Pinned files in the cache need no client, which is slow to load."""
    if pin:
        from huggingface_hub.constants import HF_HUB_CACHE

        folder = Path(HF_HUB_CACHE, f"models--{name.replace('/', '--')}", "snapshots", pin.revision)
        if folder.is_dir() and (found := digest(folder)) == pin.digest:
            return folder, found
    folder = _complete_folder(name, needs, pin.revision if pin else None)
    return folder, digest(folder)


def _complete_folder(name: str, needs: Needs, revision: str | None) -> Path:
    """The complete folder of a model on this computer or on the hub, at `revision` if that can be had."""
    folder = Path(name).resolve() if Path(name).is_dir() else _from_hub(name, needs, revision)
    if missing := needs.lack(folder):
        raise ValueError(
            f"the model {name} is incomplete or of another kind: it lacks {missing}; download or copy all "
            f"its files"
        )
    return folder


def _lack_for_texts(folder: Path) -> str | None:
    modules = settings(folder / "modules.json")
    if not modules and any((folder / name).exists() for name in ("1_Pooling", "sentence_bert_config.json")):
        return "modules.json"
    for module in modules or [{"type": "Transformer", "path": ""}]:
        kind, part = module["type"].rpartition(".")[2], folder / module["path"]
        if kind in ("Transformer", "Pooling", "Dense") and not (part / "config.json").is_file():
            return Path(module["path"], "config.json").as_posix()
        if kind in ("Transformer", "StaticEmbedding", "Dense") and (weights := _lacking_weights(part)):
            return weights
        if kind in ("Transformer", "StaticEmbedding") and not _has_vocabulary(part):
            return "its tokenizer (tokenizer.json or a vocabulary)"
    return None


def _lack_for_images(folder: Path) -> str | None:
    if not (config := settings(folder / "config.json")):
        return "config.json"
    if "pretrained_cfg" not in config and not any(
        folder.glob("*processor_config.json")
    ):  # timm has the first
        return "preprocessor_config.json"
    return _lacking_weights(folder)


TEXTS = Needs(
    _lack_for_texts,
    (
        "modules.json",
        "sentence_bert_config.json",
        "config_sentence_transformers.json",
        "tokenizer_config.json",
    ),
)
IMAGES = Needs(_lack_for_images, ())


def digest(folder: Path) -> str:
    """Of the contents that shape the vectors, so a copy elsewhere has the same."""
    total = hashlib.sha256()
    for path in model_files(folder):
        total.update(path.relative_to(folder).as_posix().encode())
        with path.open("rb") as file:
            while block := file.read(2**20):
                total.update(block)
    return total.hexdigest()


def model_files(folder: Path) -> list[Path]:
    parts = [folder / module["path"] for module in settings(folder / "modules.json")]
    files = {*folder.iterdir(), *(path for part in parts if part != folder for path in part.rglob("*"))}
    used = (path for path in files if path.is_file() and _SHAPE_THE_VECTORS.fullmatch(path.name))
    return sorted(used, key=Path.as_posix)


def settings(path: Path) -> Any:
    """A JSON file's contents, or an empty mapping if there is no such file."""
    try:
        return json.loads(path.read_bytes()) if path.is_file() else {}
    except ValueError as error:
        raise ValueError(f"{path} is damaged ({error}); download or copy the model again") from error


def _lacking_weights(folder: Path) -> str | None:
    shards = settings(folder / "model.safetensors.index.json").get("weight_map", {}).values()
    if (folder / "model.safetensors").is_file():
        return None
    lacking = [name for name in shards or ["model.safetensors"] if not (folder / name).is_file()]
    return f"safetensors weights ({lacking[0]})" if lacking else None


def _has_vocabulary(folder: Path) -> bool:
    """Without one, Transformers makes a tokenizer to which every word is unknown."""
    reads_characters = settings(folder / "tokenizer_config.json").get("tokenizer_class") in (
        "ByT5Tokenizer",
        "CanineTokenizer",
    )
    return reads_characters or any(path.is_file() for name in _VOCABULARIES for path in folder.glob(name))


def _from_hub(name: str, needs: Needs, revision: str | None) -> Path:
    folder = _cached(name, revision, [])
    if folder and _is_whole(name, folder, needs):
        return folder
    print(f"tlrr: downloading the model {name} from the Hugging Face Hub, once", file=sys.stderr)
    failure: Exception | None = None
    try:
        folder = _snapshot(name, revision, [*_FILES, "README.md"])
    except Exception as error:  # the hub's client has no one error type
        failure = error
    if folder and _is_whole(name, folder, needs):
        return folder
    if folder and not needs.lack(folder):
        note(f"the hub cannot be reached, and the cache may lack settings of {name}, such as its pooling")
        return folder
    if revision:  # the caller compares the digests
        return _from_hub(name, needs, None)
    state = f"is incomplete in the cache, as it lacks {needs.lack(folder)}" if folder else "is not a folder"
    raise OSError(
        f"{name} {state}, and cannot be downloaded ({type(failure).__name__ if failure else 'offline'}); "
        f"check the name and the connection, or copy the model here and name its folder (--embed FOLDER, "
        f"or model=)"
    ) from failure


def _is_whole(name: str, folder: Path, needs: Needs) -> bool:
    """Without asking the hub. Other libraries fetch just the files that they use, and keep no list of all."""
    from huggingface_hub import get_cached_repo_tree, try_to_load_from_cache
    from huggingface_hub.errors import CachedRepoTreeNotFoundError

    try:
        get_cached_repo_tree(name, revision=folder.name)
    except CachedRepoTreeNotFoundError:  # the cache also remembers which files a model does not have
        known = (try_to_load_from_cache(name, file, revision=folder.name) for file in needs.optional)
        return all(known) and not needs.lack(folder)
    return _cached(name, folder.name, _FILES) is not None


def _cached(name: str, revision: str | None, files: list[str]) -> Path | None:
    """The model's folder, unless the cache knows that it lacks one of these files."""
    try:
        return _snapshot(name, revision, files, local_files_only=True)
    except (OSError, ValueError):
        return None


def _snapshot(name: str, revision: str | None, files: list[str], **more: Any) -> Path:
    from huggingface_hub import snapshot_download

    patterns: dict[str, Any] = {"allow_patterns": files, "ignore_patterns": _OTHER_RUNTIMES}
    return Path(snapshot_download(name, revision=revision, **patterns, **more))
