"""JSON Lines, or a list of records. Arrow's reader would refuse labels that mix numbers and text."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

from ..._numerics.memory import require_memory
from ..dataset import TOO_LARGE
from ..limits import PARSED_CELLS
from ..source import Rows, require_room_to_fill, rows_of_values

_START = re.compile(r'[\ufeff\s]*((\[\s*)?\{\s*"|\[\s*\[|\[[^\]\n,]*,[^\]\n]*\]\r?\n)')
_COMMENTS = re.compile("^(```|//|#).*", re.M)
# Every field repeats the names of those around it, so past this length an object stays one cell.
_LONGEST_PREFIX = 200


def is_json(head: str) -> bool:
    return bool(_START.match(_COMMENTS.sub("", head)))


def json_rows(text: str) -> Rows:
    PARSED_CELLS.check(text.count('":'), "the file")
    require_memory(10 * len(text) + 300 * (text.count("{") + text.count("[")), TOO_LARGE)
    records = _records(_COMMENTS.sub("", text).lstrip("\ufeff \t"))
    if all(isinstance(record, list) for record in records):
        return rows_of_values(list(enumerate(records, 1)))
    if not all(isinstance(record, dict) for record in records):
        raise ValueError("the JSON records must all be objects with named fields, or all be lists")
    records = [dict(_fields(record)) for record in records]
    names = list(dict.fromkeys(name for record in records for name in record))
    require_room_to_fill(len(records), len(names), sum(map(len, records)))
    body = (list(map(record.get, names)) for record in records)
    return rows_of_values(list(enumerate([names, *body])), has_header=True)


def _records(text: str) -> list[Any]:
    if re.match(r"\s*\[\s*[\[{]", text):
        return _parsed(text, 1)
    return [_parsed(line, number) for number, line in enumerate(text.split("\n"), 1) if line.strip()]


def _parsed(text: str, first_line: int) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise ValueError(
            f"row {first_line + error.lineno - 1} is not valid JSON; write one record on each line"
        ) from error
    except RecursionError as error:
        raise ValueError(f"the JSON from row {first_line} is nested too deeply") from error


def _fields(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in record.items():
        if isinstance(value, dict) and len(prefix + name) < _LONGEST_PREFIX:
            yield from _fields(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
