"""The review without a browser: answers, edits, and the files that keep them."""

import itertools
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sessions import answer, names, number_of
from tlrr._cli import main
from tlrr._io.labels import UNRELATED
from tlrr._review.answers import Answers, Fact
from tlrr._review.folder import Folder
from tlrr._review.halves import halves
from tlrr._review.matching import Roster
from tlrr._review.numbering import lasting_numbers
from tlrr._review.session import ContradictionError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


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
    roster = Roster(ids, True, range(1, 4), str)
    folder = Folder(place, roster)
    folder.open(Answers(), None, soft=False)
    folder.write(answers)
    again = Folder(place, roster).open(Answers(), None, soft=False)
    assert (again.pairs, again.labels, again.count) == (answers.pairs, answers.labels, 2)


def test_stored_answers_resume(start, blobs):
    shutil.copytree(Path(__file__).parents[1] / "data" / "answers-v1", "kept", dirs_exist_ok=True)
    for _ in range(2):  # as it was stored, and as it is stored now
        state = start().state()
        assert (state["pairs"], state["labels"], state["count"]) == (2, 3, 3)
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
    session.act("label", rows=[stray], text=f"cluster {c}")
    expected = np.array(["=Café", str(b), str(c)])[truth]
    expected[stray] = str(c)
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
    assert len(session.result.legend.numbers) == 3
    monkeypatch.setattr("tlrr._engine.planning.choose_count", None)
    first, second = session.questions()[0]
    [other] = set(range(3)) - {number_of(session, first), number_of(session, second)}
    third, fourth = session.result.members(other)[:2]
    session.act("answer", first=first, second=second, same=True)
    session.refit()
    assert len(session.result.legend.numbers) == len(start(clusters="auto").result.legend.numbers) == 2
    for pair in itertools.combinations((first, third, fourth), 2):
        session.act("answer", first=pair[0], second=pair[1], same=False)
    session.refit()
    assert len(session.result.legend.numbers) == 3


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


def test_a_number_stays_with_its_samples_and_is_never_used_again():
    cores, first = {}, np.repeat([0, 1, 2], 30)
    assert lasting_numbers(first, 3, cores, {}, ()) == [0, 1, 2]
    assert lasting_numbers(2 - first, 3, cores, {}, ()) == [2, 1, 0]
    # The third joins the second, but for five that go with the tail of the first.
    later = np.repeat([0, 2, 1, 2], [22, 8, 55, 5])
    assert lasting_numbers(later, 3, cores, {}, ()) == [0, 1, 3]
    assert lasting_numbers(first, 3, cores, {}, ()) == [0, 1, 2]


def test_a_number_does_not_creep_to_other_samples():
    cores = {}
    for start in range(0, 60, 3):  # each step keeps nine tenths of the cluster
        labels = np.isin(np.arange(90), np.arange(start, start + 30)).astype(int)
        assert (lasting_numbers(labels, 2, cores, {}, ())[1] == 1) == (start < 15) or start == 15


@pytest.mark.parametrize("flags", [{}, {"label_column": "label", "clusters": 5}, {"clusters": "auto"}])
def test_a_review_starts_with_the_names_of_cluster(start, flags, capsys):
    line = [f"--{name.replace('_', '-')}={value}" for name, value in ({"clusters": 3} | flags).items()]
    assert main(["cluster", "t.csv", *line]) == 0
    expected = [row.split(",")[1] for row in capsys.readouterr().out.splitlines()[1:]]
    assert list(names(start(**flags))) == list(names(start(**flags))) == expected


@pytest.mark.parametrize(
    "flags", [{"clusters": 7}, {"clusters": "auto"}, {"clusters": 6, "label_column": "label"}]
)
def test_naming_never_regroups(start, flags):
    table = pd.read_csv("t.csv", dtype={"id": str})
    table.iloc[:, 1:13] = np.random.default_rng(0).normal(size=(90, 12)) + table.iloc[:, 1:13] / 5
    table.to_csv("t.csv", index=False)  # any nudge moves clusters that overlap this much
    session = start(**flags)
    before, model = session.result.numbers, session.result.model
    for number in session.result.legend.numbers:
        session.act("rename", number=number, text=f"name {9 - number}")
        session.refit()
        assert session.result.model is model
    assert list(names(session)) == list(names(start(**flags))) == [f"name {9 - number}" for number in before]


def test_a_named_group_outlasts_a_fit_that_would_lose_it(start):
    session = start(clusters=6)
    for number in range(6):
        session.act("rename", number=number, text=f"name {number}")
    for number in range(3):
        session.act(
            "answer",
            first=session.result.members(number)[0],
            second=session.result.members(number)[-1],
            same=True,
        )
    assert set(names(session)) == {f"name {number}" for number in range(6)}


