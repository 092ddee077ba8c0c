"""The review without a browser: answers, edits, and the files that keep them."""

import itertools
import shutil
from argparse import Namespace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tlrr._cli import main
from tlrr._cli.parser import review_defaults
from tlrr._cli.problem import read_problem
from tlrr._review.answers import Answers, Fact
from tlrr._review.folder import Folder
from tlrr._review.results import lasting_numbers
from tlrr._review.session import ContradictionError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def start(blobs, tmp_path, monkeypatch):
    from tlrr._cli.review import open_session

    monkeypatch.chdir(tmp_path)
    X, y, _ = blobs
    table = pd.DataFrame(X, columns=list("abcdefghijkl"), index=[f"{row:03}" for row in range(len(X))])
    table.assign(label=np.array(["x", "y", "z", ""])[y]).to_csv("t.csv", index_label="id")
    Path("kept").mkdir()

    def start(**flags):
        options = Namespace(
            **vars(review_defaults("t.csv")) | {"answers": Path("kept"), "clusters": 3} | flags
        )
        return open_session(options, read_problem(options))

    return start


def names(session):
    session.refit()
    return np.array(session.result.names)[session.result.model.labels_]


def number_of(session, row):
    return session.result.numbers[session.result.model.labels_[row]]


samples = st.integers(0, 4)


@given(
    st.lists(st.builds(Fact, samples, samples, st.booleans()), max_size=6),
    st.dictionaries(samples, st.sampled_from("ab")),
)
def test_contradictions_and_consequences_match_a_search_of_all_clusterings(pairs, labels):
    def solutions(facts):
        every = np.array(list(itertools.product(range(7), repeat=5)))
        for first, second, same in facts:
            other = "ab".index(second) if isinstance(second, str) else every[:, second]
            every = every[(every[:, first] == other) == same]
        return every

    answers = Answers(tuple(pairs), labels)
    possible, chains = (
        solutions([*pairs, *map(Fact, labels, labels.values())]),
        list(answers.contradictions()),
    )
    assert bool(chains) == (not len(possible))
    for chain in chains:
        assert all(map(answers.holds, chain))
        assert not len(solutions(chain))
    for first, second in itertools.combinations(range(5), 2) if len(possible) else ():
        assert answers.settles(first, second) == (len(set(possible[:, first] == possible[:, second])) == 1)


awkward = st.text("a01'=-#;,\"|\t\n é`", max_size=3) | st.sampled_from(["id", "same", "row", "sep=;", '{"a"'])


@given(st.lists(awkward, min_size=3, max_size=3), st.sampled_from(["=a", "'b", "a;b", 'é "x"', "-1", "007"]))
def test_any_ids_and_names_come_back_from_the_files(tmp_path_factory, ids, name):
    place, ids = tmp_path_factory.mktemp("kept"), ["empty", *ids]
    answers = Answers((Fact(0, 2), Fact(1, 0, False)), {2: name, 1: "plain"}, 2)
    folder = Folder(place, ids, np.arange(1, 4))
    folder.read("auto")
    folder.write(answers)
    again = Folder(place, ids, np.arange(1, 4)).read("auto")
    assert (again.pairs, again.labels, again.count) == (answers.pairs, answers.labels, 2)


def test_stored_answers_resume(start, blobs):
    shutil.copytree(Path(__file__).parents[1] / "data" / "answers-v1", "kept", dirs_exist_ok=True)
    state = start().state()
    assert (state["pairs"], state["count"]) == (2, 3)
    assert state["names"] == {4: "first", 5: "cluster 5", 6: "cluster 6"}


def test_a_contradiction_shows_its_chain_and_changes_nothing_until_one_is_withdrawn(start):
    session = start()
    for pair in ((0, 1), (1, 2)):
        session.act("answer", first=pair[0], second=pair[1], same=True)
    with pytest.raises(ContradictionError) as caught:
        session.act("answer", first=0, second=2, same=False)
    assert caught.value.args[0] == [
        (Fact(0, 1), "earlier"),
        (Fact(1, 2), "earlier"),
        (Fact(0, 2, False), "new"),
    ]
    assert Path("kept/pairs.csv").read_text() == "first,second,answer\n000,001,same\n001,002,same\n"
    session.act("answer", [Fact(0, 1)], first=0, second=2, same=False)
    assert Path("kept/pairs.csv").read_text() == "first,second,answer\n001,002,same\n000,002,different\n"
    session.act("undo")
    assert Path("kept/pairs.csv").read_text() == "first,second,answer\n000,001,same\n001,002,same\n"


def test_a_step_that_cannot_be_written_is_not_taken(start):
    session = start()
    shutil.rmtree("kept")
    with pytest.raises(OSError, match="cannot write"):
        session.act("answer", first=0, second=1, same=True)
    assert (session.state()["pairs"], session.state()["canUndo"]) == (0, False)


