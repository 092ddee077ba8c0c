"""Which format a table is in, by its content."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .._numerics.memory import require_memory
from .dataset import TOO_LARGE, damage_reported
from .formats.delimited import CHUNK, find_encoding, text_rows
from .formats.typed_rows import excel_rows, json_rows, parquet_parts, parquet_rows
from .source import Rows

_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh91AY": bz2.open, b"\xfd7zXZ": lzma.open}
_NOT_READ = {
    rb"\x89HDF": "HDF5",
    rb"\xd0\xcf\x11\xe0": "an old Office file (.xls)",
    rb"%PDF": "PDF",
    rb"SQLite format": "SQLite",
    rb"ARROW1": "Feather",
    rb"\x80[\x02-\x05]": "a pickle",
    rb"\x28\xb5\x2f\xfd": "Zstandard",
    rb"\$FL[23]": "SPSS",
    rb"<stata_dta>": "Stata",
    rb"RD[AX][23]\n|X\n\0": "R data",
    rb"\x93NUMPY|MATLAB \d": "an array that is compressed, or lacks its extension",
    rb"%%MatrixMarket": "Matrix Market",
    rb"ENVI\s": "ENVI",
    rb"(?i)\s*(%[^\n]*\n\s*)*@relation": "ARFF",
    rb"(?i)\s*<(\?xml|!doctype|html)": "XML or HTML",
}
_JSON = re.compile(r'[\ufeff\s]*((\[\s*)?\{\s*"|\[\s*\[|\[[^\]\n]*,[^\]\n]*\]\r?\n)')
_COMMENTS = re.compile("^(```|//|#).*", re.M)
_MEMORY_PER_BYTE = 3


def open_rows(path: Path, encoding: str | None) -> Rows:
    if found := find_parquet(path):
        return parquet_rows(*found)
    start = _start(path)
    if path.suffix.lower() == ".xlsx" or (start.startswith(b"PK\x03\x04") and path.suffix.lower() != ".zip"):
        return excel_rows(path)
    reopen = _opener(path, start)
    with reopen() as file:
        head = file.read(2**16)
    for pattern, name in _NOT_READ.items():
        if re.match(pattern, head):
            raise ValueError(f"this is {name}, which is not read; save it as CSV, .xlsx, Parquet or .npy")
    encoding = find_encoding(reopen, encoding)
    if _JSON.match(_COMMENTS.sub("", head.decode(encoding, "ignore"))):
        with io.TextIOWrapper(reopen(), encoding) as file:
            return json_rows(_COMMENTS.sub("", file.read()).lstrip("\ufeff \t"))
    return text_rows(reopen, encoding)


def find_parquet(path: Path) -> tuple[list[Path], Path] | None:
    """The parts, and the folder that holds them."""
    if path.is_dir():
        return parquet_parts(path), path
    start = _start(path)
    is_binary = path.suffix.lower() == ".parquet" or not start.decode("latin-1").isprintable()
    return ([path], path.parent) if start.startswith(b"PAR1") and is_binary else None


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(8)


def _opener(path: Path, start: bytes) -> Callable[[], Any]:
    """Opens the file's bytes, unpacked."""
    if start.startswith(b"PK\x03\x04"):
        content = _only_member(path)
    elif unpack := next((unpack for mark, unpack in _UNPACKERS.items() if start.startswith(mark)), None):
        content = _unpacked(path, unpack)
    else:
        require_memory(_MEMORY_PER_BYTE * path.stat().st_size, TOO_LARGE)
        return lambda: path.open("rb")
    return lambda: io.BytesIO(content)


def _unpacked(path: Path, unpack: Any) -> bytes:
    content = io.BytesIO()
    with damage_reported("a compressed file"), path.open("rb") as packed, unpack(packed) as file:
        while content.write(file.read(CHUNK)):
            # The ratio so far foretells the whole, so a refusal need not wait for it.
            expected = content.tell() * path.stat().st_size // packed.tell()
            require_memory((_MEMORY_PER_BYTE + 1) * expected, TOO_LARGE)
    return content.getvalue()


def _only_member(path: Path) -> bytes:
    with damage_reported("one zipped table"), zipfile.ZipFile(path) as archive:
        members = [
            item for item in archive.infolist() if not item.is_dir() and "__MACOSX" not in item.filename
        ]
        if len(members) != 1:
            raise ValueError(f"it holds {len(members)} files; unpack it first")
        require_memory((_MEMORY_PER_BYTE + 1) * members[0].file_size, TOO_LARGE)
        return archive.read(members[0])
