"""Beam patterns, receivers' responses and phase functions from files, with what is suspect in them."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from mcpt.model.arrays import Array
from mcpt.model.curves import Curve
from mcpt.readers.decoding import DataFile, decode
from mcpt.readers.ies import is_ies, read_ies
from mcpt.readers.tables import scales
from mcpt.readers.tables.curve_columns import read_columns
from mcpt.readers.tables.rows import TableOptions
from mcpt.text import listed

Kind = Literal["beam", "response", "phase function"]

_DIGITISING_NOISE = 0.01  # of the peak
_CONTRADICTION = 0.1  # of the larger value
_LOPSIDED = 0.25  # of the peak


def _signed(angles: Array, values: Array, lines: list[int], noise: float) -> tuple[Array, Array]:
    """In order from -180 to 180, each angle once."""
    wrapped = np.where(np.abs(angles) > 180, angles - 360 * np.sign(angles), angles)
    signed, group = np.unique(wrapped.round(9), return_inverse=True)
    low, high = np.full(len(signed), np.inf), np.zeros(len(signed))
    np.minimum.at(low, group, values)
    np.maximum.at(high, group, values)
    if len(clashes := np.flatnonzero(high - low > _CONTRADICTION * high + noise)):
        places = [
            f"{signed[c]:g} degrees (lines {listed(np.array(lines)[group == c].tolist())})"
            for c in clashes[:99]
        ]
        raise ValueError(
            f"rows contradict each other at {listed(places)}; keep one curve per file, with the angle first"
        )
    if len(signed) < 3:
        raise ValueError("needs at least three rows of angle and value, at different angles")
    return signed, np.bincount(group, values) / np.bincount(group)


def _folded(signed: Array, values: Array, warnings: list[str]) -> tuple[Array, Array]:
    """One side of the axis: the mean of both sides where both were measured."""
    from scipy.interpolate import PchipInterpolator

    folded = np.unique(np.abs(signed))
    sides = PchipInterpolator(signed, values, extrapolate=False)([folded, -folded])
    sides[0, np.searchsorted(folded, signed[signed >= 0])] = values[signed >= 0]
    if np.nan_to_num(np.abs(sides[0] - sides[1])).max() > _LOPSIDED * values.max():
        warnings.append(
            f"its two sides differ, with the peak at {signed[values.argmax()]:g} degrees; they are averaged"
        )
    return folded, np.maximum(np.nanmean(sides, axis=0), 0)


def _doubts_about_steps(angles: Array, values: Array, curve: Curve) -> Iterator[str]:
    within = curve.angles <= np.radians(angles[1])
    share = 2 * np.pi * np.trapezoid(curve.densities[within], curve.versines[within])
    if values[0] > 3 * values[1] and share > 0.05:
        yield (
            f"the peak is too narrow for the steps: "
            f"it falls to {values[1] / values[0]:.1%} by {angles[1]:g} degrees, "
            f"and that one step holds {share:.0%} of the light; add rows near 0"
        )
    steps = np.diff(angles)
    widest = int(steps.argmax())
    if len(steps) > 4 and steps[widest] > max(20, 5 * np.delete(steps, widest).max()) and values[widest] > 0:
        before, after = angles[widest : widest + 2]
        yield f"has no rows between {before:g} and {after:g} degrees; that range is filled in"


def _phase_function(angles: Array, values: Array, warnings: list[str]) -> Curve:
    if angles[0] > 15 or angles[-1] < 165:
        raise ValueError(
            f"covers {angles[0]:g} to {angles[-1]:g}; a phase function needs 0 to 180 degrees. "
            "For radians or cosines, say so in a header, as in angle_rad or cos_theta"
        )
    ends = {f"0 to {angles[0]:g}": angles[0] > 0.5, f"{angles[-1]:g} to 180": angles[-1] < 179}
    gaps = [span for span, is_missing in ends.items() if is_missing]
    if gaps:
        warnings.append(
            f"has no rows for {' and '.join(gaps)} degrees; that range is filled in level, and the whole "
            "is normalised, so a forward peak that was not measured is missing"
        )
    if angles[-1] < 180:
        angles, values = np.append(angles, 180), np.append(values, values[-1])
    curve = Curve.through(np.radians(angles), values)
    if curve.mean_cosine < -0.05:
        warnings.append(
            f"scatters backwards (mean cosine {curve.mean_cosine:.2f}), which no aerosol does; "
            "angle 0 is straight on, so for a phase angle use 180 minus it"
        )
    return curve


def _pattern(angles: Array, values: Array, kind: Kind, warnings: list[str]) -> Curve:
    peak, device = values.max(), "LED" if kind == "beam" else "receiver"
    if kind == "response" and values[0] < _DIGITISING_NOISE * peak:
        raise ValueError(
            "has next to no response on the axis, where area_cm2 holds; angles count from the axis"
        )
    if values[-1] > 0.05 * peak and angles[-1] < 90:
        warnings.append(
            f"ends at {angles[-1]:g} degrees with {values[-1] / peak:.0%} of the peak; no light goes wider"
        )
    if angles[-1] < 3.2:
        warnings.append("all angles are below 3.2; they are read as degrees unless the header says radians")
    if values[0] < 0.8 * peak:
        warnings.append(
            f"the {kind} peaks off its axis, at {angles[values.argmax()]:g} degrees, "
            f"and has {values[0] / peak:.0%} of "
            f"that on it; angles are measured from the {device}'s axis"
        )
    if angles[0] > 1.01 * np.diff(angles).max() / 2:
        warnings.append(f"has no rows for 0 to {angles[0]:g} degrees; that range is filled in level")
    return Curve.through(np.radians(angles), values)


def _doubts_about_cosine(angles: Array, values: Array) -> Iterator[str]:
    """Data sheets of diffusers give the response over the cosine, and often without saying so."""
    if angles[-1] >= 70 and (at_70 := np.interp(70, angles, values) / values[0]) > 0.65:
        yield (
            f"has {at_70:.0%} of its axial response at 70 degrees, where a flat window has 34%; if it leaves "
            "out the cosine, set value_scale: cosine_ratio, or else value_scale: linear"
        )


def read_curve(file: DataFile, kind: Kind, options: TableOptions, warnings: list[str]) -> Curve:
    if not file.binary_kind and is_ies(text := decode(file.data)[0]):
        if kind == "phase function":
            raise ValueError("is an IES lamp file, not a phase function")
        angles, values = read_ies(text, warnings)
        return curve_through(angles, values, list(range(len(angles))), kind, options.value_scale, warnings)
    angles, values, heading, lines = read_columns(file, options, warnings)
    scale = options.value_scale
    if not scale and (named := scales.scale_of(heading, values)) != "linear":
        scale = named
        if scale not in ("db", "loss_db", "log10", "ln"):
            warnings.append(f"is read with value_scale: {scale}, by its heading; set that key to say so")
    return curve_through(angles, values, lines, kind, scale, warnings)


def curve_through(
    angles: Array, values: Array, lines: list[int], kind: Kind, scale: str | None, warnings: list[str]
) -> Curve:
    """From angles in degrees, in any order and on either side. `lines` name the rows.

    Without a `scale`, the values are taken to be linear.
    """
    values = scales.linear(angles, values, scale or "linear")
    is_phase_function = kind == "phase function"
    if beyond := [line for line, angle in zip(lines, angles, strict=True) if abs(angle) > 360]:
        raise ValueError(
            f"the angle is beyond 360 degrees in line {listed(beyond)}; is the angle the first column?"
        )
    peak = values.max()
    if peak <= 0 or values.min() < -_DIGITISING_NOISE * peak:
        raise ValueError(
            "values must be linear intensities, not negative; for decibels and the like, set value_scale"
        )
    if (values < 0).any():
        warnings.append("slightly negative values are read as zero")
    noise = 0.0 if is_phase_function else _DIGITISING_NOISE * peak
    angles, values = _folded(*_signed(angles, np.maximum(values, 0), lines, noise), warnings)
    curve = (
        _phase_function(angles, values, warnings)
        if is_phase_function
        else _pattern(angles, values, kind, warnings)
    )
    warnings += _doubts_about_steps(angles, values, curve)
    if kind == "response" and not scale:
        warnings += _doubts_about_cosine(angles, values)
    return curve
