"""The radiance of the open sky at one wavelength, per unit of the sun's irradiance above the air.

PythonicDISORT solves the plane-parallel column by discrete ordinates. Its few directions suffice for the
light that has scattered more than once. Single scattering is taken out, and added exactly (Nakajima and
Tanaka 1988).
"""

import math
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre

from mcpt.atmosphere.column import ANGLES, SOLID_ANGLES, VERSINES, Layers, layers_of
from mcpt.model.arrays import Array
from mcpt.model.sky import Column
from mcpt.model.spectra import trapezoid_weights

# A table has even steps in the root of the elevation, and in that of the azimuth from the sun.
ELEVATIONS, AZIMUTHS = np.linspace(0, 1, 72) ** 2 * np.pi / 2, np.linspace(0, 1, 40) ** 2 * np.pi
CELL_SOLID_ANGLES = np.outer(trapezoid_weights(np.sin(ELEVATIONS)), 2 * trapezoid_weights(AZIMUTHS))

_STREAMS = 16
_MODES_IN_CLEAN_AIR, _MODES = 3, 5  # in the azimuth
_WHITEST = 1 - 2e-6  # an albedo that the solver can still take
_SINES = (legendre.leggauss(_STREAMS // 2)[0] + 1) / 2  # of the solver's elevations
_EVEN_AZIMUTHS = (np.arange(_STREAMS) + 0.5) * np.pi / _STREAMS
_ORDERS = np.arange(_STREAMS + 1)
_TO_MOMENTS = legendre.legvander(1 - VERSINES, _STREAMS) * SOLID_ANGLES[:, None]
_TO_MODES = np.cos(np.outer(_EVEN_AZIMUTHS, _ORDERS[:_MODES])) * np.where(_ORDERS[:_MODES], 2, 1) / _STREAMS


class _Solution(NamedTuple):
    layers: Layers
    moments: Array  # (kind, order): of the phase functions, less the forward peak that the solver leaves out
    peaks: Array  # by layer: the optical depth of that peak
    field: Any  # the solver's radiance, as a function of the optical depth and the azimuth
    modes: int


@lru_cache(maxsize=128)
def _solved(column: Column, elevation: float, wavelength: float) -> _Solution:
    from PythonicDISORT import pydisort

    layers = layers_of(column, wavelength)
    moments = layers.phases @ _TO_MOMENTS
    moments /= moments[:, :1]
    moments[0, 3:], moments[:, -1] = 0, np.maximum(moments[:, -1], 0)
    scattering = layers.scattering.sum(axis=0)
    by_layer = layers.scattering.T @ moments / scattering[:, None]
    by_layer[:, 0], modes = 1, _MODES if column.clouds else _MODES_IN_CLEAN_AIR
    field = pydisort(
        np.cumsum(np.maximum(layers.extinction[::-1], 1e-11)),
        np.minimum(scattering / layers.extinction, _WHITEST)[::-1],
        _STREAMS,
        by_layer[::-1],
        math.sin(elevation),
        1.0,
        0.0,
        NFourier=modes,
        f_arr=by_layer[::-1, -1],
        BDRF_Fourier_modes=[column.albedo],
    )[-1]
    return _Solution(layers, (moments - moments[:, -1:])[:, :-1], scattering * by_layer[:, -1], field, modes)


def _cosines(elevation: float, sines: Array, azimuths: Array) -> Array:
    """Of the angles from the sun, by sine and azimuth."""
    level = math.cos(elevation) * np.outer(np.sqrt(1 - sines**2), np.cos(azimuths))
    return np.asarray(np.clip(math.sin(elevation) * sines[:, None] + level, -1, 1))


@lru_cache(maxsize=8)
def _geometry(elevation: float) -> tuple[Array, Array, Array]:
    """The table's angles from the sun; and Legendre's terms there, and in the solver's directions."""
    table, own = (
        _cosines(elevation, np.sin(ELEVATIONS), AZIMUTHS),
        _cosines(elevation, _SINES, _EVEN_AZIMUTHS),
    )
    terms = (
        legendre.legvander(each, _STREAMS - 1) * (2 * _ORDERS[:-1] + 1) / (4 * np.pi) for each in (table, own)
    )
    return np.arccos(table), next(terms), next(terms)


def _scattered_once(solution: _Solution, above: Array, sun_sine: float, sines: Array) -> Array:
    """By sine and kind: the radiance per unit of its phase function. `above` is the part of each layer."""
    layers, sines = solution.layers, np.maximum(sines, 1e-6)[:, None]
    depths = (layers.extinction - solution.peaks) * above
    below = np.cumsum(depths) - depths
    at_bottom, at_top = (-(depths.sum() - own) / sun_sine - own / sines for own in (below, below + depths))
    gap = np.maximum(np.abs(at_top - at_bottom), 1e-12)
    means = np.exp(np.maximum(at_bottom, at_top)) * -np.expm1(-gap) / gap
    return np.asarray(means / sines @ (layers.scattering * above).T)


@cache
def _between_streams() -> Array:
    from scipy.interpolate import CubicSpline

    return np.asarray(CubicSpline(_SINES, np.eye(len(_SINES)))(np.sin(ELEVATIONS)))


def _scattered_often(solution: _Solution, above: Array, elevation: float) -> Array:
    """On the table. It changes by decades with the elevation, so its logarithm is interpolated."""
    depth = solution.layers.extinction @ above * (1 - 1e-12)
    once = _scattered_once(solution, above, math.sin(elevation), _SINES) @ solution.moments
    whole = solution.field(depth, _EVEN_AZIMUTHS)[len(_SINES) :]
    modes = (whole - np.einsum("sao,so->sa", _geometry(elevation)[2], once)) @ _TO_MODES[:, : solution.modes]
    mean = np.maximum(modes[:, :1], max(1e-9 * np.abs(whole).max(), 1e-300))
    ratios = np.clip(modes[:, 1:] / mean, -2, 2) / np.sqrt(1 - _SINES**2)[:, None]  # all vanish overhead
    waves = _between_streams() @ ratios @ np.cos(np.outer(_ORDERS[1 : solution.modes], AZIMUTHS))
    return np.asarray(np.exp(_between_streams() @ np.log(mean)) * (1 + waves * np.cos(ELEVATIONS)[:, None]))


@lru_cache(maxsize=128)
def sky_radiance(column: Column, elevation: float, wavelength: float, height: float) -> Array:
    """Per steradian, by ELEVATIONS and AZIMUTHS, at a height above the floor. The sun itself is left out."""
    solution, sun_sine = _solved(column, elevation, wavelength), math.sin(elevation)
    layers, (angles, terms, _) = solution.layers, _geometry(elevation)
    above = np.clip((layers.edges[1:] - height) / np.diff(layers.edges), 0, 1)
    once = _scattered_once(solution, above, sun_sine, np.sin(ELEVATIONS))
    smooth = (terms @ (once @ solution.moments)[..., None])[..., 0]
    exact = sum(
        own[:, None] * np.interp(angles, ANGLES, phase)
        for own, phase in zip(once.T, layers.phases, strict=True)
    )
    # The forward peak holds just what the solver's beam has more than the true one, however often it
    # scatters.
    peak_depth = max(float(solution.peaks @ above) / sun_sine, 1e-12)
    sharpened = smooth + (exact - smooth) * -math.expm1(-peak_depth) / peak_depth
    return np.asarray(np.maximum(sharpened + _scattered_often(solution, above, elevation), 0))
