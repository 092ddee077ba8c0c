"""What workbooks, Parquet, JSON and compressed files mean, and how far they may expand."""

import bz2
import gzip
import json
import lzma
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tlrr._io.formats import compressed, workbook
from tlrr._io.rows import open_rows
from tlrr._io.source import UNCALCULATED
from tlrr._numerics import memory

MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
SHARED = "application/vnd.openxmlformats-officedocument.spreadsheetml.sharedStrings+xml"


def cells(path):
    return [row for _, row in open_rows(path, None)]


@pytest.fixture
def sheet(tmp_path):
    """Writes a workbook from the XML of its rows, and of its shared texts."""

    def sheet(rows, texts=(), calculated=True):
        book, path = openpyxl.Workbook(), tmp_path / "t.xlsx"
        book.calculation.fullCalcOnLoad = not calculated
        book.save(path)
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name).decode() for name in archive.namelist()}
        body = "".join(row if row.startswith("<row") else f"<row>{row}</row>" for row in rows)
        parts["xl/worksheets/sheet1.xml"] = f"<worksheet {MAIN}><sheetData>{body}</sheetData></worksheet>"
        parts["xl/texts.xml"] = f"<sst {MAIN}>" + "".join(f"<si>{text}</si>" for text in texts) + "</sst>"
        entry = f'<Override PartName="/xl/texts.xml" ContentType="{SHARED}"/><Override'
        parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace("<Override", entry, 1)
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in parts.items():
                archive.writestr(name, content)
        return path

    return sheet


@pytest.fixture
def _little_memory(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 2**27)


def test_a_workbooks_escapes_are_decoded_once(sheet):
    texts = ["<t>a_x0009_b</t>", "<t>_x005F_x0009_</t>", "<r><t>_xD83D_</t></r><r><t>_xDE00_</t></r>"]
    texts += ["<t>東京</t><rPh><t>トウキョウ</t></rPh>"]
    row = "".join(f'<c t="s"><v>{i}</v></c>' for i in range(4)) + '<c t="str"><f>A1</f><v>_x0041_</v></c>'
    assert cells(sheet([row], texts)) == [["a\tb", "_x0009_", "😀", "東京", "A"]]


def test_a_workbooks_types(tmp_path):
    book = openpyxl.Workbook()
    book.active.append([datetime(2021, 3, 4, 5, 6), 7, True, None, -2.5, 1e-30])
    book.active["B1"].number_format = "000"
    book.save(tmp_path / "t.xlsx")
    assert cells(tmp_path / "t.xlsx") == [["2021-03-04 05:06:00", "007", True, "", -2.5, 1e-30]]


@pytest.mark.parametrize(("calculated", "expected"), [(True, 0), (False, UNCALCULATED)])
def test_zeros_are_placeholders_only_in_a_book_that_awaits_calculation(sheet, calculated, expected):
    rows = [f"<c><f>1-1</f><v>0</v></c><c><f>{n}*1</f><v>{n}</v></c><c><v>0</v></c>" for n in (0, 4)]
    assert cells(sheet(rows, calculated=calculated)) == [[expected, 0, 0], [expected, 4, 0]]


def test_empty_cells_far_away_are_not_part_of_the_table(sheet):
    far = '<row r="900000000"><c r="XFD900000000" s="0"/></row>'
    assert cells(sheet(['<c><v>1</v></c><c r="XFD1" s="0"/>', far])) == [[1]]


def test_a_workbook_past_the_limits(sheet, monkeypatch):
    with pytest.raises(ValueError, match="4,000 rows and 16,384 columns"):
        cells(sheet([f'<c r="XFD{row}"><v>1</v></c>' for row in range(1, 4001)]))
    monkeypatch.setattr(workbook, "_ALWAYS_UNPACKED", 0)
    with pytest.raises(ValueError, match="times the size of the file"):
        cells(sheet(["<c/>" * 10**6]))


@pytest.mark.usefixtures("_little_memory")
def test_a_text_that_many_cells_share_is_counted_for_each(sheet):
    with pytest.raises(MemoryError, match="GiB"):
        cells(sheet(['<c t="s"><v>0</v></c>' * 100] * 100, [f"<t>{'y' * 30_000}</t>"]))


