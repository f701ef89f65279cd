"""Warnings about a link's spectra and its daylight."""

import math
from collections.abc import Iterator

import numpy as np

from mcpt.atmosphere import bands
from mcpt.config.modelling import ConfiguredSweep
from mcpt.config.points import ConfiguredPoint
from mcpt.config.weather import wavelength_of
from mcpt.model.scene import Scene
from mcpt.model.spectra import LONGEST_NM, Light

_FIRST_DAYLIGHT_NM = 285
_LAST_NEEDED_NM = LONGEST_NM - 10

LASER_HALF_ANGLE = math.radians(1)  # no LED has so small a one


def _is_outdoors(scene: Scene) -> bool:
    """Whether nothing is above the receiver."""
    import shapely

    (x, y, z), site = scene.receiver.position, scene.site
    roofs = (prism for prism in site.prisms if prism.base >= z)
    if any(shapely.intersects_xy(shapely.Polygon(own.rings[0], own.rings[1:]), x, y) for own in roofs):
        return False
    return not site.mesh_levels(np.array([[x, y]]))[0] > z


def _short_curves(light: Light, is_day: bool) -> Iterator[str]:
    curves = light.detection.curves
    blind_from = min((curve.span[1] for curve in curves.values() if not curve.values[-1]), default=np.inf)
    for name, curve in curves.items():
        (low, high), start = curve.span, f"receiver.{name}: its curve"
        if (
            light.spectrum.fraction_outside(
                low if curve.values[0] else 0, high if curve.values[-1] else np.inf
            )
            > 0.01
        ):
            yield f"{start} covers {low:g} to {high:g} nm, and the transmitter's light beyond is not counted"
        if is_day and high < min(_LAST_NEEDED_NM, blind_from):
            yield (
                f"{start} ends at {high:g} nm, too early to know the daylight, "
                "which may be far higher than is "
                f"counted; extend it to {LONGEST_NM:g} nm"
            )
        if is_day and low > _FIRST_DAYLIGHT_NM and curve.values[0]:
            yield f"{start} starts at {low:g} nm, and daylight below that is not counted"


def _of_keys(point: ConfiguredPoint) -> Iterator[str]:
    keys = point.sections
    if keys.transmitter.spectrum and wavelength_of(keys.atmosphere):
        yield "atmosphere.wavelength_nm: has no effect, as transmitter.spectrum replaces it"
    if keys.transmitter.spectrum and keys.link and keys.link.wavelength_nm:
        yield "link.wavelength_nm: has no effect, as transmitter.spectrum replaces it"
    if keys.sun and (own := keys.receiver.filter) and not own.file and own.blocking_od is None:
        yield (
            "receiver.filter: has no blocking_od, and so no leak; "
            "a real filter's leak often decides the daylight"
        )


def doubts_about_light(sweep: ConfiguredSweep) -> Iterator[str]:
    points = list(sweep.checked.values())
    for light in dict.fromkeys(
        Light(own.spectrum, own.detection, None) for point in points if (own := point.light)
    ):
        yield from _short_curves(light, sweep.has_daylight)
    for point in points[0], points[-1]:
        yield from _of_keys(point)
    if any(point.scene.transmitter.half_angle < LASER_HALF_ANGLE for point in points) and not any(
        point.scene.is_polarised or point.sections.mcpt.polarised is False for point in points
    ):
        yield (
            "transmitter: a laser's polarisation may move the loss by -3 to +10 dB; set polarisation_deg "
            "and any receiver.analyser_deg, or else mcpt.polarised"
        )
    if sweep.quadrature.error > 10 * bands.TOLERANCE:
        yield (
            "transmitter.spectrum: the air changes so much across it that its sum may be "
            f"{sweep.quadrature.error:.1%} "
            "off, which the errors include; split it into two spectra"
        )
    is_dark = not sweep.has_daylight and not any(
        link.background_per_s for point in points if (link := point.sections.link)
    )
    if sweep.has_link and is_dark and _is_outdoors(sweep.checked[sweep.first_runnable()].scene):
        yield "link: this is a night's result; for the day, add sun, or link.background_per_s"
