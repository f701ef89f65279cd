"""Lamp files in the format IES LM-63."""

import re

import numpy as np

from mcpt.model.arrays import Array

_TILT = re.compile(r"^\s*TILT\s*=\s*(\S*)", re.MULTILINE | re.IGNORECASE)
_HEAD = 13  # numbers before the angles
_TYPE_C = 1
_ROUND_ENOUGH = 0.25  # of the peak


def is_ies(text: str) -> bool:
    return bool(_TILT.search(text)) or text.lstrip().upper().startswith(("IESNA", "IES:"))


def read_ies(text: str, warnings: list[str]) -> tuple[Array, Array]:
    """Degrees from the lamp's axis, and the intensity averaged around it."""
    if not (tilt := _TILT.search(text)):
        raise ValueError("is an IES file without its TILT line; it may be cut short")
    try:
        numbers = np.array(re.sub(r"(?is)\bEND\s*$", "", text[tilt.end() :]).replace(",", " ").split(), float)
        if tilt[1].upper() == "INCLUDE":
            numbers = numbers[2 + 2 * int(numbers[1]) :]
        polar, around, kind = map(int, numbers[3:6])
    except (ValueError, IndexError, OverflowError) as error:
        raise ValueError(f"is a damaged IES file: {error}") from None
    expected = _HEAD + polar + around + polar * around
    if len(numbers) != expected or min(polar, around) < 1 or not np.isfinite(numbers).all():
        raise ValueError(
            f"is a damaged IES file: it has {len(numbers)} numbers where {expected} finite ones belong"
        )
    if kind != _TYPE_C:
        raise ValueError("is an IES file of photometric type A or B; only type C is read, so convert it")
    angles, turns, values = np.split(numbers[_HEAD:], [polar, polar + around])
    planes = values.reshape(around, polar) * numbers[2]
    if around > 1 and 180 < np.ptp(turns) < 360:  # the circle is left open
        turns, planes = np.append(turns, turns[0] + 360), np.vstack([planes, planes[0]])
    mean = np.trapezoid(planes, turns, axis=0) / np.ptp(turns) if np.ptp(turns) else planes[0]
    if np.ptp(planes, axis=0).max() > _ROUND_ENOUGH * planes.max():
        warnings.append("the beam is not round; it is averaged around its axis")
    rings = np.abs(np.sin(np.radians(angles)))  # some files have negative angles for the far side
    if mean @ (np.cos(np.radians(angles)) * rings) < -0.25 * mean @ rings:
        warnings.append("the lamp shines up in the file; its axis is taken to be the zenith")
        angles = 180 - angles
    return angles, mean
