"""The real command and the real page, in Chromium."""

import http.client
import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import psutil
import pytest

import tlrr
from tlrr._cli import main

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=30_000)
SCRIPT = "<script>window.ran = 1</script> <img src=x onerror='window.ran = 1'>"


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium")):
        pytest.skip("needs chromium")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser):
    """It must end with no error, no script of the data's run, and no request to another place."""
    page, faults = browser.new_page(viewport={"width": 1300, "height": 900}), []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
    own = ("http://127.0.0.1:", "file:", "data:", "blob:")
    page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
    yield page
    assert page.evaluate("window.ran") is None
    assert not faults
    page.close()


@pytest.fixture
def review(blobs, tmp_path, monkeypatch):
    """Starts the command on texts with vectors, and returns its process and address."""
    monkeypatch.chdir(tmp_path)
    X, _, truth = blobs
    texts = [f"{['apple', 'boat', 'cloud'][kind]} number {row}" for row, kind in enumerate(truth)]
    texts[0] = SCRIPT
    table = {"id": [f"s{row}" for row in range(len(X))], "text": texts, "vector": X.tolist()}
    pd.DataFrame(table).to_csv("t.csv", index=False)
    started = []

    def review(*arguments):
        command = [
            sys.executable,
            "-m",
            "tlrr",
            *(arguments or ("review", "t.csv", "--clusters=3", "--output=last.csv")),
        ]
        started.append(subprocess.Popen([*command, "--no-browser"], stdout=subprocess.PIPE, text=True))
        return started[-1], started[-1].stdout.readline().strip()

    yield review
    for process in started:
        process.kill()
        process.communicate()


def asked(page):
    return tuple(map(int, page.locator("#question").get_attribute("data-pair").split(",")))


def open_sample(page, name):
    page.locator("#find").fill(name)
    page.keyboard.press("Enter")
    page.locator("dialog .small").first.click()


def export(page, label, path):
    with page.expect_download() as download:
        page.get_by_role("button", name=label, exact=True).click()
    download.value.save_as(path)


def test_answer_undo_rename_kill_resume_export(page, review, blobs):
    (process, address), (X, _, truth), saved = review(), blobs, page.locator("#saved")
    page.goto(address)
    expect(page.locator("#map")).to_have_attribute("data-drawn", "90")
    answers = []
    for count in range(1, 5):
        first, second = asked(page)
        expect(page.locator("#question")).to_contain_text(f"s{first}")
        same = truth[first] == truth[second]
        page.keyboard.press("s" if same else "d")
        answers.append(f"s{first},s{second},{'same' if same else 'different'}")
        expect(saved).to_contain_text(f"Saved · {count} answer")
        assert Path("t.csv.answers/pairs.csv").read_text().splitlines()[1:] == answers
    page.keyboard.press("u")
    expect(saved).to_contain_text("Undone · 3 answers")
    assert asked(page) == (first, second)
    page.keyboard.press("k")
    expect(saved).to_contain_text("Skipped · 3 answers")
    assert asked(page) != (first, second)

    card = page.locator(".card", has=page.locator(".words", has_text="boat"))
    number, name = card.get_attribute("data-number"), "<b>sails</b> & ducks"
    card.locator(".name").click()
    page.keyboard.type(f"{name}\n")  # its letters s, d, k and u must not answer
    expect(saved).to_contain_text("Saved · 3 answers, 3 labels")

    process.kill()
    expect(page.get_by_role("alert")).to_contain_text("has stopped")
    page.locator("#same").click()
    expect(saved).to_have_text("Not saved")
    process, address = review()
    page.goto(address)
    expect(saved).to_have_text("Resumed · 3 answers, 3 labels")
    expect(page.locator(f".card[data-number='{number}'] .name")).to_have_value(name)

    open_sample(page, "s0")
    expect(page.locator("dialog .large .text")).to_have_text(SCRIPT)
    page.get_by_placeholder("a new name").fill(SCRIPT)
    page.keyboard.press("Enter")
    expect(saved).to_contain_text("4 labels")
    page.keyboard.press("Escape")
    for count in (4, 3):
        page.locator("#count").fill(str(count))
        page.keyboard.press("Enter")
        expect(page.locator(".card")).to_have_count(count)
    expect(page.locator("#count")).to_be_focused()
    export(page, "CSV", "out.csv")
    export(page, "Model", "model")
    result = pd.read_csv("out.csv")["cluster"]
    assert result[0] == SCRIPT
    assert set(result[1:][truth[1:] == 1]) == {name}
    assert main(["predict", "model", "t.csv", "--output=new.csv"]) == 0
    assert list(pd.read_csv("new.csv")["cluster"]) == list(result)
    model = tlrr.load("model")
    assert list(model.cluster_names_[model.predict(X)]) == list(result)

    process.send_signal(signal.SIGINT)
    assert process.wait(30) == 0
    assert Path("last.csv").read_text() == Path("out.csv").read_text()


