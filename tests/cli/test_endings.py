"""Whatever stops a command, standard error gets plain lines and a sentence."""

import time
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from tlrr._cli import cluster, main, progress


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (MemoryError(), 2, "not enough memory for this input;"),
        (MemoryError("std::bad_alloc"), 2, "not enough memory for this input (std::bad_alloc)"),
        (OSError(), 1, "unexpected OSError;"),
        (IndexError("two\nlines"), 1, "unexpected IndexError (two lines)"),
    ],
)
def test_a_failure_is_one_sentence(command, monkeypatch, error, status, words):
    def fail(_):
        raise error

    monkeypatch.setattr(cluster, "run", fail)
    (line,) = command("cluster t.csv", status)[1].splitlines()
    assert words in line


@pytest.mark.parametrize("flag", ["--check", "--save", "--report", "--suggest"])
def test_a_folders_name_is_not_taken_for_a_files(capsys, flag):
    with pytest.raises(SystemExit, match="2"):
        main(["cluster", "t.csv", flag, "sorted/"])
    assert "sorted/ names a folder" in capsys.readouterr().err


def test_a_log_gets_plain_lines(capsys, monkeypatch):
    monkeypatch.setattr(progress, "_LOG_SECONDS", 0.01)
    with progress.progress("sorting"):
        err = next(filter(None, (time.sleep(0.01) or capsys.readouterr().err for _ in range(3000))))
    assert err.startswith("tlrr: sorting 00:")
    assert "\r" not in err


def test_kept_columns_reach_a_workbook_with_their_types(command, blobs):
    X = blobs[0][:, :2].round(3)
    Path("t.csv").write_text("a,b\n" + "".join(f"{a},{b}\n" for a, b in X))
    command("cluster t.csv --clusters 3 --keep-columns --output o.xlsx")
    rows = openpyxl.load_workbook("o.xlsx").active.iter_rows(min_row=2, values_only=True)
    assert np.array_equal([row[-2:] for row in rows], X)
