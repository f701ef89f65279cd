"""The optics of the whole column of air at one wavelength, in uniform layers from the floor up."""

from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from mcpt.atmosphere import gases
from mcpt.atmosphere.aerosols import between
from mcpt.atmosphere.tables import columns_of
from mcpt.model.air import Air
from mcpt.model.arrays import Array
from mcpt.model.curves import Curve, versine
from mcpt.model.sky import PARTICLE_WAVELENGTHS, Column
from mcpt.model.spectra import trapezoid_weights

# What particles deflect by less than this counts as the sun itself.
AUREOLE = np.radians(3.0)
ANGLES = np.radians(np.concatenate([np.arange(0, 20, 0.5), np.arange(20, 181)]))
VERSINES = versine(ANGLES)
SOLID_ANGLES = 2 * np.pi * trapezoid_weights(VERSINES)

_EDGES_KM = 0, 2, 5, 8, 12, 16, 20, 24, 28, 32, 36, 40, 44, 48, 53, 58, 63, 68, 75, 100
_FEW_EDGES_KM = 0, 2, 8, 16, 30, 100  # where ozone absorbs little, its place hardly matters
_LAST_STRONG_OZONE_NM = 330
_PER_DU = 2.687e20  # molecules per square metre
_THINNEST_M = 1e-3


class Layers(NamedTuple):
    edges: Array  # in metres
    scattering: Array  # (kind, layer), as optical depths: the gas, and then each cloud
    absorption: Array  # by layer
    phases: Array  # (kind, angle), per steradian at ANGLES

    @property
    def extinction(self) -> Array:
        return np.asarray(self.scattering.sum(axis=0) + self.absorption)

    def depth_above(self, height: float) -> float:
        return float(self.extinction @ np.clip((self.edges[1:] - height) / np.diff(self.edges), 0, 1))


class _Profile(NamedTuple):
    """In thin steps. Amounts are molecules per square metre, and those of ozone add up to 1 DU."""

    heights: Array
    kelvins: Array
    air: Array
    ozone: Array
    densities: Array  # per cubic metre


@cache
def _profile(pressure_hpa: int) -> _Profile:
    """The standard atmosphere, from the altitude that has this pressure."""
    kilometres, kelvins, air, ozone = columns_of("standard_air")
    pressures = air * 1e6 * kelvins * gases.BOLTZMANN / 100
    heights = np.linspace(0, 1e5, 1001)
    altitudes = (heights[1:] - 50) / 1e3 + np.interp(-np.log(pressure_hpa), -np.log(pressures), kilometres)
    air, ozone = (np.exp(np.interp(altitudes, kilometres, np.log(own * 1e6))) for own in (air, ozone))
    air *= max(pressure_hpa / pressures[0], 1)
    return _Profile(
        heights, np.interp(altitudes, kilometres, kelvins), 100 * air, _PER_DU * ozone / ozone.sum(), air
    )


@lru_cache(maxsize=4096)
def _gas_depths(pressure_hpa: int, wavelength: float) -> Array:
    """Below each of the profile's heights: of scattering, of oxygen, and of 1 DU of ozone."""
    profile = _profile(pressure_hpa)
    gas = gases.Gas(profile.densities * gases.BOLTZMANN * profile.kelvins, profile.kelvins)  # type: ignore[arg-type]
    steps: Any = [
        100 * gases.rayleigh(wavelength, gas),
        100 * gases.oxygen(wavelength, gas) + 0 * profile.air,
        1e-4 * gases.ozone_section(wavelength, profile.kelvins) * profile.ozone,
    ]
    return np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))


def _rounded_pressure(column: Column) -> int:
    return 5 * round(column.pressure_hpa / 5) - 2


@cache
def _oxygen_depths() -> tuple[Array, Array]:
    wavelengths = np.arange(200.0, 282.0, 2)
    return wavelengths, np.array([_gas_depths(1013, own)[1, -1] for own in wavelengths.tolist()])


def gas_absorption(column: Column, wavelengths: Array) -> Array:
    """Nearly the vertical optical depth, to show how daylight changes between two wavelengths."""
    ozone = 1e-4 * gases.ozone_section(wavelengths, 228.0) * _PER_DU * column.ozone_du
    return np.asarray(ozone + np.interp(wavelengths, *_oxygen_depths()) * column.pressure_hpa / 1013)


@lru_cache(maxsize=1024)
def _without_aureole(phase: Curve) -> Array:
    """At ANGLES. It integrates to the fraction of the scattering that is left."""
    ceiling = np.where(phase.angles < AUREOLE, phase.at(float(versine(AUREOLE))), np.inf)
    left = 2 * np.pi * np.trapezoid(np.minimum(phase.densities, ceiling), phase.versines)
    values = np.interp(VERSINES, phase.versines, np.minimum(phase.densities, ceiling), right=0)
    return np.asarray(values * left / max(values @ SOLID_ANGLES, 1e-300))


@cache
def _rayleigh_phase(wavelength: float) -> Array:
    return Air(1, 0, 0, gases.rayleigh_gamma(wavelength), 0, 0).phase(VERSINES)


def _at(wavelength: float, values: tuple[float, ...]) -> float:
    """As a power of the wavelength between those that particles have."""
    logs = np.log(np.maximum(values, 1e-30))
    return float(np.exp(np.interp(np.log(wavelength), np.log(PARTICLE_WAVELENGTHS), logs)))


@lru_cache(maxsize=256)
def layers_of(column: Column, wavelength: float) -> Layers:
    usual = _EDGES_KM if wavelength <= _LAST_STRONG_OZONE_NM else _FEW_EDGES_KM
    bounds = np.clip([height for cloud in column.clouds for height in cloud[:2]], 0, 1e3 * usual[-1])
    edges = np.union1d(1e3 * np.array(usual), np.round(bounds / _THINNEST_M) * _THINNEST_M)
    pressure = _rounded_pressure(column)
    rayleigh, oxygen, ozone = (
        np.diff(np.interp(edges, _profile(pressure).heights, own))
        for own in _gas_depths(pressure, wavelength)
    )
    scattering, absorption, phases = (
        [rayleigh],
        oxygen + column.ozone_du * ozone,
        [_rayleigh_phase(wavelength)],
    )
    for bottom, top, particles in column.clouds:
        thicknesses = np.diff(np.clip(edges, bottom, top))
        phase = between(
            np.array(PARTICLE_WAVELENGTHS),
            np.array(list(map(_without_aureole, particles.phases))),
            wavelength,
        )
        scattering.append(thicknesses * _at(wavelength, particles.scattering) * (phase @ SOLID_ANGLES))
        absorption = absorption + thicknesses * _at(wavelength, particles.absorption)
        phases.append(phase / max(float(phase @ SOLID_ANGLES), 1e-300))
    return Layers(edges, np.array(scattering), absorption, np.array(phases))