def test_a_sample_in_no_group_gets_its_own_card_and_no_question(start, capsys):
    session = start()
    first, second = session.questions()[0]
    session.act("answer", first=first, second=second, same=False)
    for row in (first, second):
        session.act("dismiss", rows=[row])
    assert not {first, second} & set(np.ravel(session.questions()))
    assert list(names(session)[[first, second]]) == list(names(start())[[first, second]]) == ["no group"] * 2
    assert session.result.content["clusters"][-1]["number"] == -1
    assert main(["cluster", "t.csv", "--clusters", "3", "--noise", "--labels", "kept/labels.csv"]) == 0
    assert capsys.readouterr().out.splitlines()[first + 1].split(",")[1] == "no group"

    session.act("answer", first=80, second=81, same=True)
    with pytest.raises(ContradictionError) as caught:
        session.act("dismiss", rows=[80])
    assert caught.value.args[0] == [(Fact(80, UNRELATED), "new"), (Fact(80, 81), "earlier")]
    with pytest.raises(ValueError, match="at least two"):
        session.act("dismiss", rows=list(range(90)))


def test_a_class_called_no_group_stays_a_class(start):
    Path("kept/labels.csv").write_text("id,label\n000,no group\n")
    for _ in range(2):
        session = start()
        assert np.count_nonzero(names(session) == "no group") == 30


@pytest.mark.parametrize("count", [3, "auto"])
def test_many_samples_are_labelled_at_once(start, blobs, count):
    session, truth = start(clusters=count), blobs[2]
    session.act("label", rows=np.flatnonzero(truth < 2).tolist(), text="both")
    assert np.array_equal(names(session) == "both", truth < 2)
    assert session.result.model.n_clusters_ == 2
    session.act("label", rows=np.flatnonzero(truth == 1)[:10].tolist(), text="apart")
    assert len(set(names(session)[truth == 2])) == 1
    assert session.result.model.n_clusters_ == 3


def test_a_split_parts_two_classes_and_the_rest_stays(start, blobs):
    session, truth = start(clusters=2), blobs[2]
    before = names(session)
    session.act("split", number=0, rows=halves(session.result, 0)[1])
    after = names(session)
    assert len(set(zip(after, truth, strict=True))) == len(set(after)) == 3
    assert np.array_equal(after == "1", before == "1")
    assert set(after[before == "0"]) == {"0", "2"}


def test_the_wrong_answer_is_listed_first_and_can_be_withdrawn_after_a_restart(start, blobs):
    session, truth = start(), blobs[2]
    answer(session, truth, 6)
    wrong = Fact(*(int(np.flatnonzero(truth == kind)[-1]) for kind in (0, 1)))
    session.act("answer", **wrong._asdict())
    answer(session, truth, 6)
    session = start()
    first, *others = session.answers()
    assert (first["facts"], len(others)) == ([wrong], 12)
    assert first["doubt"] > 0.5 > others[0]["doubt"]
    session.act("withdraw", [wrong])
    assert len(set(zip(names(session), truth, strict=True))) == 3
    with pytest.raises(ValueError, match="not among yours"):
        session.act("withdraw", [wrong])


@pytest.mark.parametrize("slip", [0, 5])
def test_a_slip_that_joins_two_classes_or_makes_one_gets_a_second_look(start, blobs, slip):
    session, truth = start(clusters="auto"), blobs[2]
    answer(session, truth, slip)
    while (truth[session.questions()[0][0]] == truth[session.questions()[0][1]]) != bool(slip):
        answer(session, truth, 1)
    answer(session, truth, 1, error_rate=1)
    answer(session, truth, 12)
    assert len(set(zip(names(session), truth, strict=True))) == session.result.model.n_clusters_ == 3
    assert all(
        (truth[first] == truth[second]) == same for first, second, same in session.result.answers.pairs
    )


def test_withdrawing_an_answer_restores_the_count(start):
    session = start(clusters="auto")
    wrong = Fact(*session.questions()[0])
    session.act("answer", **wrong._asdict())
    answer_of_no_weight = session.result.members(number_of(session, wrong.first))[-2:]
    session.act("answer", first=answer_of_no_weight[0], second=answer_of_no_weight[1], same=True)
    session = start(clusters="auto")
    assert len(set(names(session))) == 2
    session.act("withdraw", [wrong])
    assert sorted(set(names(session))) == ["0", "1", "2"]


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


def test_the_page_gives_advice_in_its_own_terms(start):
    np.save("alike.npy", np.tile([[1.0, 2, 3], [3, 1, 2]], (10, 1)))
    notes = start("alike.npy").result.content["notes"]
    assert "only 2 samples are distinct, fewer than How many: 3" in notes
