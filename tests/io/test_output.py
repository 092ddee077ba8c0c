"""Cells of every type, in every format that is written."""

import csv
import json
import os
import stat
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tlrr._io.output import check_format, write_table
from tlrr._io.rows import open_rows

NOON = datetime(2020, 2, 29, 12)
#: A value and its type, then what JSON and a workbook hold for it.
KINDS = {
    "nan": (float("nan"), pa.float32(), None, None),
    "infinite": (float("inf"), pa.float64(), None, "inf"),
    "long": (2**63, pa.uint64(), 2**63, str(2**63)),
    "truth": (True, pa.bool_(), True, True),
    "money": (Decimal("1.50"), pa.decimal128(30, 2), "1.50", 1.5),
    "day": (NOON.date(), pa.date32(), "2020-02-29", datetime(2020, 2, 29)),
    "early": (date(1850, 1, 2), pa.date32(), "1850-01-02", "1850-01-02"),
    "late": (2932897, pa.date32(), "10000-01-01", "10000-01-01"),
    "moment": (NOON, pa.timestamp("ns"), "2020-02-29 12:00:00", NOON),
    "zoned": (
        NOON.replace(tzinfo=timezone.utc),
        pa.timestamp("ms", "UTC"),
        *["2020-02-29 12:00:00+00:00"] * 2,
    ),
    "hour": (time(6, 30), pa.time64("us"), "06:30:00", time(6, 30)),
    "span": (timedelta(hours=2), pa.duration("ms"), "2:00:00", timedelta(hours=2)),
    "bytes": (b"\xff\0", pa.binary(), "ff00", "ff00"),
    "formula": ("=1+1", pa.dictionary(pa.int32(), pa.string()), "=1+1", "=1+1"),
    "list": ([0.5, float("nan")], pa.list_(pa.float64()), [0.5, None], "[0.5, null]"),
    "endless": ([float("inf")], pa.list_(pa.float64()), [None], "[Infinity]"),
    "map": ([("k", 1)], pa.map_(pa.string(), pa.int8()), [["k", 1]], '[["k", 1]]'),
    "nothing": (None, pa.null(), None, None),
}


def kept(path, first_row, names):
    return dict(zip(names, open_rows(path, None).originals(first_row, len(names), None), strict=True))


def sheet_rows(path):
    return list(openpyxl.load_workbook(path).active.iter_rows(min_row=2, values_only=True))


def test_arrow_types_reach_every_format(tmp_path):
    source = tmp_path / "in.parquet"
    pq.write_table(pa.table({name: pa.array([kind[0]], kind[1]) for name, kind in KINDS.items()}), source)
    for suffix in ("parquet", "json", "xlsx", "csv"):
        write_table(tmp_path / f"out.{suffix}", kept(source, 1, KINDS))
    assert pq.read_schema(tmp_path / "out.parquet").types == pq.read_schema(source).types
    assert json.loads((tmp_path / "out.json").read_text()) == [
        {name: kind[2] for name, kind in KINDS.items()}
    ]
    assert sheet_rows(tmp_path / "out.xlsx") == [tuple(kind[3] for kind in KINDS.values())]
    (row,) = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
    assert [row[name] for name in ("bytes", "formula", "list")] == ["ff00", "'=1+1", "[0.5, null]"]


def test_a_workbooks_cells_keep_their_types(tmp_path):
    book, rows = openpyxl.Workbook(), [(1.5, "12", NOON, 3), (2, "13", None, "three")]
    for row in rows:
        book.active.append(row)
    book.save(tmp_path / "in.xlsx")
    for suffix in ("xlsx", "parquet"):
        write_table(tmp_path / f"out.{suffix}", kept(tmp_path / "in.xlsx", 1, "abcd"))
    assert sheet_rows(tmp_path / "out.xlsx") == rows
    expected = {"a": [1.5, 2], "b": ["12", "13"], "c": [NOON, None], "d": ["3", "three"]}
    assert pq.read_table(tmp_path / "out.parquet").to_pydict() == expected


def test_only_whole_columns_of_numbers_or_dates_leave_a_csv_as_such(tmp_path):
    (tmp_path / "in.csv").write_text(f"-1,5;007;2020-02-29;{10**17};1\nNA;120;;5;one\n")
    write_table(tmp_path / "out.xlsx", kept(tmp_path / "in.csv", 1, "abcde"))
    expected = [(-1.5, "007", datetime(2020, 2, 29), str(10**17), "1"), ("NA", "120", None, "5", "one")]
    assert sheet_rows(tmp_path / "out.xlsx") == expected


def test_texts_come_back_from_a_workbook_or_are_said_to_be_cut(tmp_path):
    texts = ["a\r\nb", "bell\a", "_x0041_", "\uffff"]
    with pytest.warns(UserWarning, match="texts in 'long' are cut at the 32,767"):
        write_table(tmp_path / "t.xlsx", {"odd": texts, "long": ["😀" * 20_000, "x" * 32_767, "", ""]})
    odd, long = zip(*(cells for _, cells in open_rows(tmp_path / "t.xlsx", None).below(2)), strict=True)
    assert (list(odd), long[:2]) == (texts, ("😀" * 16_383, "x" * 32_767))


def test_a_name_that_promises_another_format_is_refused(tmp_path):
    with pytest.raises(ValueError, match="cannot write"):
        check_format(tmp_path / "t.parquet.gz", 1, 1, is_cube=False)


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot sync a folder")
def test_the_folder_is_synced_once_the_file_is_in_it(tmp_path, monkeypatch):
    path, synced = tmp_path / "t.csv", []
    monkeypatch.setattr(
        os, "fsync", lambda fd: synced.append((stat.S_ISDIR(os.fstat(fd).st_mode), path.exists()))
    )
    write_table(path, {"a": [1]})
    assert synced == [(False, False), (True, True)]
