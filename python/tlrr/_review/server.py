"""The page's server. It answers only this computer, and only requests that carry its token."""

from __future__ import annotations

import json
import re
import secrets
import socket
from collections.abc import Callable
from functools import partial
from typing import Any

try:
    import uvicorn
    from starlette.applications import Starlette
    from starlette.concurrency import run_in_threadpool
    from starlette.requests import ClientDisconnect, Request
    from starlette.responses import HTMLResponse, Response
    from starlette.routing import Route
except ImportError as error:
    raise ImportError('the review needs a server: pip install "tlrr[review]"') from error

from .._io.labels import UNRELATED
from .._io.limits import REQUEST_BYTES
from .._page.document import document
from .answers import Fact
from .halves import halves
from .session import ContradictionError, Session

EXPORTS = ("clusters.csv", "clusters.xlsx", "model.tlrr")
_HEADERS = {"Referrer-Policy": "no-referrer", "X-Content-Type-Options": "nosniff", "X-Frame-Options": "DENY"}
_PICTURE_SIDE = 640


def listen(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError) as error:
        raise OSError(f"cannot listen on port {port} ({error}); choose another with --port") from error


def serve(app: Starlette, listener: socket.socket) -> None:
    """Until Ctrl-C or SIGTERM."""
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or small replies wait 40 ms
    config = uvicorn.Config(app, log_level="error", ws="none", lifespan="off", timeout_graceful_shutdown=2)
    uvicorn.Server(config).run([listener])


def application(session: Session, export: Callable[[str], bytes], title: str, token: str) -> Starlette:
    appearance, page = session.appearance, document(title)

    def row(value: Any) -> int:
        if type(value) is not int or not 0 <= value < len(appearance.ids):
            raise ValueError(f"there is no sample {value!r}")
        return value

    def samples(request: Request, _: bytes) -> Any:
        rows = [row(int(text)) for text in request.query_params["rows"].split(",")]
        return {row: appearance.describe(row) for row in rows}

    def search(request: Request, _: bytes) -> Any:
        wanted, ids = request.query_params["for"].casefold(), appearance.ids
        columns = [ids, *filter(None, [appearance.texts]), *appearance.words.values()]
        partly = {i for cells in columns for i, cell in enumerate(cells) if wanted in cell.casefold()}
        return sorted(partly, key=lambda i: (ids[i].casefold() != wanted, i))

    def answers(*_: Any) -> Any:
        listed = [
            entry | {"facts": [list(map(spoken, fact)) for fact in entry["facts"]]}
            for entry in session.answers()
        ]
        return {
            "answers": listed,
            "aside": [entry.in_words(session.wording.none) for entry in session.folder.aside],
        }

    def spoken(part: Any) -> Any:
        return session.wording.none if part == UNRELATED else part

    def picture(request: Request, _: bytes) -> Response:
        if appearance.picture is None:
            raise ValueError("these samples have no pictures")
        content, kind = appearance.encoded_picture(row(request.path_params["row"]), _PICTURE_SIDE)
        return Response(content, media_type=kind, headers={"Cache-Control": "private, max-age=3600"})

    def download(request: Request, _: bytes) -> Response:
        if (name := request.path_params["name"]) not in EXPORTS:
            raise ValueError(f"only {', '.join(EXPORTS)} are exported")
        return Response(export(name), media_type="application/octet-stream")

    def act(_: Request, body: bytes) -> Any:
        try:
            session.act(**_step(json.loads(body), row, session.wording.none))
        except ContradictionError as error:
            return {"chain": [[*map(spoken, fact), source] for fact, source in error.args[0]]}
        return session.state()

    routes: dict[str, Callable[[Request, bytes], Any]] = {
        "/": lambda *_: HTMLResponse(page),
        "/state": lambda *_: session.state(),
        "/result": lambda *_: session.result.content,
        "/places": lambda *_: session.places,
        "/samples": samples,
        "/search": search,
        "/answers": answers,
        "/halves": lambda request, _: halves(session.result, int(request.query_params["number"])),
        "/picture/{row:int}": picture,
        "/export/{name}": download,
    }
    reading = [Route(path, _guarded(handler, token)) for path, handler in routes.items()]
    return Starlette(routes=[*reading, Route("/act", _guarded(act, token), methods=["POST"])])


