"""The real command's server, with requests that no page would send."""

import http.client
import json
import signal
import subprocess
import sys
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import numpy as np
import pytest

pytest.importorskip("uvicorn")
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
ANSWER = {"action": "answer", "first": 0, "second": 1, "same": False}


@contextmanager
def review(folder):
    np.save(folder / "x.npy", np.random.default_rng(0).random((12, 3)))
    line = [sys.executable, "-m", "tlrr", "review", "x.npy", "--clusters=2", "--no-browser", "--output=o.csv"]

    def hear_hang_ups():
        signal.signal(signal.SIGHUP, signal.SIG_DFL)  # even if the tests run under nohup

    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(line, cwd=folder, preexec_fn=hear_hang_ups, **pipes) as process:
        address = urlsplit(process.stdout.readline().strip())

        def post(body, headers=()):
            with closing(http.client.HTTPConnection(address.netloc, timeout=60)) as connection:
                connection.request("POST", f"/act?{address.query}", body, dict(headers))
                return connection.getresponse().status

        try:
            yield process, post
        finally:
            process.kill()


def test_bad_requests_change_nothing_and_a_hang_up_writes_the_outputs(tmp_path):
    malformed = [
        ANSWER | {"same": "false"},
        ANSWER | {"drop": [[[], 0, True]]},
        {"action": "count", "count": float("inf")},
        {"action": "count", "count": 2.5},
        {"action": "label", "row": 0, "text": None},
        {"action": "merge", "number": 99, "into": 98},
        {"action": []},
        [],
    ]
    with review(tmp_path) as (process, post):
        assert {post(body) for body in (*map(json.dumps, malformed), '{"a":' * 50_000, b"\xff")} == {400}
        assert post(None, {"Content-Length": str(10**9)}) == 413
        assert post(b"f4241\r\n" + b" " * 1_000_001, {"Transfer-Encoding": "chunked"}) == 413
        assert post(iter([json.dumps(ANSWER).encode()])) == 200
        process.send_signal(signal.SIGHUP)
        assert "Traceback" not in process.communicate(timeout=60)[1]
        assert process.returncode == 0
    assert (tmp_path / "x.npy.answers/pairs.csv").read_text().splitlines()[1:] == ["0,1,different"]
    first, second = (line.split(",")[1] for line in (tmp_path / "o.csv").read_text().splitlines()[1:3])
    assert first != second
