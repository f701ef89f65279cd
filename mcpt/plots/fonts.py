"""Fonts for users' text in any script: their own choice first, and then any installed one that has it."""

import logging
from functools import cache
from typing import Any

import matplotlib
from matplotlib import font_manager

_KEYS = "font.family", "font.serif", "font.sans-serif", "font.monospace"
_log = logging.getLogger("mcpt")


@cache
def _characters(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):  # removed since Matplotlib listed it, or a font of pictures
        return frozenset()


def font_settings(text: str) -> dict[str, Any]:
    """Matplotlib's settings with which this text can be drawn."""
    settings: dict[str, Any] = {key: list(matplotlib.rcParams[key]) for key in _KEYS}  # type: ignore[index]
    missing = {ord(letter) for letter in text if not letter.isascii() and letter.isprintable()}
    for family in settings["font.family"] if missing else ():
        missing -= _characters(font_manager.findfont(font_manager.FontProperties(family=[family])))
    upright = [
        font
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and "Last Resort" not in font.name
    ]
    for font in sorted(upright, key=lambda font: ("Sans" not in font.name, font.name)):
        if missing and missing & (own := _characters(font.fname)):
            settings["font.family"].append(font.name)
            missing -= own
    if missing:
        _log.warning(
            "warning: Matplotlib knows no font that has %s; install one, such as Noto Sans, and delete %s",
            "".join(map(chr, sorted(missing)[:12])),
            f"{matplotlib.get_cachedir()}/fontlist-*.json",
        )
    return settings
