"""From the keys of a spectrum, a filter and a detector to a link's light and its parameters."""

import math
from dataclasses import fields
from functools import lru_cache
from typing import Any

from mcpt.config.files import Files, one_file
from mcpt.config.points import Sections
from mcpt.config.schema.spectra import DetectorKeys, FilterKeys, SpectrumKeys
from mcpt.config.schema.terminals import ReceiverKeys
from mcpt.config.validation import SectionError
from mcpt.config.weather import Atmosphere, wavelength_of
from mcpt.model.points import LinkParameters
from mcpt.model.spectra import LONGEST_NM, SHORTEST_NM, Detection, Light, Passband, Spectrum
from mcpt.readers.spectra import SpectrumOptions, read_passband, read_spectrum
from mcpt.readers.tables.rows import TableOptions

_MOST_OUT_OF_RANGE = 1e-3  # of the power
# Equal keys give the same object, which later stages know again.
_line, _gaussian = lru_cache(256)(Spectrum.line), lru_cache(256)(Spectrum.gaussian)
_flat_topped = lru_cache(256)(Passband.flat_topped)


def _options(keys: SpectrumKeys | FilterKeys | DetectorKeys) -> SpectrumOptions:
    table = TableOptions(*(getattr(keys, name) for name in TableOptions._fields))
    return SpectrumOptions(table, keys.range_nm, getattr(keys, "dark_level", None))


@lru_cache(maxsize=256)
def _in_range(spectrum: Spectrum) -> Spectrum:
    if (outside := spectrum.fraction_outside(SHORTEST_NM, LONGEST_NM)) > _MOST_OUT_OF_RANGE:
        cause = (
            f"has {outside:.1%} of its power outside {SHORTEST_NM:g} to {LONGEST_NM:g} nm, "
            "where the air is known"
        )
        raise SectionError([(("transmitter", "spectrum"), cause)])
    return spectrum.within(SHORTEST_NM, LONGEST_NM)


def spectrum_of(keys: SpectrumKeys, files: Files) -> Spectrum:
    if keys.file:
        return _in_range(
            files.read(
                ("transmitter", "spectrum", "file"), [keys.file], one_file, read_spectrum, _options(keys)
            )
        )
    return _in_range(_gaussian(keys.peak_nm, keys.fwhm_nm) if keys.fwhm_nm else _line(keys.peak_nm))


def detection_of(keys: ReceiverKeys, files: Files) -> Detection:
    def from_file(name: str, own: FilterKeys | DetectorKeys) -> Passband:
        curve: Passband = files.read(
            ("receiver", name, "file"), [own.file or ""], one_file, read_passband, name, _options(own)
        )
        return curve

    transmission = efficiency = None
    if own := keys.filter:
        leak = 0.0 if own.blocking_od is None else 10**-own.blocking_od
        transmission = (
            from_file("filter", own)
            if own.file
            else _flat_topped(own.centre_nm, own.fwhm_nm, own.peak_transmission, leak)
        )
    if keys.detector:
        efficiency = (
            from_file("detector", keys.detector) if keys.detector.file else keys.detector.quantum_efficiency
        )
    return Detection(transmission, keys.filter.effective_index if keys.filter else None, efficiency)


def _single_wavelength(keys: Sections) -> float | None:
    of_air, own = wavelength_of(keys.atmosphere), keys.link.wavelength_nm if keys.link else None
    if own and of_air and not math.isclose(own, of_air):
        cause = f"is {own:g}, but atmosphere.wavelength_nm is {of_air:g}; remove one"
        raise SectionError([(("link", "wavelength_nm"), cause)])
    return own or of_air


def light_of(
    keys: Sections, spectrum: Spectrum | None, detection: Detection, air: Atmosphere
) -> Light | None:
    if spectrum:
        return Light(spectrum, detection, air)
    if not detection.is_given:
        return None
    if (wavelength := _single_wavelength(keys)) is None:
        cause = (
            "a filter or a detector needs the light's wavelength; add transmitter.spectrum, "
            "or atmosphere.wavelength_nm"
        )
        raise SectionError([(("receiver",), cause)])
    return Light(_line(wavelength), detection, None)


def link_of(keys: Sections, light: Light | None) -> LinkParameters:
    assert keys.link
    given: dict[str, Any] = {
        own.name: getattr(keys.link, own.name, own.default) for own in fields(LinkParameters)
    }
    given["wavelength_nm"] = light.spectrum.mean_wavelength if light else _single_wavelength(keys)
    if given["wavelength_nm"] is None:
        raise SectionError([(("link", "wavelength_nm"), "missing; add this key, or the atmosphere's")])
    detection = light.detection if light else Detection()
    for name, part, curve in (
        ("filter_transmission", "filter", detection.transmission),
        ("quantum_efficiency", "detector", detection.efficiency),
    ):
        if given[name] is None and curve is None:
            raise SectionError([(("link", name), f"missing; add this key, or receiver.{part}")])
        if given[name] is not None and curve is not None:
            raise SectionError([(("link", name), f"would count on top of receiver.{part}; remove one")])
        given[name] = given[name] or 1.0
    if detector := keys.receiver.detector:
        given["background_per_s"] += detector.dark_per_s
        given["dead_time_s"] = detector.dead_time_ns * 1e-9
    return LinkParameters(**given)