def _step(body: Any, row: Callable[[Any], int], none: str) -> dict[str, Any]:
    """The arguments of `Session.act`, checked, since they reach the disk."""
    number, text, truth = (partial(_exactly, kind) for kind in (int, str, bool))

    def rows(values: Any) -> list[int]:
        if not _exactly(list, values):
            raise ValueError("no sample is chosen")
        return list(map(row, values))

    if body["action"] == "label" and "row" in body:
        body = body | {"rows": [body["row"]]}
    kinds: dict[str, dict[str, Callable[[Any], Any]]] = {
        "answer": {"first": row, "second": row, "same": truth},
        "skip": {"first": row, "second": row},
        "undo": {},
        "rename": {"number": number, "text": text},
        "label": {"rows": rows, "text": text},
        "dismiss": {"rows": rows},
        "split": {"number": number, "rows": rows},
        "withdraw": {},
        "judge": {"row": row, "number": number, "right": truth},
        "unjudge": {},
        "merge": {"number": number, "into": number},
        "count": {"count": lambda count: count if count == "auto" else max(number(count), 1)},
    }
    details = {name: kind(body[name]) for name, kind in kinds[body["action"]].items()}
    facts = (Fact(*fact) for fact in body.get("drop", ()))
    drop = [
        Fact(row(a), UNRELATED if b == none else b if isinstance(b, str) else row(b), truth(same))
        for a, b, same in facts
    ]
    return {"action": body["action"], "drop": drop, **details}


def _exactly(kind: type, value: Any) -> Any:
    """Converting would take "false" for true, and null for a name."""
    if type(value) is not kind:
        raise TypeError(f"not {kind.__name__}")
    return value


def _guarded(handler: Callable[[Request, bytes], Any], token: str) -> Callable[[Request], Any]:
    async def endpoint(request: Request) -> Response:
        try:
            if refusal := _refusal(request, token):
                reply = Response(refusal, 403, media_type="text/plain")
            elif (body := await _body(request)) is None:
                excuse = f"a request may have {REQUEST_BYTES.most:,} bytes; {REQUEST_BYTES.way_out}"
                reply = Response(excuse, 413, {"Connection": "close"}, "text/plain")
            else:
                reply = await run_in_threadpool(handler, request, body)
        except (KeyError, TypeError, RecursionError, ClientDisconnect):
            reply = Response("the request is malformed", 400, media_type="text/plain")
        except (ValueError, OSError) as error:
            reply = Response(str(error).encode(errors="replace"), 400, media_type="text/plain")
        if not isinstance(reply, Response):
            reply = Response(json.dumps(reply), media_type="application/json")
        reply.headers.update(_HEADERS)
        reply.headers.setdefault("Cache-Control", "no-store")
        return reply

    return endpoint


async def _body(request: Request) -> bytes | None:
    """None if it is too long. One that is sent in chunks shows its length only as it comes."""
    if int(request.headers.get("content-length", 0)) > REQUEST_BYTES.most:
        return None
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > REQUEST_BYTES.most:
            return None
    return bytes(body)


def _refusal(request: Request, token: str) -> str | None:
    host = request.headers.get("host", "")
    # Any port, since a tunnel may change it.
    if not re.fullmatch(r"(127\.0\.0\.1|localhost)(:\d+)?", host):
        return "this page is served to 127.0.0.1 and localhost only"
    if request.headers.get("origin", f"http://{host}") != f"http://{host}":
        return "requests from other pages are refused"
    if not secrets.compare_digest(request.query_params.get("token", "").encode(), token.encode()):
        return "open the whole address that tlrr review printed, with its token"
    return None
