"""Answers follow their samples when the data is sorted, cut, moved or grown."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from sessions import names
from tlrr._review import folder

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def teach(session):
    session.act("label", rows=[4, 7], text="kept")
    session.act("answer", first=10, second=11, same=False)
    session.act("dismiss", rows=[20])


def said(session, key):
    """The answers, by something that tells the samples apart."""
    answers = session.result.answers
    return {
        (key[first], second if isinstance(second, str) else key[second], same)
        for first, second, same in answers.facts
    }


@pytest.fixture
def table(start):
    """With gaps and a category, so that a change of rows changes the fillings and the scales."""
    table = pd.read_csv("t.csv", dtype={"id": str}).drop(columns="label").round(3)
    table.loc[[4, 10, 50], "b"], table.loc[[7, 11], "c"] = np.nan, 0
    return table.assign(kind=["u", "v", ""] * 30)


@pytest.mark.parametrize("ids", ["none", "kept", "counted anew"])
def test_answers_follow_sorted_rows_and_wait_for_deleted_ones(start, table, ids):
    def opened(rows):
        written = rows.assign(id=table["id"].to_numpy()[: len(rows)]) if ids == "counted anew" else rows
        written.drop(columns=["id"] * (ids == "none")).to_csv("t.csv", index=False)
        return start(), rows["id"].tolist()

    session, keys = opened(table)
    teach(session)
    before, expected = dict(zip(keys, names(session), strict=True)), said(session, keys)
    with pytest.warns(UserWarning, match="2 answers are set aside"):
        session, keys = opened(table.drop(index=[7, 11]).sort_values("a"))
    assert said(session, keys) == {fact for fact in expected if not {"007", "011"} & set(fact)}
    assert np.mean(names(session) == [before[key] for key in keys]) > 0.9
    session, keys = opened(table[::-1])
    assert said(session, keys) == expected
    assert not session.folder.aside


def test_an_edited_row_keeps_its_answers_by_id(start, table):
    table.to_csv("t.csv", index=False)
    teach(start())
    table.assign(a=table["a"] + 1).to_csv("t.csv", index=False)
    with pytest.warns(UserWarning, match="5 answered samples have changed"):
        assert start().result.answers.labels[4] == "kept"


@pytest.mark.parametrize("survivors", range(4))
def test_a_stop_while_the_files_are_rewritten_loses_nothing(start, table, monkeypatch, survivors):
    rows, writes = table.drop(columns="id"), iter(range(survivors))
    rows.to_csv("t.csv", index=False)
    teach(session := start())
    session.refit()
    rows[::-1].to_csv("t.csv", index=False)
    with monkeypatch.context() as patched:
        for name, write in (("write_text", folder.write_text), ("write_table", folder.write_table)):
            patched.setattr(folder, name, lambda *what, write=write: (next(writes), write(*what)))
        with pytest.raises(StopIteration):
            start()
    assert said(start(), range(89, -1, -1)) == said(session, range(90))


def test_answers_follow_a_moved_photo_unless_its_folder_contradicts_them(start):
    rng = np.random.default_rng(0)
    looks = rng.integers(255, size=(3, 8, 8))
    for name in ("photos/unlabelled", "photos/cat", "photos/dog"):
        Path(name).mkdir(parents=True)
    for row in range(18):
        Image.fromarray((looks[row % 3] + rng.integers(9, size=(8, 8))).astype(np.uint8)).save(
            f"photos/unlabelled/{row:02}.png"
        )
    session = start("photos")
    session.act("answer", first=0, second=3, same=True)
    session.act("answer", first=1, second=4, same=True)
    for old, new in (("00", "unlabelled/zz"), ("01", "cat/01"), ("04", "dog/04")):
        shutil.move(f"photos/unlabelled/{old}.png", f"photos/{new}.png")
    with pytest.warns(UserWarning, match="1 answers are set aside, as they contradict"):
        session = start("photos")
    assert Path("kept/pairs.csv").read_text().splitlines()[1:] == ["unlabelled/zz.png,unlabelled/03.png,same"]
    assert [entry.in_words("") for entry in session.folder.aside] == ["cat/01.png is the same as dog/04.png"]


def test_a_grown_file_shows_its_new_group(start, blobs):
    table, truth = pd.read_csv("t.csv", dtype={"id": str}), blobs[2]
    table[truth < 2].to_csv("t.csv", index=False)
    session = start(clusters="auto")
    session.act("answer", first=session.result.members(0)[0], second=session.result.members(1)[0], same=False)
    before = names(session)
    table.to_csv("t.csv", index=False)
    for _ in range(2):
        after = names(start(clusters="auto"))
        assert (list(after[truth < 2]), set(after[truth == 2])) == (list(before), {"2"})


def test_an_old_folder_opens_although_an_answered_row_is_gone(start):
    shutil.copytree(Path(__file__).parents[1] / "data" / "answers-v1", "kept", dirs_exist_ok=True)
    pd.read_csv("t.csv", dtype={"id": str}).drop(index=5).to_csv("t.csv", index=False)
    session = start()
    assert (session.state()["pairs"], session.state()["labels"], len(session.folder.aside)) == (1, 3, 1)


def test_a_folder_of_format_2_opens_whole(start):
    shutil.copytree(Path(__file__).parents[1] / "data" / "answers-v2", "kept", dirs_exist_ok=True)
    pd.read_csv("t.csv").drop(columns="id")[::-1].to_csv("t.csv", index=False)
    session = start()
    assert (session.state()["pairs"], session.state()["labels"], len(session.folder.aside)) == (1, 6, 1)
    assert list(names(session)[[89 - 20, 89 - 4]]) == ["no group", "kept"]
    assert "named" in session.result.answers.mere_names


def test_a_folder_from_a_later_release_is_left_alone(start):
    Path("kept/review.json").write_text(json.dumps({"version": 3}))
    with pytest.raises(ValueError, match="later tlrr"):
        start()
    assert [path.name for path in Path("kept").iterdir()] == ["review.json"]
