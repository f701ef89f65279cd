"""The main figures of a result as columns of text, for a terminal and for a notebook."""

import html
import itertools
import math
from collections.abc import Iterable, Iterator
from typing import Any

from mcpt.model.arrays import Arrays
from mcpt.results.contents import Contents
from mcpt.results.notes import warnings
from mcpt.results.quantities import COMBINED, DONE, ERROR_RATES, SKIPPED, SUMMARY, stderr_name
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


def summary_columns(result: Contents) -> Columns:
    """With its own coordinates."""
    arrays, columns = result.by_point(SUMMARY), coordinate_columns(result.reduced(SUMMARY))

    def with_errors(values: Any, errors: Any, layout: str) -> list[str]:
        pairs = zip(numbers(values, layout), errors.tolist(), strict=True)
        return [f"{text} +/- {error:{layout}}" if error > 0 else text for text, error in pairs]

    for name in "availability", "availability_day", "availability_night":
        if name in arrays:
            columns.append(
                (f"{name} (%)", with_errors(100 * arrays[name], 100 * arrays[f"{name}_stderr"], ".2f"))
            )
    for percentile, losses, errors in zip(
        result.scales["percentile"], arrays["path_loss_db"].T, arrays["path_loss_stderr_db"].T, strict=True
    ):
        columns.append((f"loss at {percentile:g} % (dB)", with_errors(losses, errors, ".2f")))
    counts = ["points", *(["unconverged_points"] if arrays["unconverged_points"].any() else [])]
    return columns + [(name, list(map(str, arrays[name].tolist()))) for name in counts]


def reduced_tables(result: Contents, count: int | None = None) -> Iterator[tuple[str, Columns]]:
    """Each reduction, with a caption."""
    for group, reduction in result.reductions.items():
        over = " and ".join(
            name
            for name in result.coords_of(COMBINED if group == SUMMARY else "")
            if name not in reduction.axes
        )
        if group == SUMMARY:
            yield f"summary over {over}", [(heading, own[:count]) for heading, own in summary_columns(result)]
        else:
            own = result.reduced(group)
            yield f"combined over {over}", coordinate_columns(own, count) + main_columns(own, count)


def rows_of(columns: Columns) -> Iterator[tuple[str, ...]]:
    """The headings come first."""
    return zip(*(itertools.chain([heading], entries) for heading, entries in columns), strict=True)


def _element(tag: str, text: str) -> str:
    """The classes keep a notebook from typesetting what lies between dollar signs."""
    return f'<{tag} class="tex2jax_ignore mathjax_ignore">{html.escape(text)}</{tag}>'


def _table(caption: str, columns: Columns) -> list[str]:
    headings, *rows = rows_of(columns)
    return [
        "<table>",
        _element("caption", caption),
        f"<thead><tr>{''.join(_element('th', heading) for heading in headings)}</tr></thead>",
        *(f"<tr>{''.join(_element('td', entry) for entry in row)}</tr>" for row in rows),
        "</table>",
    ]


def as_html(result: Contents) -> str:
    most, total = _MOST_NOTEBOOK_ROWS, math.prod(result.shape)
    tables = [
        (result.title, coordinate_columns(result, most) + main_columns(result, most)),
        *reduced_tables(result, most),
    ]
    notes = [f"The first {most} of {total:,} points; to_xarray() has them all."] if total > most else []
    notes += [f"warning: {warning}" for warning in warnings(result, BESIDE_THE_LOSS)]
    return "\n".join(
        [*(line for table in tables for line in _table(*table)), *(_element("p", note) for note in notes)]
    )
