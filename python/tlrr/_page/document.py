"""The page as one HTML text, whose policy lets it run its own script and nothing else."""

from __future__ import annotations

import base64
import hashlib
import json
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

_SHARED_SCRIPTS = ("elements.js", "samples.js", "map.js", "clusters.js")


def document(title: str, report: dict[str, Any] | None = None) -> str:
    """Read-only with all of `report` inside it, or else live."""
    own = ("report.js",) if report else ("editing.js", "answers.js", "checking.js", "review.js")
    script, style = "\n".join(map(_static, (*_SHARED_SCRIPTS, *own))), _static("page.css")
    source = "data:" if report else "'self'"
    policy = (
        f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}; "
        f"img-src data: {source}; connect-src {source}; base-uri 'none'; form-action 'none'"
    )
    return Template(_static("page.html")).substitute(
        title=escape(title.encode(errors="replace").decode()),
        mode="report" if report else "live",
        policy=policy,
        style=style,
        script=script,
        report=json.dumps(report, separators=(",", ":")).replace("<", "\\u003c"),
    )


def data_url(content: bytes, media_type: str) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def _static(name: str) -> str:
    return (files(__package__) / "static" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
