"""Which cells name a class, and which only say that it is unknown."""

from __future__ import annotations

import re
import unicodedata
from ast import literal_eval
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

from .._columns.cells import MISSING, as_text, folded
from .._notes import note
from .._supervision.encoding import PLACEHOLDERS
from .output import unprotected

#: In place of a label, for a sample that is in no group. No file spells a class so.
UNRELATED = "\0no group"
_UNKNOWN_WORDS = {"unknown", "unlabelled", "unlabeled"}
_MINUS_ONE = re.compile("-1([.,]0)?")
_ITEM = re.compile(r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|-?\d+(?:\.\d+)?|None|null|nan|[Tt]rue|[Ff]alse""")


def as_labels(
    cells: Sequence[Any], unknown_words: Sequence[str] = (), none: str | None = None
) -> list[str | None]:
    """None where the class is unknown, and UNRELATED for the word `none`."""
    texts = [unicodedata.normalize("NFC", unprotected(text)) for text in _unlisted(cells)]
    if none is not None:
        spelled = {
            text for text in set(texts) if folded(text).removesuffix(".0") == folded(none).removesuffix(".0")
        }
        texts = [UNRELATED if text in spelled else text for text in texts]
    counts, told = Counter(texts), {folded(word).removesuffix(".0") for word in unknown_words}
    unknown = {text for text in counts if folded(text).removesuffix(".0") in told}
    guessed = {
        text
        for text in counts.keys() - unknown
        if text.lower() in MISSING | _UNKNOWN_WORDS or _MINUS_ONE.fullmatch(text)
    }
    classes = counts.keys() - unknown - guessed
    for text in sorted(guessed - {""}):
        if _is_negative_class(text, classes, has_blanks="" in counts or bool(unknown)):
            note(f"the label {text!r} is read as a class; if it means unknown, use --unknown={text}")
            guessed.remove(text)
        elif text[-1].isalpha() or text[0] == "#" or "" in counts:
            note(f"the label {text!r} is read as unknown")
    unknown |= guessed
    spellings: dict[str, str] = {}
    for text in sorted(counts.keys() - unknown):
        if (other := spellings.setdefault(folded(text).removesuffix(".0"), text)) != text:
            raise ValueError(
                f"the label column has both {other!r} (sample {texts.index(other)}) and {text!r} "
                f"(sample {texts.index(text)}); spell one class one way"
            )
        is_on_most = not unknown and counts[text] > 0.7 * len(texts) and text != UNRELATED
        if folded(text) in PLACEHOLDERS or is_on_most:
            note(
                f"the label {text!r}, on {counts[text]} of {len(texts)} samples, is read as a class; if it "
                f"means unknown, use --unknown{'=' if text[0] == '-' else ' '}{text}"
            )
    return [None if text in unknown else text for text in texts]


def _unlisted(cells: Sequence[Any]) -> list[str]:
    """The cells' texts, where a list of one label, as annotation tools write it, stands for that label."""
    texts = list(map(as_text, cells))
    lists = {text: items for text in set(texts) if (items := _items(text)) is not None}
    if all(len(items) > 1 and not re.search("['\"]", text) for text, items in lists.items()):
        return texts  # [0, 10] is a range
    labels = {text: set(items) - {""} for text, items in lists.items()}
    if several := [row for row, text in enumerate(texts) if len(labels.get(text, ())) > 1]:
        note(
            f"{len(several)} samples have several labels, which count as unknown; the first is sample "
            f"{several[0]}, with {texts[several[0]]}"
        )
    single = {text: min(names) if len(names) == 1 else "" for text, names in labels.items()}
    return [single.get(text, text) for text in texts]


def _items(text: str) -> list[str] | None:
    """Those of a list as JSON, Python or NumPy prints it, or None if the text is no list."""
    if not re.fullmatch(r"\[[\[\]\s,]*\]", _ITEM.sub("", text)):
        return None
    try:
        return [
            as_text(literal_eval(item))
            if item[0] in "'\""
            else ""
            if item in ("None", "null", "nan")
            else item
            for item in _ITEM.findall(text.replace("\\/", "/"))
        ]
    except (SyntaxError, ValueError):
        return None


def usable_label(text: str, existing: Collection[str], unknown_words: Sequence[str]) -> str:
    """A typed label as a file will give it back, in the spelling of an existing one if it matches."""
    name = unicodedata.normalize("NFC", " ".join(re.sub(r"[\0-\x1f\ud800-\udfff]", " ", text).split()))
    name = unprotected(_unlisted([name])[0])
    key = folded(name).removesuffix(".0")
    if same := [other for other in existing if folded(other).removesuffix(".0") == key]:
        return same[0]
    if key in MISSING | _UNKNOWN_WORDS | set(map(folded, unknown_words)) or _MINUS_ONE.fullmatch(name):
        raise ValueError(f"{name!r} would be read as no label; choose another name")
    return name


def _is_negative_class(text: str, classes: set[str], has_blanks: bool) -> bool:
    """Whether a dash or -1 stands opposite a positive class."""
    if text == "-":
        return "+" in classes
    numbers = {re.sub(r"^\+|[.,]0$", "", name) for name in classes}
    on_a_scale = "-2" in numbers or (has_blanks and numbers == {"0", "1"})
    return bool(_MINUS_ONE.fullmatch(text)) and (numbers == {"1"} or on_a_scale)
