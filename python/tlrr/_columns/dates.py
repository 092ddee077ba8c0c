"""Dates, times of day and durations, all as numbers of days. Dates count from 1970, in UTC."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from functools import lru_cache

import numpy as np
import pyarrow as pa

from .._numerics.types import Array
from .numbers import GAPS
from .table import Column, Table, distinct_texts, is_text

_DAY = 86_400
_TICKS = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: number for number, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, len(name))
}
_ZONES = {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_ZONES |= {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9}
_CLOCK = re.compile(
    r"(?:(?<=\d)t|(?<![\d:+]))(?P<hours>\d\d?):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?(?![\d:])"
    rf"\s*(?:(?P<half>[ap])\.?m\b\.?)?\s*(?P<zone>{'|'.join(_ZONES)})?"
    r"(?:\s*(?P<sign>[-+])(?P<ahead>\d\d?):?(?P<minutes_ahead>\d\d)?)?(?: \(.*\))?"
)
_FILLERS = re.compile(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|of|at)\b|(?<=\d)(?:st|nd|rd|th)\b"
)
_ORDERS = ("dmy", "mdy", "ymd")
#: The shapes of dates, where 9 is a digit and m a month's name, and the orders that their parts can have.
_SHAPES = {
    r"9999([-/.])99?\1(?:99?)|9999年99?月99?日|9999\W+m\W+99?": ["ymd"],
    r"99?([-/.])99?\1(?:9999)|99\.99\.99|99?/99?/99": ["dmy", "mdy"],
    r"99-99-99": ["dmy", "mdy", "ymd"],
    r"99?\W*m\W*99(?:99)?": ["dmy"],
    r"m\W*99?\W+99(?:99)?": ["mdy"],
    r"9999[-/]99|9999年99?月|9999\W+m": ["ym"],
    r"99?/9999|m\W*9999": ["my"],
}


def is_date(cell: str) -> bool:
    return len(cell) < 80 and any(_days(cell, order) is not None for order in _ORDERS)


def to_days(table: Table, index: int, fitted_order: str | None) -> tuple[Array, str | None]:
    """The days, with NaN in the gaps, and the order of day, month and year where that mattered."""
    column = table.columns[index]
    if (days := _plain_days(column)) is not None:
        return days, None
    cells, codes = distinct_texts(column)

    def where(place: int) -> str:
        return f"{cells[place][:40]!r} in {table.locate(index, int(np.argmax(codes == place)))}"

    readings = {
        order: _all_days(cells, order) for order in ([table.date_order] if table.date_order else _ORDERS)
    }
    whole = {order: np.array(days) for order, days in readings.items() if len(days) == len(cells)}
    if not whole:
        raise ValueError(f"{where(max(map(len, readings.values())))} is not a date like the others")
    order = fitted_order if fitted_order in whole else _only_order(whole, where)
    return whole[order][codes], order if len(whole) < len(_ORDERS) or fitted_order else None


def _only_order(readings: dict[str, Array], where: Callable[[int], str]) -> str:
    first, *others = readings
    for other in others:
        if len(differing := np.flatnonzero(np.abs(readings[first] - readings[other]) > 0)):
            raise ValueError(
                f"the date {where(int(differing[0]))} may be in the order {first} or {other}; choose with "
                f"--date-order, or convert the column first"
            )
    return first


def _plain_days(column: Column) -> Array | None:
    """The quick way, for columns that are typed, or written as in ISO 8601."""
    kind = column.type
    if is_text(column) or pa.types.is_date(kind):
        for stamp in (pa.timestamp("us"), pa.timestamp("us", "UTC")):
            with suppress(pa.ArrowInvalid):
                return _plain_days(column.cast(stamp))
    elif pa.types.is_temporal(kind):
        ticks = column.cast(pa.int32() if kind.bit_width == 32 else pa.int64())
        return ticks.cast(pa.float64(), safe=False).to_numpy() / (_TICKS[kind.unit] * _DAY)
    return None


def _all_days(cells: list[str], order: str) -> list[float]:
    """Up to the first cell that cannot be read in this order."""
    found = []
    for cell in cells:
        if (days := math.nan if cell.lower() in GAPS else _days(cell, order)) is None:
            break
        found.append(days)
    return found


def _days(cell: str, order: str) -> float | None:
    text, time = cell.lower(), 0.0
    if clock := _CLOCK.search(text.replace("days +", "days  ")):
        text, time = f"{text[: clock.start()]} {text[clock.end() :]}", _seconds(clock) / _DAY
        if duration := re.fullmatch(r"(?:(-?\d+) days?)?[ ,+]*", text):
            return int(duration[1] or 0) + time
    day = _day(text, order)
    return None if day is None else day + time


def _seconds(clock: re.Match[str]) -> float:
    hours = int(clock["hours"])
    if clock["half"]:
        hours = hours % 12 + 12 * (clock["half"] == "p")
    ahead = 60 * int(clock["ahead"] or 0) + int(clock["minutes_ahead"] or 0)
    ahead = 60 * _ZONES.get(clock["zone"], 0) + (-ahead if clock["sign"] == "-" else ahead)
    return 60 * (60 * hours + int(clock["minutes"]) - ahead) + float(
        (clock["seconds"] or "0").replace(",", ".")
    )


@lru_cache(2**15)
def _day(text: str, order: str) -> int | None:
    """`order` counts only where the shape leaves it open."""
    text = re.sub(r"(?<=\d[./年月]) ", "", " ".join(_FILLERS.sub("", text).split())).strip(" ,.:")
    shape = re.sub("[0-9]", "9", re.sub("[a-z]+", "m", text))
    orders = next((orders for pattern, orders in _SHAPES.items() if re.fullmatch(pattern, shape)), [])
    if len(orders) != 1 and order not in orders:
        return None
    parts = dict(zip(order if order in orders else orders[0], re.findall("[0-9]+|[a-z]+", text), strict=True))
    year = int(parts["y"])
    if len(parts["y"]) == 2:
        year += 1900 if year >= 69 else 2000  # as POSIX has it
    elif len(parts) == 2 and not 1800 <= year < 2200:
        return None  # 4711-03 is a code
    try:
        day = date(year, int(_MONTH_NUMBERS.get(parts["m"], parts["m"])), int(parts.get("d", 1)))
    except ValueError:
        return None
    return (day - date(1970, 1, 1)).days
