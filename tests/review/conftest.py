from argparse import Namespace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tlrr._cli.parser import review_defaults
from tlrr._cli.problem import read_problem


@pytest.fixture
def start(blobs, tmp_path, monkeypatch):
    """Opens a session on t.csv, or on other data, with its answers in `kept`."""
    from tlrr._cli.review import open_session

    monkeypatch.chdir(tmp_path)
    X, y, _ = blobs
    table = pd.DataFrame(X, columns=list("abcdefghijkl"), index=[f"{row:03}" for row in range(len(X))])
    table.assign(label=np.array(["x", "y", "z", ""])[y]).to_csv("t.csv", index_label="id")
    Path("kept").mkdir()

    def start(data="t.csv", **flags):
        options = Namespace(**vars(review_defaults(data)) | {"answers": Path("kept"), "clusters": 3} | flags)
        return open_session(options, read_problem(options))

    return start
