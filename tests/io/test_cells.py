"""Amounts, dates, categories and labels as people spell them."""

import csv
from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tlrr._io import Request, read
from tlrr._io.labels import as_labels
from tlrr._io.pairs import read_pairs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def table(tmp_path):
    def table(request=None, **columns):
        with open(tmp_path / "t.csv", "w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([list(columns), *zip(*columns.values(), strict=True)])
        return read(tmp_path / "t.csv", Request(**request or {}))

    return table


@pytest.mark.parametrize(
    "owed",
    [
        *["(1250.75)", "(1,250.75)", "($1,250.75)", "$(1,250.75)", "-$1,250.75", "$-1,250.75", "1250.75-"],
        *[
            "−1 250,75 €",
            "–1.250,75 EUR",
            "CHF -1'250.75",
            "-R$ 1.250,75",
            "(USD 1,250.75)",
            "-1\u202f250,75 kr",
        ],
        *[
            "1,250.75 DR",
            "1,250.75 CR",
            "Rs. 1,250.75 Dr",
            "-£1.25075k",
            "(1.250,75)",
            "-1250,75 zł",
            "<1250.75>",
        ],
    ],
)
def test_negative_amounts(table, owed):
    assert_allclose(table(sum=[owed, "40", "7"], x=[0.5, 1.5, 2.5]).X, [[-1250.75, 0.5], [40, 1.5], [7, 2.5]])


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["₹12,34,567.50", "₹950"], [1234567.5, 950]),
        (["$2,500", "$ -"], [2500, 0]),
        (["45,- €", "1.200,- €"], [45, 1200]),
        (["9.50 CR", "3.25 DR"], [9.5, -3.25]),
        (["(2.50)", "(4%)"], [-2.5, -0.04]),
        (["(3,4)", "(12,15)"], [[3, 4], [12, 15]]),
    ],
)
def test_columns_of_amounts(table, cells, values):
    assert_allclose(table(id=["p", "q"], sum=cells).X.squeeze(), values)


def test_doubtful_amounts_are_named(table):
    with pytest.raises(ValueError, match="row 3, column 'sum' holds '3€50'"):
        table(sum=["2€", "3€50", "4€"], n=[1, 2, 3])
    with pytest.raises(ValueError, match=r"'2\.500 €' in row 2.*--decimal"):
        table(sum=["2.500 €", "80 €"], n=[1, 2])
    with pytest.warns(UserWarning, match=r"\$, € are compared with no conversion, as in row 3"):
        table(sum=["$5.10", "€6.20"], n=[1, 2])


@pytest.mark.parametrize(
    "codes", [["SKU 104", "SKU 104", "SKU 7"], ["R1", "R1", "R2"], ["(0, 5]", "(0, 5]", "(5, 9]"]]
)
def test_codes_and_ranges_are_not_amounts(table, codes):
    assert table(code=codes, x=[0.5, 1.5, 2.5]).features == ["x"]


MOMENTS = [datetime(2021, 3, 4, 15, 30), datetime(1999, 12, 25, 0, 5), datetime(2022, 1, 2, 12, 0)]


def days_of(data):
    return data.X[:, 0] * data.reading["scale"][0] + data.reading["centre"][0]


@pytest.mark.parametrize(
    "form",
    [
        *[
            "%Y-%m-%d",
            "%Y/%m/%d",
            "%d.%m.%Y",
            "%d. %m. %Y",
            "%m/%d/%y",
            "%d-%b-%y",
            "%B %d, %Y",
            "%A, %d %B %Y",
            "%Y-%m",
            "%b %Y",
        ],
        *[
            "%Y-%m-%dT%H:%M:%S.%fZ",
            "%d/%m/%Y %H:%M",
            "%m/%d/%Y %I:%M %p",
            "%Y年%m月%d日",
            "%Y/%m/%d %H:%M -0330",
        ],
    ],
)
def test_dates_are_times(table, form):
    cells = [moment.strftime(form) for moment in MOMENTS]
    behind = 3.5 / 24 if form.endswith("0330") else 0
    days = [
        (datetime.strptime(cell, form) - datetime(1970, 1, 1)).total_seconds() / 86400 + behind
        for cell in cells
    ]
    assert_allclose(days_of(table({"columns": ["when"]}, when=cells, n=[1, 2, 3])), days, rtol=0, atol=1e-6)


