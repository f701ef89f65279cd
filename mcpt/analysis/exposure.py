"""How far from a transmitter its direct beam can exceed the limit on ultraviolet exposure."""

import math
from functools import lru_cache

import numpy as np

from mcpt.atmosphere.tables import columns_of
from mcpt.model.arrays import Array
from mcpt.model.points import Point
from mcpt.model.spectra import Spectrum

_LIMIT_J_PER_M2 = 30.0  # weighted
_LEAST_COVERED = 1e-6  # of the power
_WORKING_DAY_S = 8 * 3600
_UVA_NM, _UVA_LIMIT_W_PER_M2 = 315, 10.0  # unweighted, for the eye over more than 1000 s (IEC 62471)


def _area_per_watt(wavelengths: Array, powers: Array) -> float:
    """The square metres over which a watt must spread. Light that the limit does not cover adds nothing."""
    nodes, weights = columns_of("uv_hazard")
    is_covered = (wavelengths >= nodes[0]) & (wavelengths <= nodes[-1])
    if not powers[is_covered].sum() > _LEAST_COVERED:
        return math.nan
    weighted = (powers * is_covered) @ np.exp(np.interp(wavelengths, nodes, np.log(weights)))
    uva = powers[is_covered & (wavelengths >= _UVA_NM)].sum()
    return float(max(weighted * _WORKING_DAY_S / _LIMIT_J_PER_M2, uva / _UVA_LIMIT_W_PER_M2))


@lru_cache(maxsize=64)
def _of_spectrum(spectrum: Spectrum | float) -> float:
    spectrum = spectrum if isinstance(spectrum, Spectrum) else Spectrum.line(spectrum)
    return _area_per_watt(spectrum.wavelengths, spectrum.powers)


def exposure_distance(point: Point) -> float:
    """In metres, without attenuation. NaN without a link, and outside the wavelengths of the limit."""
    if not point.link:
        return math.nan
    source = point.scene.transmitter
    watts_per_steradian = point.link.power_w * (source.curve.densities.max() if source.curve else source.peak)
    return math.sqrt(
        watts_per_steradian * _of_spectrum(point.light.spectrum if point.light else point.link.wavelength_nm)
    )
