"""Users' text: evened out for reading, and quoted in messages."""

import re
import unicodedata
from collections.abc import Sequence
from difflib import get_close_matches
from functools import lru_cache
from typing import Any

_MOST_LISTED = 12
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | dict.fromkeys("\u00d7\u00b7\u22c5\u2217", "*")
    | dict.fromkeys("\u00f7\u2215", "/")
)
_SUPERSCRIPTS = re.compile("[\u207a\u207b]?[\u2070\u00b9\u00b2\u00b3\u2074-\u2079]+")


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """The text with typeset minus signs, powers and pi in ASCII."""
    if text.isascii():
        return text.strip()
    text = _SUPERSCRIPTS.sub(lambda power: f"^({power[0]})", text)
    text = re.sub("[\u00bc-\u00be\u2150-\u215e]", "?", text)  # 1½ must not become 11/2
    text = unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY)
    return re.sub(r"(?<=[\d)]) ?\u03c0", "*pi", text).replace("\u03c0", "pi").strip()


def shorten(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a list" if isinstance(value, list) else "a section"
    if value is None:
        return "nothing"
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def nearest(word: str, known: Any) -> str | None:
    matches = get_close_matches(word[:100], list(known), n=1)
    return matches[0] if matches else None


def printable(text: str) -> str:
    """Users' text must not steer the terminal, and no file can hold a NUL or half a character."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def listed(names: Sequence[Any]) -> str:
    rest = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(map(str, names[:_MOST_LISTED])) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
