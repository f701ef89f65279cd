"""The spectra of sources, filters and detectors from files. A scale is stated, and never guessed."""

import re
from typing import Any, Literal, NamedTuple

import numpy as np

from mcpt.model.arrays import Array
from mcpt.model.spectra import Passband, Spectrum, trapezoid_weights
from mcpt.readers.decoding import DataFile
from mcpt.readers.tables import scales
from mcpt.readers.tables.curve_columns import Abscissa, read_columns
from mcpt.readers.tables.headings import Heading, unit_in_name
from mcpt.readers.tables.rows import TableOptions
from mcpt.text import listed, shorten
from mcpt.units import NANOMETRE, PERCENT, unit_named

Part = Literal["filter", "detector"]

_VOLT_NANOMETRES = 1239.841984  # a photon's energy in electronvolts, times its wavelength
_WAVELENGTH = re.compile(
    r"(?i)wave.?len|w\.?length|wellenl|longueur|longitud de|lambda|\u03bb|^wl|\u6ce2\u957f"
)
_NO_WAVELENGTH = re.compile(r"(?i)wave.?number|cm\^?\(?-1|1/cm|(?<![a-z])(ev|thz|pixels?)(?![a-z])")
_FRACTION = re.compile(r"(?i)fraction|transmi|quantum.?eff|(?<![a-z])(e?qe|pde|t|tfr)(?![a-z])|efficiency")
_RELATIVE = re.compile(r"(?i)relative|normali[sz]ed|(?<![a-z])(rel|norm|a\.u|arb)(?![a-z])")
_PHOTONS = re.compile(r"(?i)photon|quant(a|um)|mol(?![a-z])|s\.q\.")
_NOISE = 0.02  # of the peak
_CHOICES = {
    "filter": "fraction, percent, optical_density, db or loss_db",
    "detector": "fraction, percent, a_per_w or ma_per_w",
}


class SpectrumOptions(NamedTuple):
    table: TableOptions
    range_nm: tuple[float, float] | None = None
    dark_level: float | None = None


def _names_wavelength(heading: Heading) -> bool:
    is_length = getattr(heading.unit or unit_named(heading.text), "kind", None) == NANOMETRE.kind
    return bool(_WAVELENGTH.search(heading.text)) or (
        is_length and not re.search(r"(?i)/|per|-1", heading.text)
    )


def _nanometres(values: Array, heading: Heading) -> Array:
    if _NO_WAVELENGTH.search(heading.text):
        raise ValueError(f"is {shorten(heading.text)}; convert it to wavelengths in nm")
    unit = heading.unit or unit_named(heading.text) or unit_in_name(heading.text) or NANOMETRE
    is_angstrom = re.search(r"(?i)\u00e5|angstr", heading.text)
    values = values / 10 if is_angstrom else np.round(unit.convert(values, NANOMETRE), 9)
    if not (50 <= values.min() <= 1100 and values.max() <= 30_000):
        raise ValueError(
            f"runs from {values.min():g} to {values.max():g}, which are no wavelengths of light in nm; "
            "name the column and its unit in a header, as in Wavelength (um)"
        )
    return values


WAVELENGTH = Abscissa("wavelength", _names_wavelength, _nanometres)


def _rows(file: DataFile, options: SpectrumOptions, warnings: list[str]) -> tuple[Array, Array, Heading]:
    """In order, each wavelength once."""
    wavelengths, values, heading, lines = read_columns(file, options.table, warnings, WAVELENGTH)
    low, high = options.range_nm or (0, np.inf)
    kept = (wavelengths >= low) & (wavelengths <= high)
    wavelengths, group = np.unique(wavelengths[kept], return_inverse=True)
    if len(wavelengths) < 3:
        raise ValueError(
            "needs at least three rows at different wavelengths"
            + (" within range_nm" if options.range_nm else "")
        )
    means = np.bincount(group, values[kept]) / np.bincount(group)
    if (
        clash := np.abs(values[kept] - means[group]) > 0.1 * np.abs(means[group]) + _NOISE * np.ptp(means)
    ).any():
        raise ValueError(
            f"rows contradict each other in line {listed(np.array(lines)[kept][clash].tolist())}; "
            "keep one curve per file"
        )
    return wavelengths, means, heading


