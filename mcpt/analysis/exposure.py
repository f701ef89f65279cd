"""How far from a transmitter its direct beam can exceed the limit on ultraviolet exposure."""

import math

import numpy as np

from mcpt.atmosphere.tables import columns_of

_LIMIT_J_PER_M2 = 30.0  # weighted
_WORKING_DAY_S = 8 * 3600


def exposure_distance(watts_per_steradian: float, wavelength: float) -> float:
    """Without attenuation. NaN outside the wavelengths that the limit covers."""
    wavelengths, weights = columns_of("uv_hazard")
    weight = math.exp(np.interp(wavelength, wavelengths, np.log(weights), left=math.nan, right=math.nan))
    return math.sqrt(watts_per_steradian * weight * _WORKING_DAY_S / _LIMIT_J_PER_M2)
