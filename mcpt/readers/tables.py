"""Two-column tables of angle and value, as spreadsheets and plot digitisers save them."""

import csv
import math
import re

import numpy as np

from mcpt import limits
from mcpt.config.numbers import plain
from mcpt.config.tree import shorten
from mcpt.scene.curves import Array, Curve

_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?) ?(\u00b0|deg|%)?", re.ASCII)
_DIGITISING_NOISE = 0.01  # of the peak


def _cells(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell for cell in map(plain, cells) if cell]


def _rows(text: str) -> list[tuple[float, float]]:
    lines = [(n, line.strip()) for n, line in enumerate(text.split("\n"), 1) if line.strip()[:1] not in "#"]
    if len(lines) > limits.CURVE_ROWS:
        raise ValueError(f"more than the limit of {limits.CURVE_ROWS:,} rows")

    def is_pair(line: str, delimiter: str) -> bool:
        cells = _cells(line, delimiter)
        return len(cells) == 2 and all(map(_NUMBER.fullmatch, cells))

    delimiter = max(";\t,| ", key=lambda d: sum(is_pair(line, d) for _, line in lines[:60]))
    rows: list[tuple[float, float]] = []
    for number, line in lines:
        cells = _cells(line, delimiter)
        if is_pair(line, delimiter):
            if any(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell) for cell in cells) and "." in line:
                raise ValueError(f"line {number}: {shorten(line)} may have a thousands comma; remove it")
            angle, value = (float(_NUMBER.findall(cell)[0][0].replace(",", ".")) for cell in cells)
            if not (math.isfinite(value) and abs(angle) <= 360):
                raise ValueError(f"line {number}: {shorten(line)} is out of range; angles are in degrees")
            rows.append((angle, value))
        elif cells and (rows or re.fullmatch(r"[-+]?[\d.]+([,;\t ].*)?", line)):
            raise ValueError(
                f"line {number}: expected an angle and a value, found {shorten(line)}; "
                "with decimal commas, separate the columns by semicolons"
            )
    return rows


def _folded(angles: Array, values: Array) -> tuple[Array, Array]:
    """One side of the axis: the mean of both sides where both were measured."""
    from scipy.interpolate import PchipInterpolator

    signed, group = np.unique(
        np.where(np.abs(angles) > 180, angles - 360 * np.sign(angles), angles).round(9), return_inverse=True
    )
    means = np.bincount(group, values) / np.bincount(group)
    if len(signed) < 3:
        raise ValueError("needs at least three rows of angle and value, at different angles")
    folded = np.unique(np.abs(signed))
    curve = PchipInterpolator(signed, means, extrapolate=False)
    return folded, np.nanmean([curve(folded), curve(-folded)], axis=0)


def read_curve(text: str, is_phase_function: bool) -> tuple[Curve, list[str]]:
    """The normalised curve, and warnings about it."""
    try:
        angles, values = np.array(_rows(text), float).reshape(-1, 2).T
    except csv.Error as error:
        raise ValueError(f"not a table of angle and value: {error}") from None
    peak, warnings = values.max(initial=0), []
    if len(values) and (peak <= 0 or values.min() < -_DIGITISING_NOISE * peak):
        raise ValueError("values must be linear intensities, not negative; convert any decibels")
    if (values < 0).any():
        warnings.append("slightly negative values are read as zero")
    angles, values = _folded(angles, np.maximum(values, 0))
    if is_phase_function:
        if angles[0] > 15 or angles[-1] < 165:
            raise ValueError(
                f"covers {angles[0]:g} to {angles[-1]:g}; a phase function needs 0 to 180 degrees"
            )
        if angles[-1] < 180:
            angles, values = np.append(angles, 180), np.append(values, values[-1])
    else:
        if values[-1] > 0.05 * peak and angles[-1] < 90:
            share = values[-1] / peak
            warnings.append(
                f"ends at {angles[-1]:g} degrees with {share:.0%} of the peak; no light goes wider"
            )
        if angles[-1] < 3.2:
            warnings.append("all angles are below 3.2; they are read as degrees, not radians")
        if values[0] < 0.05 * peak:
            warnings.append("is dark at angle 0; angles are measured from the LED's axis")
    return Curve.through(np.radians(angles), values), warnings
