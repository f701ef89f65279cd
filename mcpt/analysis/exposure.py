"""How far from a transmitter its direct beam can exceed the limit on ultraviolet exposure."""

import math

import numpy as np

from mcpt.atmosphere.tables import columns_of
from mcpt.model.points import LinkParameters
from mcpt.model.scene import Terminal

_LIMIT_J_PER_M2 = 30.0  # weighted
_WORKING_DAY_S = 8 * 3600
_UVA_NM, _UVA_LIMIT_W_PER_M2 = 315, 10.0  # unweighted, for the eye over more than 1000 s (IEC 62471)


def exposure_distance(source: Terminal, link: LinkParameters) -> float:
    """In metres, without attenuation. NaN outside the wavelengths that the limit covers."""
    peak = source.curve.densities.max() if source.curve else source.peak
    watts_per_steradian, wavelength = link.power_w * peak, link.wavelength_nm
    wavelengths, weights = columns_of("uv_hazard")
    weight = math.exp(np.interp(wavelength, wavelengths, np.log(weights), left=math.nan, right=math.nan))
    per_watt = weight * _WORKING_DAY_S / _LIMIT_J_PER_M2
    if wavelength >= _UVA_NM:
        per_watt = float(np.maximum(per_watt, 1 / _UVA_LIMIT_W_PER_M2))
    return math.sqrt(watts_per_steradian * per_watt)
