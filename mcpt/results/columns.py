"""The main figures of a result as columns of text, for a terminal and for a notebook."""

import html
import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

from mcpt.model.arrays import Arrays
from mcpt.results.contents import Contents
from mcpt.results.notes import warnings
from mcpt.results.quantities import DONE, ERROR_RATES, SKIPPED, stderr_name
from mcpt.text import printable

Columns = list[tuple[str, list[str]]]

_MOST_NOTEBOOK_ROWS = 60
BESIDE_THE_LOSS = "bandwidth_hz", "daylight_per_s", "photoelectrons_per_bit", *ERROR_RATES


def numbers(values: Iterable[float], layout: str) -> list[str]:
    return ["-" if math.isnan(value) else format(value, layout) for value in values]


def _label(label: Any) -> str:
    return f"{label:.12g}" if isinstance(label, float) else printable(str(label))


def coordinate_columns(result: Contents, count: int | None = None) -> Columns:
    labels = [list(map(_label, own.tolist())) for own in result.coords.values()]
    places = list(itertools.islice(itertools.product(*labels), count))
    return [(name, [place[number] for place in places]) for number, name in enumerate(result.coords)]


def _path_loss(arrays: Arrays, index: int) -> str:
    loss, status = arrays["path_loss_db"][index], arrays["status"][index]
    if status == SKIPPED or math.isnan(loss):
        return str(status)
    error = arrays[name][index] if (name := stderr_name("path_loss_db")) in arrays else math.nan
    if not math.isfinite(loss):
        text = "no light"
    elif error > 0:
        digits = min(max(1 - math.floor(math.log10(error)), 2), 5)
        text = f"{loss:.{digits}f} +/- {max(error, 10**-digits):.{digits}f}"
    else:
        text = f"{loss:.3f}"
    if status != DONE:
        return f"{text} ({status})"
    return text if arrays["converged"][index] else f"{text} (not converged)"


def loss_column(result: Contents, model: str, count: int | None = None) -> tuple[str, list[str]]:
    arrays = result.by_point(model)
    indices = range(len(arrays["gain"]))[:count]
    return f"{model} path loss (dB)", [_path_loss(arrays, index) for index in indices]


def main_columns(result: Contents, count: int | None = None) -> Columns:
    """Of the first `count` points, or of all."""
    main = result.by_point(result.main_model)
    columns = [loss_column(result, model, count) for model in result.models]
    columns += [(name, numbers(main[name][:count], ".3g")) for name in BESIDE_THE_LOSS if name in main]
    if "is_best" in main:
        columns.append(("best", ["yes" if is_best else "" for is_best in main["is_best"][:count]]))
    if "optimum" in result.extras:
        columns += [(name, numbers(own[:count], ".5g")) for name, own in result.by_point("optimum").items()]
    return columns


def rows_of(columns: Columns) -> Iterator[tuple[str, ...]]:
    """The headings come first."""
    return zip(*(itertools.chain([heading], entries) for heading, entries in columns), strict=True)


def _element(tag: str, text: str) -> str:
    """The classes keep a notebook from typesetting what lies between dollar signs."""
    return f'<{tag} class="tex2jax_ignore mathjax_ignore">{html.escape(text)}</{tag}>'


def as_html(result: Contents) -> str:
    most, total = _MOST_NOTEBOOK_ROWS, math.prod(result.shape)
    headings, *rows = rows_of(coordinate_columns(result, most) + main_columns(result, most))
    notes = [f"The first {most} of {total:,} points; to_xarray() has them all."] if total > most else []
    notes += [f"warning: {warning}" for warning in warnings(result, BESIDE_THE_LOSS)]
    return "\n".join(
        [
            "<table>",
            _element("caption", result.title),
            f"<thead><tr>{''.join(_element('th', heading) for heading in headings)}</tr></thead>",
            *(f"<tr>{''.join(_element('td', entry) for entry in row)}</tr>" for row in rows),
            "</table>",
            *(_element("p", note) for note in notes),
        ]
    )