def test_a_contradiction_a_merge_and_the_guards(page, review, capsys):
    Path("t.csv.answers").mkdir()
    Path("t.csv.answers/pairs.csv").write_text("first,second,answer\ns1,s2,different\n")
    Path("t.csv.answers/labels.csv").write_text("id,label\ns1,one\n")
    process, address = review()
    page.goto(address)
    expect(page.locator(".card")).to_have_count(3)
    open_sample(page, "s2")
    page.locator("dialog select").select_option("one")
    page.get_by_role("button", name="Put it there").click()
    expect(page.locator(".step strong")).to_have_text(["is labelled", "is labelled", "different from"])
    page.locator(".step", has_text="different from").get_by_text("Withdraw this").click()
    expect(page.locator("#saved")).to_contain_text("Saved · 0 answers, 2 labels")
    expect(page.locator("#fitting")).to_have_text("Up to date.")
    page.keyboard.press("Escape")
    page.get_by_role("button", name="Merge…").last.click()
    page.get_by_role("button", name="Merge", exact=True).click()
    expect(page.locator(".card")).to_have_count(2)
    expect(page.locator("#moved")).to_contain_text("just moved")

    url = urlsplit(address)

    def status(path, body=None, **headers):
        connection = http.client.HTTPConnection(url.hostname, url.port)
        connection.request("POST" if body else "GET", path, body and json.dumps(body), headers)
        return connection.getresponse().status

    step = {"action": "answer", "first": 3, "second": 4, "same": True}
    assert status(f"/state?{url.query}") == 200
    assert status("/") == status("/state?token=wrong") == status("/act", step) == 403
    assert status(f"/state?{url.query}", Host="elsewhere.test") == 403
    assert status(f"/act?{url.query}", step, Origin="http://elsewhere.test") == 403
    assert status(f"/act?{url.query}", step | {"first": -1}) == status(f"/export/t.csv?{url.query}") == 400
    assert status(f"/t.csv?{url.query}") == 404
    assert Path("t.csv.answers/pairs.csv").read_text() == "first,second,answer\n"
    server = psutil.Process(process.pid)
    sockets = (getattr(server, "net_connections", None) or server.connections)()
    assert [socket.laddr.ip for socket in sockets if socket.status == "LISTEN"] == ["127.0.0.1"]
    for flags, cause in (([], "another review"), ([f"--port={url.port}"], "--port")):
        assert main(["review", "t.csv", "--no-browser", *flags]) == 2
        assert cause in capsys.readouterr().err


def tab_to(page, target):
    for _ in range(150):
        if target.evaluate("(node) => node === document.activeElement"):
            return
        page.keyboard.press("Tab")
    pytest.fail("Tab does not reach it")


def press_on(page, target, key="Enter"):
    tab_to(page, target)
    page.keyboard.press(key)


def fits_the_screen(page):
    return page.evaluate(
        "[document.documentElement, ...document.querySelectorAll('dialog, .panel')]"
        ".every((node) => node.scrollWidth <= node.clientWidth + 1)"
    )


