"""What `mcpt check` says of materials, and of what the model leaves out where a config plainly meets it."""

import math
from collections.abc import Iterable, Iterator

from mcpt.config.light_doubts import LASER_HALF_ANGLE
from mcpt.config.points import ConfiguredPoint
from mcpt.config.schema.site import SurfaceKeys
from mcpt.config.solids import surface_keys
from mcpt.config.weather import wavelength_of
from mcpt.model.materials import MATERIALS
from mcpt.model.scene import Scene

_NEAR_NM = 15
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
    if point.sky and scene.receiver.polarisation is not None:
        yield (
            "the sky's polarisation; the analyser passes half of the daylight, which may be 3 dB off or more"
        )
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
    is_broad = scene.transmitter.half_angle >= LASER_HALF_ANGLE and not point.sections.transmitter.spectrum
    if scene.link_range >= 3 * _LONG_M and scene.air.absorbers and is_broad:
        yield (
            "an LED's spectral width, which may lower the loss by 1 to 3 dB over 2 km; "
            "see transmitter.spectrum"
        )
    if link and link.background_per_s >= _BRIGHT_PER_S and not link.dead_time_s:
        yield "a counter's dead time, which costs about 1 dB at 14 million a second; see receiver.detector"
    if point.sky and _DUSK < point.sky.elevation < _LOW_SUN:
        yield "twilight and the Earth's curve, so the daylight is too low where the sun is near the horizon"


def _assumed_matrices(scene: Scene) -> Iterator[str]:
    if any(air.mie and air.mie_matrix.is_assumed for _, _, air in scene.air.slabs):
        yield "the paper's phase function and measured ones have no matrix, and are taken not to polarise"
    if any(
        own.reflectance and own.diffuse_fraction < 1 and not own.refractive_index
        for own in scene.surfaces.distinct
    ):
        yield (
            "the paper's surface has no matrix; its lobe is taken as a perfect conductor, "
            "and the rest depolarises"
        )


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
        if point.scene.is_polarised:
            lines |= dict.fromkeys(f"polarisation: {rule}" for rule in _assumed_matrices(point.scene))
    return lines
