"""A result as text: aligned columns, CSV or JSON."""

import csv
import json
import math
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np

from mcpt.analysis.ranges import range_fits
from mcpt.model.arrays import Array, Arrays
from mcpt.results.columns import (
    Columns,
    coordinate_columns,
    loss_column,
    main_columns,
    numbers,
    reduced_tables,
    rows_of,
)
from mcpt.results.contents import Contents
from mcpt.results.quantities import MEASURED, described, stored_name
from mcpt.text import printable

if TYPE_CHECKING:
    from mcpt.analysis.comparison import Comparison


def _write_aligned(caption: str, columns: Columns, stream: TextIO) -> None:
    widths = [max(len(heading), max(map(len, entries))) for heading, entries in columns]
    if caption:
        print(printable(caption), file=stream)
    for row in rows_of(columns):
        print("  ".join(map(str.rjust, row, widths)).rstrip(), file=stream)


def _write_columns(result: Contents, columns: Columns, stream: TextIO) -> None:
    _write_aligned(result.title, coordinate_columns(result) + columns, stream)


def write_table(result: Contents, stream: TextIO) -> None:
    _write_columns(result, main_columns(result), stream)


def write_reductions(result: Contents, stream: TextIO, most_rows: float = math.inf) -> None:
    for caption, columns in reduced_tables(result):
        if len(columns[0][1]) <= most_rows:
            print(file=stream)
            _write_aligned(caption, columns, stream)


def write_comparison(result: Contents, comparison: "Comparison", stream: TextIO) -> None:
    layouts = {
        "traced 0-1 (dB)": (comparison.traced_db, ".4f"),
        "exact (dB)": (comparison.exact_db, ".4f"),
        "standard errors": (comparison.z_scores, "+.2f"),
        "approximation error (dB)": (comparison.approximation_db, "+.3f"),
        "higher orders add (dB)": (comparison.higher_orders_db, ".3f"),
    }
    columns = [(name, numbers(values, layout)) for name, (values, layout) in layouts.items()]
    columns.append(("", ["DISAGREE" if is_off else "" for is_off in comparison.disagrees]))
    _write_columns(result, columns, stream)
    print(comparison.verdict, file=stream)


def write_residuals(result: Contents, residuals: Array, stream: TextIO) -> None:
    columns = [
        ("range (m)", numbers(result.by_point("geometry")["range_m"], ".5g")),
        loss_column(result, result.main_model),
        ("measured (dB)", numbers(result.by_point("trial")[MEASURED], ".2f")),
        ("measured less modelled (dB)", numbers(residuals, "+.2f")),
    ]
    _write_columns(result, columns, stream)
    if len(known := residuals[np.isfinite(residuals)]):
        rms = math.sqrt((known**2).mean())
        print(f"residuals of {len(known)} points: mean {known.mean():+.2f} dB, rms {rms:.2f} dB", file=stream)


def _cell(value: Any) -> Any:
    if isinstance(value, str):  # a spreadsheet would run these as formulas
        return f"'{value}" if value.lstrip()[:1] in tuple("=+-@") or value[:1] in ("\t", "\r") else value
    return "" if isinstance(value, float) and not math.isfinite(value) else value


def write_csv(result: Contents, stream: TextIO, reduction: str = "") -> None:
    """Of the points, or of a reduction. Arrays over time, frequency or direction do not fit a row."""
    columns: Arrays = {}
    for group in [reduction] if reduction else [*result.models, *result.extras]:
        for name, array in result.by_point(group).items():
            if (axes := described(group, name).axes) in [("order",), ("percentile",)]:
                columns |= {
                    f"{group}.{name}.{label:g}": part
                    for label, part in zip(result.scales[axes[0]], array.T, strict=True)
                }
            elif not axes:
                columns[f"{group}.{name}"] = array
    writer, names = csv.writer(stream, lineterminator="\n"), result.coords_of(reduction)
    writer.writerow(map(_cell, [*names, *(stored_name(name, names) for name in columns)]))
    for index, coords in enumerate(result.each_coords(reduction)):
        writer.writerow(map(_cell, [*coords.values(), *(array.item(index) for array in columns.values())]))


def write_json(result: Contents, stream: TextIO) -> None:
    scales = {name: axis.tolist() for name, axis in result.scales.items() if name != "order"}
    fits = {"range_fits": [fit._asdict() for fit in found]} if (found := list(range_fits(result))) else {}
    reductions = {
        group: [{"coords": own["coords"], **own[group]} for own in result.points_of((group,))]
        for group in result.reductions
    }
    stream.write(
        json.dumps({"title": result.title, **scales, **fits, **reductions}, allow_nan=False)[:-1]
        + ', "points": ['
    )
    for index, point in enumerate(result.points()):  # one at a time, as a sweep may be huge
        stream.write((", " if index else "") + json.dumps(point, allow_nan=False))
    stream.write("]}\n")