def test_partition_folders_are_decoded(tmp_path):
    towns = ["Los Ríos", "50%/50%", "k=v", None]
    pq.write_to_dataset(pa.table({"n": range(4), "town": towns}), tmp_path / "t", ["town"])
    numbers, found = (column.to_pylist() for column in open_rows(tmp_path / "t", None).columns(1, 2))
    assert dict(zip(numbers, found, strict=True)) == dict(enumerate(towns))


def test_tensors_are_lists_and_bytes_and_far_dates_are_text(tmp_path):
    tensors = pa.FixedShapeTensorArray.from_numpy_ndarray(np.arange(8.0).reshape(2, 2, 2))
    table = {"v": tensors, "kind": ["é".encode(), b"b"], "end": pa.array([0, 2932897], pa.date32())}
    pq.write_table(pa.table(table), tmp_path / "t.parquet")
    vectors, kinds, ends = open_rows(tmp_path / "t.parquet", None).columns(1, 3)
    assert ends.to_pylist() == ["1970-01-01", "10000-01-01"]
    assert pa.types.is_fixed_size_list(vectors.type)
    assert (vectors.to_pylist(), kinds.to_pylist()) == ([[0, 1, 2, 3], [4, 5, 6, 7]], ["é", "b"])


@pytest.mark.usefixtures("_little_memory")
@pytest.mark.parametrize("form", ["plain", "in a list", "in a struct"])
def test_a_dictionary_is_counted_as_spelled_out(tmp_path, form):
    column = pa.DictionaryArray.from_arrays(np.zeros(5000, "i4"), ["y" * 50_000])
    if form != "plain":
        in_list = pa.ListArray.from_arrays([0, 5000], column)
        column = in_list if form == "in a list" else pa.StructArray.from_arrays([column], ["inner"])
    pq.write_table(
        pa.table({"t": column}), tmp_path / "t.parquet", store_schema=False, write_statistics=False
    )
    with pytest.raises(MemoryError, match=r"0\.5 GiB"):
        cells(tmp_path / "t.parquet")


def test_json_cells(tmp_path):
    (tmp_path / "t.jsonl").write_text(json.dumps({"tags": ["é", None], "cut": "a\ud83d", "big": 10**400}))
    assert cells(tmp_path / "t.jsonl")[1] == ['["é", null]', "a\ufffd", str(10**400)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"a":' * 200_000, "nested too deeply"),
        ("\n".join(f'{{"k{row}": 1}}' for row in range(8000)), "8,000 rows and 8,000 columns"),
        ('[{"a": 1},\n{"a": 2},\n{"a": }]', "row 3 is not valid JSON"),
        ("7," * 200_000 + "7", "row 1 has 200,001 columns"),
        (json.dumps({"a": "y" * 20_000_001}), "a cell in row 1 has 20,000,001 characters"),
    ],
    ids=["deep", "scattered", "broken", "wide", "long"],
)
def test_text_past_the_limits(tmp_path, text, cause):
    (tmp_path / "t").write_text(text)
    with pytest.raises(ValueError, match=cause):
        cells(tmp_path / "t")


@pytest.mark.usefixtures("_little_memory")
def test_cells_are_counted_before_they_are_built(tmp_path):
    (tmp_path / "t.csv").write_text("7\n" * 10**6)
    with pytest.raises(MemoryError, match="GiB"):
        open_rows(tmp_path / "t.csv", None)
    (tmp_path / "t.csv").write_text("a," * 5000 + "\n1,2" * 5000)
    with pytest.raises(ValueError, match="cells for each that the file holds, but the limit is 100;"):
        open_rows(tmp_path / "t.csv", None).columns(2, 5001)


@pytest.mark.parametrize("pack", [gzip.compress, lzma.compress, bz2.compress, lambda b: bz2.compress(b, 1)])
def test_compressed_tables_are_known_by_content(tmp_path, pack):
    (tmp_path / "t").write_bytes(pack(b"a,b\n") + pack(b"1,2\n"))
    assert cells(tmp_path / "t") == [["a", "b"], ["1", "2"]]


def test_unpacking_stops_at_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(compressed, "_ALWAYS_UNPACKED", 0)
    (tmp_path / "t").write_bytes(bz2.compress(b"\n" * 10**6))
    with pytest.raises(ValueError, match="times the size of the file, but the limit is 1,000"):
        cells(tmp_path / "t")
