"""Rayleigh scattering, and absorption by ozone and oxygen."""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from mcpt.atmosphere.tables import columns_of
from mcpt.model.arrays import Array

BOLTZMANN = 1.380649e-23
_STANDARD_PA, _STANDARD_K = 101_325.0, 288.15
_OXYGEN_SHARE = 0.20946
_OZONE_KELVINS = 218, 228, 243, 295


class Gas(NamedTuple):
    pascals: float
    kelvins: float

    @property
    def molecules(self) -> float:
        """Per cubic metre."""
        return self.pascals / (BOLTZMANN * self.kelvins)


def _king_factor(wavelength: float) -> float:
    """Of nitrogen, oxygen, argon and carbon dioxide, by volume (Bodhaine et al.)."""
    s = (1e3 / wavelength) ** 2
    factors = 1.034 + 3.17e-4 * s, 1.096 + 1.385e-3 * s + 1.448e-4 * s * s, 1.0, 1.15
    return float(np.average(factors, weights=(0.78084, _OXYGEN_SHARE, 0.00934, 0.0004)))


def rayleigh_gamma(wavelength: float) -> float:
    king = _king_factor(wavelength)
    depolarisation = 6 * (king - 1) / (3 + 7 * king)
    return depolarisation / (2 - depolarisation)


def rayleigh(wavelength: float, gas: Gas) -> float:
    s = (1e3 / wavelength) ** 2
    index = 1 + 1e-8 * (8060.51 + 2_480_990 / (132.274 - s) + 17_455.7 / (39.32957 - s))  # Peck and Reeder
    polarisability = (index**2 - 1) / (index**2 + 2) / Gas(_STANDARD_PA, _STANDARD_K).molecules
    return (
        24
        * math.pi**3
        * _king_factor(wavelength)
        * polarisability**2
        / (wavelength * 1e-9) ** 4
        * gas.molecules
    )


@cache
def _ozone_table() -> tuple[Array, Array]:
    """Wavelengths, and cross sections by temperature. In the visible, the temperature hardly matters."""
    (wavelengths, *by_temperature), (longer, visible) = (
        columns_of("ozone"),
        columns_of("ozone_visible")[:, 1:],
    )
    sections = [np.concatenate([column, visible, [1e-25]]) for column in by_temperature[::-1]]
    return np.concatenate([wavelengths, longer, [1100]]), np.array(sections)


def ozone_section(wavelength: Any, kelvins: Any) -> Any:
    """In square centimetres. Either argument may be an array."""
    nodes, by_temperature = _ozone_table()
    sections = [np.interp(wavelength, nodes, column) for column in by_temperature]
    if not np.ndim(wavelength):
        return np.interp(kelvins, _OZONE_KELVINS, sections)
    return np.array([np.interp(kelvins, _OZONE_KELVINS, unit) for unit in np.eye(len(sections))]) @ sections


def ozone(wavelength: float, gas: Gas, ppb: float) -> float:
    return float(ozone_section(wavelength, gas.kelvins)) * 1e-4 * ppb * 1e-9 * gas.molecules


def oxygen(wavelength: float, gas: Gas) -> float:
    """The Herzberg continuum as LOWTRAN 7 has it, with its rise under pressure."""
    wavenumber = 1e7 / wavelength
    if wavenumber <= 36_000:
        return 0.0
    y = wavenumber / 48_811
    section = (
        6.884e-24 * y * math.exp(-69.738 * math.log(y) ** 2) - 7.917e-27 * max(40_000 - wavenumber, 0) / 4000
    )
    crowding = 1 + 0.83 * (gas.pascals / _STANDARD_PA) * (273.15 / gas.kelvins)
    return max(section, 0) * 1e-4 * crowding * _OXYGEN_SHARE * gas.molecules
