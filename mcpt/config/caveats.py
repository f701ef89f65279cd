"""What `mcpt check` says of materials, and of what the model leaves out where a config plainly meets it."""

import math
from collections.abc import Iterable, Iterator

from mcpt.config.points import ConfiguredPoint
from mcpt.config.schema.site import SurfaceKeys
from mcpt.config.solids import surface_keys
from mcpt.config.weather import wavelength_of
from mcpt.model.materials import MATERIALS

_NEAR_NM = 15
_LASER = math.radians(1)  # no LED has so small a half angle
_LONG_M = 500
_LAST_OXYGEN_BAND_NM = 280
_DUSK, _LOW_SUN = math.radians(-12), math.radians(5)
_BRIGHT_PER_S = 1e6


def _material(keys: SurfaceKeys, wavelength: float | None) -> str:
    assert keys.material
    material = MATERIALS[keys.material]
    low, high = material.measured_nm
    values = ", ".join(f"{key} {value:g}" for key, value in material.keys.items())
    line = f"material {keys.material}: {values} at {low:g}" + (f" to {high:g}" if high > low else "")
    line += f" nm ({material.source})"
    if replaced := [key for key, value in material.keys.items() if getattr(keys, key) != value]:
        return f"{line}; your own {' and '.join(replaced)} is used"
    if wavelength and not low - _NEAR_NM <= wavelength <= high + _NEAR_NM:
        return f"{line}; that was measured far from this link's wavelength, so sweep it"
    return line


def _materials(point: ConfiguredPoint, wavelength: float | None) -> Iterator[str]:
    ground = [point.sections.ground.surface] if point.sections.ground else []
    for keys in *ground, *(own for obstacle in point.sections.obstacles for own in surface_keys(obstacle)):
        if keys.material:
            yield _material(keys, wavelength)


def _left_out(point: ConfiguredPoint, wavelength: float | None) -> Iterator[str]:
    scene, link = point.scene, point.link
    if scene.transmitter.half_angle < _LASER:
        yield "a laser's polarisation, which may move the loss by -2 to +4.5 dB, and more in clean air"
    if (
        scene.link_range >= _LONG_M
        and scene.air.absorbers
        and wavelength
        and not point.sections.atmosphere.extra_absorption_per_km
        and wavelength < _LAST_OXYGEN_BAND_NM
    ):
        yield (
            f"oxygen's bands below {_LAST_OXYGEN_BAND_NM} nm, which add 0.5 to 1.5 dB per km; "
            "see extra_absorption_per_km"
        )
    is_broad = scene.transmitter.half_angle >= _LASER and not point.sections.transmitter.spectrum
    if scene.link_range >= 3 * _LONG_M and scene.air.absorbers and is_broad:
        yield (
            "an LED's spectral width, which may lower the loss by 1 to 3 dB over 2 km; "
            "see transmitter.spectrum"
        )
    if link and link.background_per_s >= _BRIGHT_PER_S and not link.dead_time_s:
        yield "a counter's dead time, which costs about 1 dB at 14 million a second; see receiver.detector"
    if point.sky and _DUSK < point.sky.elevation < _LOW_SUN:
        yield "twilight and the Earth's curve, so the daylight is too low where the sun is near the horizon"


def caveats(points: Iterable[ConfiguredPoint]) -> Iterable[str]:
    lines: dict[str, None] = {}
    met = set()
    for point in points:
        link = point.link
        wavelength = wavelength_of(point.sections.atmosphere) or (link.wavelength_nm if link else None)
        wavelength = point.light.spectrum.mean_wavelength if point.light else wavelength
        if (point.scene.surfaces, wavelength) not in met:
            met.add((point.scene.surfaces, wavelength))
            lines |= dict.fromkeys(_materials(point, wavelength))
        lines |= dict.fromkeys(f"not modelled: {what}" for what in _left_out(point, wavelength))
    return lines
