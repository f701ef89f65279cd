"""What all figures share."""

import textwrap
import unicodedata
from collections.abc import Sequence
from typing import Any

from matplotlib import colormaps

from mcpt.results.contents import Contents

STYLE = {
    "figure.figsize": (6.6, 4.2),
    "figure.titlesize": 11,
    "savefig.dpi": 170,
    "font.size": 9.5,
    "legend.fontsize": 8.5,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.titlesize": 9.5,
    "grid.color": "0.9",
    "pdf.fonttype": 42,
}
# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
MOST_LEGEND_ROWS = 14


def verbatim(text: object, width: int = 40) -> str:
    """Users' text, wrapped, and safe from being typeset as mathematics."""
    plain = "".join(
        " " if unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") else character
        for character in str(text)
    )
    return textwrap.fill(plain, width, max_lines=3).replace("$", r"\$")


def colours(count: int) -> Sequence[Any]:
    return COLOURS if count <= len(COLOURS) else [colormaps["viridis"](0.9 * i / count) for i in range(count)]


def axis_label(result: Contents, name: str) -> str:
    unit = result.coord_units.get(name)
    if unit and "." not in name and "_per_" not in name:
        name = name.rpartition("_")[0].replace("_", " ")
    return verbatim(f"{name} ({unit})" if unit else name, width=70)


def case_label(coords: dict[str, Any]) -> str:
    return ", ".join(
        label if isinstance(label, str) else f"{name} = {label:g}" for name, label in coords.items()
    )


def add_legend(figure: Any, entries: list[tuple[Any, str]]) -> None:
    # Texts are set afterwards, as Matplotlib drops a label that starts with an underscore.
    legend = figure.legend(
        [handle for handle, _ in entries], ["x"] * len(entries), loc="outside right center"
    )
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(verbatim(label, width=26))