def test_skipped_questions_stay_away_and_new_ones_keep_coming(start):
    session, seen = start(), set()
    for turn in range(150):
        first, second = session.questions()[0]
        seen.add(frozenset((first, second)))
        session.act("skip", first=first, second=second)
        if turn == 20:
            session.refit()
    assert len(seen) == 150
    session.act("undo")
    assert session.questions()[0] == (first, second)


def test_names_moves_and_merges_last_and_reach_the_command_line(start, blobs, capsys):
    session, truth = start(), blobs[2]
    a, b, c = (number_of(session, np.flatnonzero(truth == kind)[0]) for kind in range(3))
    session.act("rename", number=a, text=" '=Café ")
    assert session.state()["names"][a] == "=Café"
    for text, cause in (("=CAFÉ", "Merge"), ("unknown", "no label"), ("", "no label")):
        with pytest.raises(ValueError, match=cause):
            session.act("rename", number=b, text=text)
    stray = session.result.members(a)[1]  # it carries the name, and takes no neighbour along
    session.act("label", row=stray, text=f"cluster {c}")
    expected = np.array(["=Café", f"cluster {b}", f"cluster {c}"])[truth]
    expected[stray] = f"cluster {c}"
    assert list(names(session)) == list(expected)

    session.act("merge", number=b, into=a)
    expected[truth == 1] = "=Café"
    assert list(names(session)) == list(expected)
    resumed = start()
    assert (list(names(resumed)), resumed.state()["names"]) == (list(expected), session.state()["names"])
    flags = "--clusters 2 --labels kept/labels.csv --pairs kept/pairs.csv"
    assert main(["cluster", "t.csv", *flags.split()]) == 0
    assert [line.split(",")[1].lstrip("'") for line in capsys.readouterr().out.splitlines()[1:]] == list(
        expected
    )

    session.act("undo")
    assert len(set(names(session))) == 3


def test_an_automatic_count_follows_the_answers_and_lasts(start, monkeypatch):
    session = start(clusters="auto")
    assert len(session.result.numbers) == 3
    monkeypatch.setattr("tlrr._pipeline.steps.count_clusters", None)
    first, second, third = (session.result.members(number)[0] for number in session.result.numbers)
    session.act("answer", first=first, second=second, same=True)
    session.refit()
    assert len(session.result.numbers) == len(start(clusters="auto").result.numbers) == 2
    for pair in itertools.combinations((first, third, session.result.members(3)[-1]), 2):
        session.act("answer", first=pair[0], second=pair[1], same=False)
    session.refit()
    assert len(session.result.numbers) == 3


def test_the_inputs_labels_can_be_renamed_but_not_withdrawn(start, blobs):
    session, (_, y, truth) = start(label_column="label"), blobs
    first, second = (int(np.flatnonzero(y == kind)[0]) for kind in (0, 1))
    with pytest.raises(ContradictionError) as caught:
        session.act("answer", first=first, second=second, same=True)
    assert [source for _, source in caught.value.args[0]] == ["input", "new", "input"]
    number = number_of(session, first)
    session.act("rename", number=number, text="zz")
    assert list(names(session)) == list(np.array(["zz", "y", "z"])[truth])
    assert number_of(session, first) == number


def test_a_name_goes_only_to_members_that_may_share_it(start):
    session = start()
    first, second, third = session.result.members(1)[:3]
    session.act("answer", first=first, second=second, same=False)
    session.act("rename", number=1, text="one")
    assert Path("kept/labels.csv").read_text() == f"id,label\n{first:03},one\n{third:03},one\n"


def test_clusters_inherit_numbers_by_overlap():
    before = np.array([4, 4, 4, 2, 2, 2, 2, 2])
    assert lasting_numbers(np.array([2, 2, 2, 1, 1, 0, 0, 0]), 3, before) == [2, 1, 4]


@pytest.mark.parametrize("name", ["q.csv", "q.xlsx"])
def test_questions_go_through_a_spreadsheet(start, name, capsys):
    assert main(f"cluster t.csv --clusters 3 --suggest {name} --output o.csv".split()) == 0
    read, write = (pd.read_csv, "to_csv") if name.endswith("csv") else (pd.read_excel, "to_excel")
    questions = read(name, dtype={"answer": object})  # which makes 007 a number, as a spreadsheet does
    first, second = questions.iloc[0, :2]
    assert questions["first_sample"][0].startswith(f"{first:03} | a: ")
    before = pd.read_csv("o.csv")["cluster"]
    questions.loc[0, "answer"] = "Different" if before[first] == before[second] else "Same"
    getattr(questions, write)(name, index=False)
    assert main(f"cluster t.csv --clusters 3 --pairs {name} --output o.csv".split()) == 0
    after = pd.read_csv("o.csv")["cluster"]
    assert (after[first] == after[second]) != (before[first] == before[second])
    assert main(f"cluster t.csv --suggest {name}".split()) == 2
    assert "holds answers" in capsys.readouterr().err
