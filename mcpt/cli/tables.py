"""A result as text: aligned columns, CSV or JSON."""

import csv
import itertools
import json
import math
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np

from mcpt.results.contents import Arrays
from mcpt.results.quantities import DONE, MEASURED, QUANTITIES, SKIPPED, stderr_name
from mcpt.results.result import Result
from mcpt.scene.curves import Array
from mcpt.text import printable

if TYPE_CHECKING:
    from mcpt.results.comparison import Comparison

Columns = list[tuple[str, list[str]]]

_EXTRA_COLUMNS = (
    "bandwidth_hz",
    "photoelectrons_per_bit",
    "ber_ook",
    "ber_ppm",
    "ber_ook_isi",
    "ber_ppm_isi",
)


def _number(value: float, layout: str) -> str:
    return "-" if math.isnan(value) else format(value, layout)


def _label(label: Any) -> str:
    return f"{label:.12g}" if isinstance(label, float) else printable(str(label))


def _write_columns(result: Result, columns: Columns, stream: TextIO) -> None:
    labels = [list(map(_label, own.tolist())) for own in result.coords.values()]
    headed = [*zip(result.coords, labels, strict=True), *columns]
    widths = [max(len(heading), max(map(len, entries))) for heading, entries in headed]
    if result.title:
        print(printable(result.title), file=stream)
    points = zip(itertools.product(*labels), *(entries for _, entries in columns), strict=True)
    for row in itertools.chain(
        [[heading for heading, _ in headed]], ([*place, *rest] for place, *rest in points)
    ):
        print("  ".join(map(str.rjust, row, widths)).rstrip(), file=stream)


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


def write_table(result: Result, stream: TextIO) -> None:
    columns: Columns = []
    for model in result.models:
        arrays = result.by_point(model)
        losses = [_path_loss(arrays, index) for index in range(len(arrays["gain"]))]
        columns.append((f"{model} path loss (dB)", losses))
    main = result.by_point(result.main_model)
    for name in _EXTRA_COLUMNS:
        if name in main:
            columns.append((name, [_number(value, ".3g") for value in main[name]]))
    if "is_best" in main:
        columns.append(("best", ["yes" if is_best else "" for is_best in main["is_best"]]))
    for name, values in result.by_point("optimum").items() if "optimum" in result.extras else ():
        columns.append((name, [_number(value, ".5g") for value in values]))
    _write_columns(result, columns, stream)


def write_comparison(result: Result, comparison: "Comparison", stream: TextIO) -> None:
    layouts = {
        "traced 0-1 (dB)": (comparison.traced_db, ".4f"),
        "exact (dB)": (comparison.exact_db, ".4f"),
        "standard errors": (comparison.z_scores, "+.2f"),
        "approximation error (dB)": (comparison.approximation_db, "+.3f"),
        "higher orders add (dB)": (comparison.higher_orders_db, ".3f"),
    }
    columns = [(name, [_number(v, layout) for v in values]) for name, (values, layout) in layouts.items()]
    columns.append(("", ["DISAGREE" if is_off else "" for is_off in comparison.disagrees]))
    _write_columns(result, columns, stream)
    print(comparison.verdict, file=stream)


def write_residuals(result: Result, residuals: Array, stream: TextIO) -> None:
    modelled, measured = result.by_point(result.main_model), result.by_point("trial")[MEASURED]
    columns = [
        ("range (m)", [f"{value:.5g}" for value in result.by_point("geometry")["range_m"]]),
        (
            f"{result.main_model} path loss (dB)",
            [_path_loss(modelled, index) for index in range(len(measured))],
        ),
        ("measured (dB)", [_number(value, ".2f") for value in measured]),
        ("measured less modelled (dB)", [_number(value, "+.2f") for value in residuals]),
    ]
    _write_columns(result, columns, stream)
    if len(known := residuals[np.isfinite(residuals)]):
        rms = math.sqrt((known**2).mean())
        print(f"residuals of {len(known)} points: mean {known.mean():+.2f} dB, rms {rms:.2f} dB", file=stream)


def _cell(value: Any) -> Any:
    if isinstance(value, str):  # a spreadsheet would run these as formulas
        return f"'{value}" if value.lstrip()[:1] in tuple("=+-@") or value[:1] in ("\t", "\r") else value
    return "" if isinstance(value, float) and not math.isfinite(value) else value


def write_csv(result: Result, stream: TextIO) -> None:
    """Arrays over time, frequency or direction do not fit a row, and are left out."""
    columns: Arrays = {}
    for model in result.models:
        for name, array in result.by_point(model).items():
            if QUANTITIES[name].axes == ("order",):
                columns |= {f"{model}.{name}.{order}": part for order, part in enumerate(array.T)}
            elif not QUANTITIES[name].axes:
                columns[f"{model}.{name}"] = array
    for group in result.extras:
        columns |= {f"{group}.{name}": array for name, array in result.by_point(group).items()}
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_cell, [*result.coords, *columns]))
    for index, coords in enumerate(result.each_coords()):
        writer.writerow(map(_cell, [*coords.values(), *(array.item(index) for array in columns.values())]))


def write_json(result: Result, stream: TextIO) -> None:
    scales = {name: axis.tolist() for name, axis in result.scales.items() if name != "order"}
    fits = {"range_fits": [fit._asdict() for fit in found]} if (found := result.range_fits) else {}
    stream.write(json.dumps({"title": result.title, **scales, **fits})[:-1] + ', "points": [')
    for index, point in enumerate(result.points()):  # one at a time, as a sweep may be huge
        stream.write(", " * bool(index) + json.dumps(point, allow_nan=False))
    stream.write("]}\n")
