"""Remarks for the user. They are warnings, which the command line prints as notes."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence


def note(message: str) -> None:
    warnings.warn(message, stacklevel=2)


def reworded(message: object, wordings: Mapping[str, str]) -> str:
    """A remark that names Python's arguments, in the words of another interface."""
    text = str(message)
    for in_python, wording in wordings.items():
        text = text.replace(in_python, wording)
    return text


def listed(names: Sequence[str], most: int = 8) -> str:
    shown = names if len(names) <= most else [*names[: most - 2], "...", f"{names[-1]} ({len(names)} in all)"]
    return ", ".join(shown)
