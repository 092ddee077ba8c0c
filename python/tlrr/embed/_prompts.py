"""The words that a model was trained to find before each text."""

from __future__ import annotations

import re
from pathlib import Path

from ._files import settings

_INSTRUCTION = "Instruct: Identify the topic or theme of the given text\nQuery: "
#: What a card shows, and the prompt for clustering that goes with it.
_BY_CARD = {
    r"[\"'`]clustering: ": "clustering: ",
    r"[\"'`]search_query: ": "search_query: ",
    r"(?s)[\"'`]query: .*[\"'`]passage: ": "query: ",
}
#: For copies without their card.
_BY_NAME = {
    r"\be5\b.*\binstruct\b": _INSTRUCTION,
    r"\be5\b": "query: ",
    r"\bnomic.embed.text": "clustering: ",
}


def asked_prompt(folder: Path, name: str) -> str:
    """For clustering: from the model's settings, else its card, else its name."""
    prompts = settings(folder / "config_sentence_transformers.json").get("prompts") or {}
    card = folder / "README.md"
    text = card.read_text("utf-8", errors="replace") if card.is_file() else ""
    names = [name, str(settings(folder / "config.json").get("_name_or_path"))]
    family = " ".join(Path(each).name for each in names).lower().replace("_", "-")
    found = [
        *(prompt for task, prompt in prompts.items() if task.lower() == "clustering"),
        default_prompt(folder),
        *(prompt for sign, prompt in _BY_CARD.items() if re.search(sign, text)),
        *(prompt for sign, prompt in _BY_NAME.items() if re.search(sign, family)),
    ]
    return next(filter(None, found), "")


def default_prompt(folder: Path) -> str:
    """What Sentence Transformers uses unasked."""
    config = settings(folder / "config_sentence_transformers.json")
    return (config.get("prompts") or {}).get(config.get("default_prompt_name")) or ""