def _without_negatives(values: Array, warnings: list[str]) -> Array:
    if values.max() <= 0 or values.min() < -_NOISE * values.max():
        raise ValueError("its values must be above 0; for decibels and the like, set value_scale")
    if values.min() < 0:
        warnings.append(f"its {int((values < 0).sum()):,} slightly negative values are read as zero")
    return np.maximum(values, 0)


def _check_floor(wavelengths: Array, values: Array) -> None:
    steps = trapezoid_weights(wavelengths)
    floor = float(np.median(values))
    is_narrow = steps[values - floor > (values.max() - floor) / 2].sum() < steps.sum() / 8
    if is_narrow and floor * steps.sum() > 0.05 * values @ steps:
        raise ValueError(
            f"has a floor of about {floor:.4g}, "
            f"which would be {min(floor * steps.sum() / (values @ steps), 1):.0%} of the power; "
            "if that is the spectrometer's, set dark_level and cut the noise off with range_nm, "
            "or else set dark_level: 0"
        )


def read_spectrum(file: DataFile, options: SpectrumOptions, warnings: list[str]) -> Spectrum:
    wavelengths, values, heading = _rows(file, options, warnings)
    scale = options.table.value_scale
    if not scale:
        scale = "photons" if _PHOTONS.search(heading.text) else scales.scale_of(heading, values)
        if scale not in ("linear", "photons", "db", "log10", "ln"):
            raise ValueError(f"the heading {shorten(heading.text)} is not that of a source; set value_scale")
    values = values - (options.dark_level or 0)
    values = values / wavelengths if scale == "photons" else scales.linear(wavelengths, values, scale)
    values = _without_negatives(values, warnings)
    if options.dark_level is None:
        _check_floor(wavelengths, values)
    if max(values[0], values[-1]) > 0.05 * values.max():
        end = 0 if values[0] > values[-1] else -1
        warnings.append(
            f"ends at {wavelengths[end]:g} nm with {values[end] / values.max():.0%} of its peak; "
            "no light lies beyond"
        )
    return Spectrum.through(wavelengths, values)


def _scale_of(heading: Heading, values: Array, part: Part) -> str:
    text = heading.text.lower().replace("_per_", "/").replace("_", " ")
    if amperes := re.search(r"(?<![a-z])(m?)a ?(/ ?w|w\^?\(?-1| w$)", text):
        scale = f"{amperes[1]}a_per_w"
    elif _RELATIVE.search(text):
        raise ValueError(
            f"{shorten(heading.text)} is relative, and the counts need the {part}'s true values; "
            "scale it, and set value_scale"
        )
    elif heading.unit == PERCENT or re.search("%|per ?cent|pct|tpc", text):
        scale = "percent"
    elif (scale := scales.scale_of(heading, values)) == "linear":
        scale = "fraction" if _FRACTION.search(text) and values.max() <= 1 else ""
    if scale not in re.findall(r"\w+", _CHOICES[part]):
        named = f"the heading {shorten(heading.text)}" if heading.text else "a file without a header"
        raise ValueError(f"{named} leaves open what the values are; set value_scale to {_CHOICES[part]}")
    return scale


def read_passband(file: DataFile, part: Part, options: SpectrumOptions, warnings: list[str]) -> Passband:
    wavelengths, values, heading = _rows(file, options, warnings)
    scale = options.table.value_scale or _scale_of(heading, values, part)
    responsivity = _VOLT_NANOMETRES / wavelengths
    factors: dict[str, Any] = {
        "fraction": 1,
        "percent": 0.01,
        "a_per_w": responsivity,
        "ma_per_w": responsivity / 1000,
    }
    fractions = values * factors[scale] if scale in factors else scales.linear(wavelengths, values, scale)
    fractions = _without_negatives(fractions, warnings)
    if fractions.max() > 1 + _NOISE:
        raise ValueError(
            f"with value_scale: {scale} it comes to {fractions.max():.3g} at "
            f"{wavelengths[fractions.argmax()]:g} nm, "
            f"but a {part} has at most 1; "
            + (
                "for a detector with gain, give the cathode's own curve"
                if "_w" in scale
                else "see that the scale is right"
            )
        )
    return Passband(wavelengths, fractions)
