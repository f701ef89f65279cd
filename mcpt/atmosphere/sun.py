"""The sun above the air: its spectrum and its place in the sky; and the usual ozone beneath it."""

import math
from datetime import UTC, datetime

import numpy as np

from mcpt.atmosphere.tables import columns_of
from mcpt.model.arrays import Array
from mcpt.model.points import Origin

JOULE_NANOMETRES = 6.62607015e-34 * 299_792_458.0 * 1e9  # a photon's energy times its wavelength
_ECCENTRICITY, _PERIHELION_DAY = 0.0167, 3.5


def photon_flux(wavelengths: Array) -> Array:
    """Per second, square metre and nanometre, at the mean distance."""
    return np.asarray(np.interp(wavelengths, *columns_of("sun")) * wavelengths / JOULE_NANOMETRES)


def position(time: datetime, place: Origin) -> tuple[float, float]:
    """Its elevation without refraction, and its heading, in degrees."""
    import astral.sun

    observer = astral.Observer(place.latitude, place.longitude)
    zenith, heading = astral.sun.zenith_and_azimuth(observer, time.astimezone(UTC), with_refraction=False)
    return 90 - zenith, heading


def brightness(time: datetime) -> float:
    """Over that at the mean distance."""
    angle = 2 * math.pi * (time.astimezone(UTC).timetuple().tm_yday - _PERIHELION_DAY) / 365.25
    return (1 - _ECCENTRICITY * math.cos(angle)) ** -2


def usual_ozone_du(time: datetime, place: Origin) -> float:
    table = columns_of("ozone_column")
    return round(float(np.interp(place.latitude, table[0], table[time.astimezone(UTC).month])), 1)
