"""The scale of a curve's values: as the key `value_scale` or their heading states it, or else linear."""

import re

import numpy as np

from mcpt.model.arrays import Array
from mcpt.readers.tables.headings import Heading
from mcpt.text import shorten
from mcpt.units import PERCENT

_DECADES_PER_UNIT = {"db": 0.1, "loss_db": -0.1, "log10": 1, "ln": 1 / np.log(10), "optical_density": -1}
_DECIBELS = r"(db[a-z\u03bc]{0,2}|decibels?)"
_COSINE = r"(ideal |true )?cos(ine|\W*(theta|\u03b8))?"


def _has(pattern: str, text: str) -> bool:
    return bool(re.search(rf"(?<![a-z])(?:{pattern})(?![a-z])", text))


def scale_of(heading: Heading, values: Array) -> str:
    text = heading.text.lower().replace("_", " ")
    doubt = f"the heading {shorten(heading.text)} leaves open what the values are; set value_scale to"
    if _has(_DECIBELS, re.sub(rf"\d ?{_DECIBELS}", "", text)):  # "at -3 dB" is no unit
        return "loss_db" if re.search("loss|atten|block|reject", text) else "db"
    if _has(
        r"optical dens\w*|o\.?d\.?|absorbance", re.sub(r"od ?[>]? ?\d", "", text)
    ):  # "OD 4" names a filter
        return "optical_density"
    if _has("cos|cosine", text) and _has(r"error|deviation|dev", text):
        if heading.unit != PERCENT and "%" not in text:
            raise ValueError(f"{doubt} cosine_error_percent, or to cosine_ratio for 1 plus the error")
        return "cosine_error_percent"
    if re.search(
        rf"(ratio to|relative to|normali[sz]ed to|divided by|over|/) ?(the |an )?{_COSINE}|cosine ratio", text
    ):
        return "cosine_ratio"
    if _has("ln", text):
        return "ln"
    if _has(r"log ?10|lg|log ?(?=\()\(?|^log (\w|intensity|power|response)", text) or (
        _has("log", text) and values.min() < -0.01 * values.max()
    ):
        return "log10"
    if _has("log", text) and not _has(r"log\W(scale|axis|plot)", text):
        raise ValueError(f"{doubt} linear or log10")
    return "linear"


def linear(angles: Array, values: Array, scale: str) -> Array:
    """For angles in degrees. A receiver's curve that leaves out the cosine gets it."""
    if scale in _DECADES_PER_UNIT:
        exponents = values * _DECADES_PER_UNIT[scale]
        return np.asarray(10 ** (exponents - max(exponents.max() - 100, 0)))
    if scale == "linear":
        return values
    cosines = np.maximum(np.sin(np.radians(90 - np.abs((angles + 180) % 360 - 180))), 0)
    return np.asarray(cosines * (values if scale == "cosine_ratio" else 1 + values / 100))
