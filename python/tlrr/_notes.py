"""Remarks for the user. They are warnings, which the command line prints as notes."""

from __future__ import annotations

import warnings
from collections.abc import Sequence


def note(message: str) -> None:
    warnings.warn(message, stacklevel=2)


def listed(names: Sequence[str], most: int = 8) -> str:
    shown = names if len(names) <= most else [*names[: most - 2], "...", f"{names[-1]} ({len(names)} in all)"]
    return ", ".join(shown)
