"""From the keys of the sun, and the config's own air and ground, to the sky."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from mcpt.atmosphere import aerosols, gases, mie, rain, sun
from mcpt.atmosphere.aerosols import Aerosol
from mcpt.config import weather
from mcpt.config.schema.spectra import SunKeys
from mcpt.config.validation import SectionError
from mcpt.config.weather import USUAL_WEATHER, Atmosphere, Given
from mcpt.model.air import Air
from mcpt.model.curves import Curve, versine
from mcpt.model.points import Origin
from mcpt.model.scene import Scene
from mcpt.model.sky import PARTICLE_WAVELENGTHS, Cloud, Column, Particles, Sky
from mcpt.model.spectra import Light
from mcpt.model.surfaces import GROUND

HAZE_TOP_M = 2000.0
_USUAL_OZONE_DU = 300.0
_SHAPE_KEYS = {"mie_g", "mie_f", "mie_phase_file", "mie_phase_table"}


class _Haze(NamedTuple):
    """As a sun photometer gives it."""

    depth: float | None
    angstrom_exponent: float | None


def _by_wavelength(optics: Callable[[float], Aerosol]) -> Particles:
    return Particles(*zip(*map(optics, PARTICLE_WAVELENGTHS), strict=True))


@lru_cache(maxsize=64)
def _closed_form(g: float, f: float) -> Curve:
    return Curve.through(mie.ANGLES, Air(0, 1, 0, 0, g, f).phase(versine(mie.ANGLES)))


def _haze(given: Given, air: Air, wavelength: float) -> tuple[Particles, float]:
    """The particles per unit of their extinction at 550 nm, and that extinction.

    Where only a coefficient is given, they change with the wavelength as a rural haze does.
    """
    has_own_shape, given = given.keys() & _SHAPE_KEYS or weather.is_fixed(given), USUAL_WEATHER | given
    is_clean = given["aerosol"] == "none"
    given |= {"aerosol": "rural"} if is_clean else {}
    particles = _by_wavelength(lambda own: weather.particles_of(given | {"wavelength_nm": own}, []))
    if has_own_shape:
        phase = air.mie_curve if air.mie_curve and not air.rain else _closed_form(air.g, air.f)
        particles = particles._replace(phases=(phase,) * len(PARTICLE_WAVELENGTHS))
    here = weather.particles_of(given | {"wavelength_nm": wavelength}, [])
    if "mie_per_km" in given or is_clean:
        return particles, (air.mie - air.rain) / here.scattering
    gas = gases.Gas(100 * given["pressure_hpa"], given["temperature_c"] + 273.15)
    return particles, weather.visible_extinction(given, gas, here)


def _by_angstroms_law(particles: Particles, exponent: float) -> Particles:
    """Beyond 550 nm their absorption follows that law too, so the albedo stays."""
    depths = (aerosols.VISIBLE_NM / np.array(PARTICLE_WAVELENGTHS)) ** exponent
    albedos = np.interp(
        np.minimum(PARTICLE_WAVELENGTHS, aerosols.VISIBLE_NM),
        PARTICLE_WAVELENGTHS,
        particles.scattering / particles.extinction,
    )
    return Particles(
        tuple((depths * albedos).tolist()), tuple((depths * (1 - albedos)).tolist()), particles.phases
    )


def _clouds(
    atmosphere: Atmosphere, airs: Air, floor: float, wavelength: float, stated: _Haze
) -> Iterator[Cloud]:
    """A stated depth of haze replaces the section's own haze, also in the layers that inherit it."""
    givens = atmosphere.givens()
    hazes = [_haze(given, air, wavelength) for given, (_, _, air) in zip(givens, airs.slabs, strict=True)]
    for given, (bottom, top, air), (particles, amount) in zip(givens, airs.slabs, hazes, strict=True):
        bottom, top = max(bottom - floor, 0.0), HAZE_TOP_M if top == math.inf else top - floor
        if top > bottom and amount > 0 and (stated.depth is None or (particles, amount) != hazes[-1]):
            yield Cloud(bottom, top, particles.times(amount))
        if top > bottom and air.rain:
            yield Cloud(bottom, top, _by_wavelength(partial(rain.optics, given["rain_mm_per_h"])))
    if stated.depth:
        particles, exponent = hazes[-1][0], stated.angstrom_exponent
        if exponent is not None or givens[-1].get("aerosol", "none") in (*aerosols.HAZES, "none"):
            particles = _by_angstroms_law(particles, 1.0 if exponent is None else exponent)
        yield Cloud(0.0, HAZE_TOP_M, particles.times(stated.depth / HAZE_TOP_M))


@lru_cache(maxsize=1024)
def _column(
    atmosphere: Atmosphere,
    air: Air,
    floor: float,
    wavelength: float,
    stated: _Haze,
    ozone_du: float,
    albedo: float,
) -> Column:
    try:
        clouds = tuple(_clouds(atmosphere, air, floor, wavelength, stated))
    except weather.WeatherError as error:
        raise SectionError([(("atmosphere", error.args[0]), f"for daylight, {error.args[1]}")]) from None
    return Column((USUAL_WEATHER | atmosphere.givens()[0])["pressure_hpa"], ozone_du, clouds, albedo)


def _floor(scene: Scene) -> tuple[float, float]:
    """Its z and its albedo. Without a ground it is black, and lies under the site and the receiver."""
    site = scene.site
    if site.terrain or site.has_flat_ground:
        return float(site.terrain.box[0][2]) if site.terrain else 0.0, scene.surfaces[GROUND].mean_albedo
    return min(site.heights[0], math.floor(scene.receiver.position[2]), 0.0), 0.0


def sky_of(
    keys: SunKeys, atmosphere: Atmosphere, scene: Scene, light: Light | None, origin: Origin | None
) -> Sky:
    if not (light and light.detection.transmission and light.detection.efficiency):
        cause = (
            "the daylight that counts depends on receiver.filter and receiver.detector; give both, "
            "the latter with a file or a quantum_efficiency"
        )
        raise SectionError([(("sun",), cause)])
    elevation, heading, brightness, ozone_du = (
        keys.elevation_deg or 0.0,
        keys.heading_deg,
        1.0,
        _USUAL_OZONE_DU,
    )
    if keys.time:
        if origin is None:
            raise SectionError(
                [(("sun", "time"), "needs the place; add origin: {longitude_deg, latitude_deg}")]
            )
        elevation, heading = sun.position(keys.time, origin)
        brightness, ozone_du = sun.brightness(keys.time), sun.usual_ozone_du(keys.time, origin)
    azimuth, (floor, albedo) = keys.azimuth_deg or 0.0 if heading is None else 90 - heading, _floor(scene)
    column = Column(0.0, 0.0, (), 0.0)  # a night needs none
    if elevation > 0:
        wavelength, ozone_du = light.spectrum.mean_wavelength, keys.ozone_column_du or ozone_du
        column = _column(
            atmosphere,
            scene.air,
            floor,
            wavelength,
            _Haze(keys.haze_optical_depth, keys.angstrom_exponent),
            ozone_du,
            albedo,
        )
    return Sky(math.radians(elevation), math.radians(azimuth), brightness, floor, column)