def test_clocks_and_durations(table):
    data = table({"columns": ["took"]}, took=["6:00", "2 days 12:00:00", "-1 days +18:00:00"], n=[1, 2, 3])
    assert_allclose(days_of(data), [0.25, 2.5, -0.25])


def test_the_order_of_day_and_month_is_never_guessed(table):
    columns, chosen = {"when": ["01/01/1970", "01/02/1970"], "n": [1, 2]}, {"columns": ["when"]}
    with pytest.raises(ValueError, match=r"'01/02/1970' in row 3.*--date-order"):
        table(chosen, **columns)
    assert_allclose(days_of(table(chosen | {"date_order": "mdy"}, **columns)), [0, 1], atol=1e-9)
    fitted = table(chosen, when=["25/01/1970", "03/01/1970"], n=[1, 2]).reading
    assert_allclose(days_of(table({"reading": fitted}, **columns)), [0, 31], atol=1e-9)
    with pytest.raises(ValueError, match=r"'2021-02-30' in row 4.* is not a date"):
        table(chosen, when=["2021-02-01", "2021-02-02", "2021-02-30"], n=[1, 2, 3])
    with pytest.warns(UserWarning, match=r"'when' \(dates; --columns"):
        assert table(**columns).features == ["n"]


def test_categories_alone_are_used_and_a_gap_is_one_of_them(table):
    with pytest.warns(UserWarning, match="the categories are used"):
        data = table(coat=["Tan", "tan", "", "?", "grey", "grey"], pups=["1", "3+", "3+", "3+", "2", "1"])
    assert data.reading["categories"] == {"0": ["", "grey", "tan"], "1": ["1", "2", "3+"]}
    assert_allclose((data.X + data.reading["centre"])[:, :3], np.eye(3)[[2, 2, 0, 0, 1, 1]], atol=1e-12)


def test_categories_are_bounded(table):
    with pytest.warns(UserWarning, match="300 categories; all but the 200 commonest"):
        assert (
            table({"columns": ["town"]}, town=[f"t{i}" for i in range(300)], n=range(300)).X.shape[1] == 200
        )


def test_labels_in_lists():
    cells = ['["cat"]', "['dog']", "[]", "cat", ["dog"], [], "[7]", "[null]", "[removed]", '["caf\\u00e9"]']
    assert as_labels(cells) == ["cat", "dog", None, "cat", "dog", None, "7", None, "[removed]", "café"]
    assert as_labels(["[0, 10]", "(10, 20]", ""]) == ["[0, 10]", "(10, 20]", None]
    with pytest.warns(UserWarning, match="1 samples have several labels.*sample 1"):
        assert as_labels(["['a']", "['a' 'b']"]) == ["a", None]


@pytest.mark.parametrize(
    "units", [("", "mm", "kg"), ("---", "---", "---"), ("", "-", "-"), ("unit", "[m2]", "1/s")]
)
def test_a_row_of_units_is_skipped(table, units):
    with pytest.warns(UserWarning, match="row 2 holds units"):
        data = table(id=[units[0], "p", "q"], a=[units[1], 1.5, 2], b=[units[2], 3, 4])
    assert_array_equal(data.X, [[1.5, 3], [2, 4]])


def test_a_first_sample_is_not_taken_for_units(table):
    assert table(id=["o", "p", "q"], a=["-", 1.5, 2], b=["-", 3, 4]).empty == [0]
    with pytest.raises(ValueError, match="row 2, column 'a'"):
        table(a=["<0.1", 1.5, 2], b=["", 3, 4])


@pytest.mark.parametrize(
    "text", ["first,answer,why\np,same,x\n", "p,same\nq,different\n", "p,,same\n", "a,b\np,1\n"]
)
def test_pairs_that_lack_a_column(tmp_path, text):
    (tmp_path / "pairs.csv").write_text(text)
    with pytest.raises(ValueError, match="needs three columns"):
        read_pairs(tmp_path / "pairs.csv", ["p", "q"], None)
