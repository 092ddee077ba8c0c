"""The estimate of the accuracy: from Python, by spreadsheet and in a session."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

from tlrr import TensorLRR
from tlrr._cli import main
from tlrr._fitted.checking import estimate

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(("right", "checked"), [(0, 7), (7, 7), (83, 100), (1, 1)])
def test_the_interval_is_the_exact_binomial_one(right, checked):
    found = estimate(np.ones(200), np.arange(checked), np.arange(checked) < right)
    assert (found.low, found.high) == pytest.approx(
        tuple(binomtest(right, checked).proportion_ci()), abs=1e-9
    )


def test_the_interval_and_the_threshold_hold_although_the_confidence_is_too_high():
    rng = np.random.default_rng(0)
    confidence = rng.beta(6, 0.3, 5000)
    is_right = rng.random(5000) < confidence**3
    found = [estimate(confidence, rows, is_right[rows]) for rows in rng.integers(5000, size=(400, 200))]
    assert np.mean([each.low <= is_right.mean() <= each.high for each in found]) >= 0.95
    claims = [(confidence >= each.threshold, each) for each in found if each.threshold]
    assert len(claims) > 200
    assert sum(is_right[above].mean() < 0.95 for above, _ in claims) <= 0.05 * len(found)
    assert all(each.coverage == above.mean() for above, each in claims)


def test_a_threshold_takes_59_verdicts():
    found = [estimate(np.full(99, 0.9), np.arange(count), np.ones(count, bool)) for count in (58, 59)]
    assert [(each.threshold, each.coverage) for each in found] == [(None, 0), (0.9, 1)]


def test_from_python_a_check_keeps_judging_the_fit_that_it_was_drawn_from(blobs):
    X, y, _ = blobs
    model = TensorLRR(3, random_state=0).fit(X, y)
    check, clusters = model.draw_check(500), model.labels_
    assert sorted(check.rows) == list(range(90))
    assert list(model.draw_check(9).rows) == list(check.rows[:9]) != list(model.draw_check(9, 1).rows)
    model.set_params(n_clusters=5).fit(X, y)
    assert list(check.clusters) == list(clusters[check.rows])
    assert check.estimate([True, 1, np.True_, False]).accuracy == 0.75
    for verdicts in ([], ["wrong"], [None], [np.nan], [True] * 91):
        with pytest.raises(ValueError, match="verdict"):
            check.estimate(verdicts)


@pytest.mark.parametrize("name", ["c.csv", "c.xlsx"])
def test_verdicts_go_through_a_spreadsheet_into_the_summary(start, name, capsys):
    line = ["cluster", "t.csv", "--clusters=3", "--output=o.xlsx"]
    assert main([*line, f"--check={name}"]) == 0
    read, write = (pd.read_csv, "to_csv") if name.endswith("csv") else (pd.read_excel, "to_excel")
    sheet, result = read(name, dtype={"verdict": object}), pd.read_excel("o.xlsx")
    assert list(sheet["cluster"]) == list(result["cluster"][sheet["id"]])
    sheet.loc[:79, "verdict"] = ["Wrong"] * 4 + ["right"] * 76
    getattr(sheet.sort_values("id"), write)(name, index=False)
    assert main([*line, f"--verdicts={name}"]) == 0
    assert "95.0% of 80 checked samples are right (95% interval: 87.6% to 98.7%)" in capsys.readouterr().err
    summary = pd.read_excel("o.xlsx", "summary", index_col=0)["size"]
    assert (summary["samples checked"], summary["accuracy"]) == (80, 0.95)

    Path("taught.csv").write_text(f"id,label\n{sheet['id'][0]:03},mended\n")
    for flags, cause in (
        ([f"--verdicts={name}", "--labels=taught.csv"], "another result"),
        ([f"--check={name}"], "holds verdicts"),
        (["--verdicts=taught.csv"], "--check wrote"),
    ):
        assert main([*line, *flags]) == 2
        assert cause in capsys.readouterr().err


def judge(session, right):
    row, number = session.state()["judge"]
    session.act("judge", row=row, number=number, right=right)
    return row


def test_verdicts_outlast_names_and_restarts_but_not_new_supervision(start):
    session = start()
    model, judged = (
        session.result.model,
        [judge(session, right) for right in (True, False, True, True, False)],
    )
    session.act("unjudge")
    session.act("rename", number=0, text="one")
    session.refit()
    assert session.result.model is model
    session = start()
    assert (session.estimate()[0].accuracy, session.estimate()[1]) == (0.75, True)
    assert session.state()["judge"][0] == judged[4]
    with pytest.raises(ValueError, match="has changed"):
        session.act("judge", row=judged[0], number=0, right=True)

    session.act("label", rows=[judged[1]], text="mended")
    assert session.state()["judge"] is None
    session.refit()
    assert (session.estimate()[0].accuracy, session.estimate()[1]) == (0.75, False)
    judge(session, True)
    assert (session.estimate()[0].checked, session.estimate()[1]) == (1, True)


def test_a_sample_that_a_restart_moved_counts_as_wrong_until_it_is_judged_again(start):
    session = start()
    judged = [judge(session, True) for _ in range(4)]
    session.folder.remembered["check"]["verdicts"][1][0] = 99
    assert session.estimate()[0].accuracy == 0.75
    assert judge(session, True) == judged[1]
    assert (session.estimate()[0].checked, session.estimate()[0].accuracy) == (4, 1)