def test_a_whole_job_by_keyboard_on_a_phone(page, review, blobs):
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(review("review", "t.csv", "--clusters=2")[1])
    saved, truth = page.locator("#saved"), blobs[2]
    expect(page.locator(".card")).to_have_count(2)
    assert fits_the_screen(page)

    press_on(page, page.get_by_role("button", name="Split…").first)
    press_on(page, page.get_by_role("button", name="Split", exact=True))
    expect(page.locator(".card")).to_have_count(3)
    expect(page.get_by_role("button", name="Split…").first).to_be_focused()
    assert sorted(field.input_value().split()[0] for field in page.locator(".name").all()) == [
        "apple",
        "boat",
        "cloud",
    ]
    question = asked(page)
    page.keyboard.press("b")  # out of sight, so it only brings the question back
    expect(page.locator("#question")).to_be_in_viewport(ratio=1)
    page.locator("#same").focus()
    page.evaluate("scrollTo(0, 5000)")
    page.keyboard.press("Space")
    expect(page.locator("#question")).to_be_in_viewport(ratio=1)
    assert asked(page) == question
    page.keyboard.press("b")
    expect(page.locator(".card").last).to_contain_text("no group")
    assert f"s{question[1]},no group" in Path("t.csv.answers/labels.csv").read_text()

    press_on(page, page.locator("#answers"))
    assert fits_the_screen(page)
    line = page.locator(".step", has_text="no group")
    press_on(page, line.get_by_role("button", name="Withdraw"))
    expect(line.get_by_role("button", name="Withdrawn")).to_be_focused()
    page.keyboard.press("Escape")
    expect(page.locator("#answers")).to_be_focused()
    expect(page.locator(".card")).to_have_count(3)

    press_on(page, page.locator("#to-checking"))
    for count, key in enumerate("rrwr", 1):
        expect(page.locator("#right")).to_have_attribute("aria-disabled", "false")
        page.keyboard.press(key)
        expect(page.locator("#estimate")).to_contain_text(f"of {count} checked")
    expect(page.locator("#estimate")).to_contain_text("75% right, of 4 checked (95% interval: 19% to 100%)")
    assert fits_the_screen(page)
    export(page, "Excel", "out.xlsx")
    table, summary = pd.read_excel("out.xlsx", None).values()
    assert len(set(zip(table["cluster_name"], truth, strict=True))) == 3
    assert summary.set_index("cluster")["cluster_name"]["accuracy"] == 0.75
    expect(saved).to_contain_text("Saved")


def test_many_samples_are_labelled_from_a_search_and_from_the_map(page, review, blobs):
    page.goto(review()[1])
    expect(page.locator("#map")).to_have_attribute("data-drawn", "90")
    page.locator("#find").fill("number")
    page.keyboard.press("Enter")
    found = page.locator("dialog")
    expect(found).to_contain_text("89 samples")
    expect(found).to_contain_text("48 of 89 are shown")
    found.get_by_role("button", name="Show more").click()
    expect(found.get_by_role("checkbox")).to_have_count(89)
    for row in np.flatnonzero(blobs[2] == 1)[-2:]:
        found.get_by_role("checkbox", name=f"Select s{row}", exact=True).check()
    found.get_by_placeholder("group or new label").fill("ships")
    page.keyboard.press("Enter")
    expect(found.get_by_role("status")).to_have_text("✓ Saved 2 labels")
    expect(found.locator(".small", has_text="% ships")).to_have_count(int(np.sum(blobs[2][1:] == 1)))
    page.keyboard.press("Escape")

    page.get_by_role("button", name="Select", exact=True).click()
    box = page.locator("#map").bounding_box()
    page.mouse.move(box["x"] + 3, box["y"] + 3)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] - 3, box["y"] + box["height"] - 3, steps=3)
    page.mouse.up()
    expect(found.get_by_role("status")).to_have_text("90 selected")
    found.get_by_placeholder("group or new label").fill("all")
    page.keyboard.press("Enter")
    expect(page.locator(".card")).to_have_count(1)


def test_a_gap_is_a_gap_on_the_page(page, review):
    Path("g.csv").write_text("id,x,y\n" + "".join(f"r{row},{row % 3 or ''},{row}.5\n" for row in range(12)))
    page.goto(review("review", "g.csv", "--clusters=2")[1])
    open_sample(page, "r3")
    expect(page.locator("dialog .large dd")).to_have_text(["gap", "3.5"])


def test_the_demo_shows_its_pictures(page, review):
    page.goto(review("demo", "--review")[1])
    expect(page.locator("#summary")).to_contain_text("1,797 samples")
    expect(page.locator("#question img").last).to_have_js_property("naturalWidth", 8)


def test_the_report_is_the_same_page_read_only(page, review):
    assert main(["cluster", "t.csv", "--clusters=3", "--report=r.html", "--output=o.csv"]) == 0
    page.goto(Path("r.html").resolve().as_uri())
    expect(page.locator("#map")).to_have_attribute("data-drawn", "90")
    expect(page.locator(".words span:first-child").filter(has_text="boat")).to_have_count(1)
    expect(page.locator("input:visible, #same:visible, #solver img:visible")).to_have_count(0)
    page.locator(".card").nth(int(np.loadtxt("o.csv", str, delimiter=",")[1, 1])).get_by_text(
        "Members"
    ).click()
    expect(page.locator("dialog")).to_contain_text(SCRIPT)
