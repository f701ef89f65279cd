"""What all figures share."""

import textwrap
import unicodedata
from collections.abc import Sequence
from typing import Any

import matplotlib
from matplotlib import colormaps

STYLE: dict[str, Any] = {
    "savefig.dpi": 170,
    "font.size": 9.5,
    "legend.fontsize": "small",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.titlesize": "medium",
    "grid.color": "0.9",
    "pdf.fonttype": 42,
}
_NARROW = {
    "font.size": 8,
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    "savefig.dpi": 300,
    "legend.fontsize": 7,
}
MARKERS = "o", "s", "^", "D", "v", "P", "X", "<", ">", "*", "h"
DASHES: tuple[Any, ...] = "-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1))
_TEX = {character: f"\\{character}" for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
}
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")


def verbatim(text: object, width: int = 40) -> str:
    """Users' text, wrapped, and safe from being typeset as mathematics."""
    plain = "".join(
        " " if unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") else character
        for character in str(text)
    )
    wrapped = textwrap.fill(plain, width, max_lines=3)
    return (
        wrapped.translate(str.maketrans(_TEX))
        if matplotlib.rcParams["text.usetex"]
        else wrapped.replace("$", r"\$")
    )


def colours(count: int) -> Sequence[Any]:
    """The user's own, if they have set enough."""
    own = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", ())
    if is_users("axes.prop_cycle") and len(own) >= count:
        return list(own)
    return COLOURS if count <= len(COLOURS) else [colormaps["viridis"](0.9 * i / count) for i in range(count)]


def is_users(key: Any) -> bool:
    return bool(matplotlib.rcParams[key] != matplotlib.rcParamsDefault[key])


def settings(is_narrow: bool) -> Any:
    """Ours, where the user has left Matplotlib's own. Their font size scales all text."""
    ours = STYLE | (_NARROW if is_narrow else {})
    ours |= {"legend.fontsize": "small"} if is_users("font.size") else {}
    return {key: value for key, value in ours.items() if not is_users(key)}
