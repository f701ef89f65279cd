"""What `mcpt check` says about a valid config."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from mcpt.analysis.exposure import exposure_distance
from mcpt.config import weather
from mcpt.config.caveats import caveats
from mcpt.config.modelling import ConfiguredSweep
from mcpt.config.plausibility import count_of
from mcpt.config.points import ConfiguredPoint
from mcpt.model.air import Air
from mcpt.model.scene import Scene, Terminal
from mcpt.model.site import Site
from mcpt.model.sky import PARTICLE_WAVELENGTHS
from mcpt.model.spectra import Quadrature
from mcpt.text import counted, printable

_MOST_LISTED = 6
_BAND_EDGE = 0.01  # of a filter's peak


def _listed(values: Any) -> str:
    texts = [f"{value:.7g}" if isinstance(value, float) else str(value) for value in values]
    return ", ".join(texts if len(texts) <= _MOST_LISTED else [*texts[:2], "...", texts[-1]])


def _terminal(end: Terminal, other: Terminal) -> str:
    width = "half field of view" if end.pattern == "cosine" else f"{end.pattern}, half angle"
    return (
        f"at [{_listed(round(x, 4) + 0.0 for x in end.position)}] m, azimuth {math.degrees(end.azimuth):g}, "
        f"elevation {math.degrees(end.elevation):g}, {width} {math.degrees(end.half_angle):.4g} degrees; "
        f"points {math.degrees(end.angle_to(other.position)):.1f} degrees from the other terminal"
    )


def _footing(site: Site, position: tuple[float, float, float]) -> str:
    """The highest thing beneath a place."""
    import shapely

    place, height = np.array([position[:2]]), np.array(position[2:])
    levels = {f"the {site.ground_name}": site.ground_levels(place)[0]}
    levels |= {mesh.name: mesh.heights_at(place, height)[0] for mesh in site.meshes}
    for prism in site.prisms:
        if prism.top <= position[2] and shapely.intersects_xy(
            shapely.Polygon(prism.rings[0], prism.rings[1:]), *place[0]
        ):
            levels[prism.name] = prism.top
    known = {name: level for name, level in levels.items() if np.isfinite(level)}
    if not known:
        return "over nothing"
    name = max(known, key=known.__getitem__)
    return f"{round(position[2] - known[name], 3) + 0.0:g} m above {name}"


def _spans(box: Any) -> str:
    low, high = np.round(box, 6) + 0.0
    return ", ".join(f"{axis} {low[index]:.7g} to {high[index]:.7g}" for index, axis in enumerate("xyz"))


def _geometry(scene: Scene) -> Iterator[str]:
    yield f"range: {scene.link_range:.6g} m"
    yield f"transmitter: {_terminal(scene.transmitter, scene.receiver)}"
    yield f"receiver: {_terminal(scene.receiver, scene.transmitter)}"
    for role, end in ("transmitter", scene.transmitter), ("receiver", scene.receiver):
        yield f"the {role} is {_footing(scene.site, end.position)}"
    is_aimed = scene.unshadowed_direct_gain() > 0
    yield f"direct path: {'counts unless it is shadowed' if is_aimed else 'out of the beam or of view'}"
    site, prisms = scene.site, scene.site.prisms
    ground = "terrain" if site.terrain else "at z = 0" if site.has_flat_ground else "none"
    yield f"obstacles: {len(prisms) + len(site.meshes) or 'none'}; ground: {ground}"
    for mesh in site.meshes:
        yield f"  {mesh.name}: {len(mesh.corners):,} triangles, {_spans(mesh.box)} m"
    if terrain := site.terrain:
        count = 2 * math.prod(size - 1 for size in terrain.heights.shape)
        yield f"  {terrain.name}: {count:,} triangles, {_spans(terrain.box)} m"
    for prism in prisms[:_MOST_LISTED]:
        (west, south), (east, north) = prism.rings[0].min(axis=0), prism.rings[0].max(axis=0)
        yield (
            f"  {prism.name}: x {west:.7g} to {east:.7g}, y {south:.7g} to {north:.7g}, "
            f"z {prism.base:g} to {prism.top:g} m"
        )


def _weather(given: dict[str, Any]) -> Iterator[str]:
    usual = {key: value for key, value in weather.USUAL_WEATHER.items() if key not in given}
    has_amount = given.keys() & {"visibility_km", "meteorological_range_km", "mie_per_km"}
    if not has_amount and given.get("aerosol") != "none":
        usual["meteorological_range_km"] = weather.USUAL_RANGE_KM
    assumed = ", ".join(f"{key} {_listed([value])}" for key, value in usual.items())
    yield f"from the weather at {given['wavelength_nm']:g} nm" + (f"; by default {assumed}" if usual else "")
    if own := [key for key in given if key.startswith(("rayleigh_", "mie_", "absorption_"))]:
        yield f"given, and so overriding the weather: {', '.join(own)}"


def _one_air(air: Air, given: dict[str, Any]) -> Iterator[str]:
    if not air.extinction:
        yield "vacuum"
        return
    yield f"mean free path {1 / air.extinction:.4g} m, albedo {air.scattering / air.extinction:.3g}"
    parts = ", ".join(f"{name} {1e3 * part:.4g}" for name, part in air.absorbers)
    yield (
        f"rayleigh_per_km {1e3 * air.rayleigh:.4g}, mie_per_km {1e3 * (air.mie - air.rain):.4g}, "
        f"absorption_per_km {1e3 * air.absorption:.4g}" + (f" ({parts})" if parts else "")
    )
    if air.rain:
        yield (
            f"rain of {given['rain_mm_per_h']:g} mm/h: rain_per_km {1e3 * air.rain:.4g}, which is "
            f"{air.rain / air.scattering:.0%} of the scattering"
        )
    table = ""
    if "mie_phase_file" in given and air.mie_curve:
        table = f"; {given['mie_phase_file']} integrates to {air.mie_curve.integral:.4g}, and is normalised"
    yield f"rayleigh_gamma {air.gamma:.4g}, mean cosine of the particles {air.mean_cosine:.4g}{table}"
    yield from _weather(given) if "wavelength_nm" in given else ()


def _air(point: ConfiguredPoint) -> Iterator[str]:
    keys, slabs = point.sections.atmosphere, point.scene.air.slabs
    for index, (_, top, air) in enumerate(slabs):
        given = weather.inherited(keys, index) if index < len(keys.layers) else keys.given
        if point.light and point.light.air and not weather.is_fixed(given):
            given |= {"wavelength_nm": point.light.spectrum.mean_wavelength}
        first, *rest = _one_air(air, given)
        place = f" up to {top:g} m" if top < math.inf else " above" if index else ""
        yield f"air{place}: {first}"
        yield from (f"  {line}" for line in rest)


def _light(point: ConfiguredPoint, plan: Quadrature) -> Iterator[str]:
    if not point.light:
        return
    spectrum, detection = point.light.spectrum, point.light.detection
    if point.light.air:
        low, high = np.interp([0.05, 0.95], np.cumsum(spectrum.powers), spectrum.wavelengths)
        yield (
            f"spectrum: mean {spectrum.mean_wavelength:.5g} nm, "
            f"with 90 % of the power from {low:.4g} to {high:.4g} nm; "
            f"traced in {counted(plan.bands, 'band')}"
        )
    for name, curve in detection.curves.items():
        yield f"{name}: {curve.values.max():.3g} at most, in a band about {curve.centre:.4g} nm"
    if detection.is_given:
        photons = spectrum.powers * spectrum.wavelengths / spectrum.mean_wavelength
        yield (
            f"on the axis, {100 * photons @ detection.at(spectrum.wavelengths):.3g} % of the "
            "transmitter's photons count"
        )


def _daylight(point: ConfiguredPoint) -> Iterator[str]:
    if not (point.sky and point.light and (passed := point.light.detection.transmission)):
        return
    sky = point.sky
    place = (
        f"sun: elevation {math.degrees(sky.elevation):.1f}, "
        f"azimuth {math.degrees(sky.azimuth) % 360:.1f} degrees"
    )
    if sky.is_night:
        yield f"{place}; it is night"
        return
    from mcpt.atmosphere.daylight import open_ground_spectrum

    green = PARTICLE_WAVELENGTHS.index(550)
    depth = sum((top - bottom) * own.extinction[green] for bottom, top, own in sky.column.clouds)
    yield (
        f"{place}; ozone column {sky.column.ozone_du:g} DU; "
        f"optical depth of haze and cloud {depth:.3g} at 550 nm"
    )
    wavelengths, counts = open_ground_spectrum(sky, point.light.detection, point.scene)
    if total := counts.sum():
        low, high = passed.band(passed.centre, _BAND_EDGE)
        beyond = counts[(wavelengths < low) | (wavelengths > high)].sum() / total
        yield (
            f"daylight on open ground: about {total:.2g} counts per second, "
            f"{100 * beyond:.1f} % from beyond the "
            f"filter's band of {low:.4g} to {high:.4g} nm, "
            f"and {100 * counts[wavelengths > 400].sum() / total:.1f} % from beyond 400 nm"
        )


def _exposure(point: ConfiguredPoint) -> Iterator[str]:
    if math.isfinite(distance := exposure_distance(point)):
        yield f"exposure: the direct beam passes the 8-hour limit within about {distance:.3g} m"


def _effort(point: ConfiguredPoint) -> str:
    tracing = point.sections.mcpt
    target = f", or until the relative error is {t:g}" if (t := tracing.target_relative_error) else ""
    return f"{tracing.estimator} estimator, {tracing.photons:,} photons{target}, seed {tracing.seed}"


def _lines(sweep: ConfiguredSweep) -> Iterator[str]:
    count = sweep.size
    yield f"{sweep.source}: valid{': ' + sweep.title if sweep.title else ''}"
    yield f"  {counted(count, 'point')}; models: {', '.join(sweep.models)}"
    for axis in sweep.axes:
        yield f"  sweep {axis.name}: {_listed(axis.labels)} ({len(axis.labels)} values)"
    if sweep.link_axes:
        names = ", ".join(sweep.axes[number].name for number in sweep.link_axes)
        yield (
            f"  only the link {'or the sun ' if sweep.has_daylight else ''}changes along {names}, "
            f"so {counted(sweep.traced.size, 'gain')} will serve"
        )
    for key, summed in ("same_data", sweep.same_data_axis), ("combine", sweep.combine_axis):
        if summed is not None:
            yield f"  link.{key}: the counts are summed over {sweep.axes[summed].name}"
    if sweep.summary:
        yield f"  a summary over {' and '.join(sweep.axes[number].name for number in sweep.summary.axes)}"
    if sweep.map_axes:
        yield f"  a map over {' and '.join(sweep.axes[number].name for number in sweep.map_axes)}"
    if sweep.optimized:
        yield f"  optimize {', '.join(sweep.optimized)}; shown here midway between their bounds"
    yield from (f"  {summary}" for summary in sweep.summaries)
    for model in sorted(set(sweep.models) - {"mcpt"}):
        from mcpt.runtime.integrating import refusal

        runnable = [point for point in sweep.checked.values() if not point.skip]
        if reasons := [why for point in runnable if (why := refusal(point.scene, model))]:
            skipped = count_of(len(reasons), len(sweep.checked), count)
            yield f"  {model} will skip {skipped} points: {reasons[0]}"
    coords, point = sweep.coords_of(index := sweep.first_runnable()), sweep.checked[index]
    if coords:
        yield "  at " + ", ".join(f"{name} = {label}" for name, label in coords.items()) + ":"
    if "mcpt" in sweep.models:
        yield f"  tracer: {_effort(point)}"
    yield from (
        f"  {line}"
        for line in (
            *_geometry(point.scene),
            *_air(point),
            *_light(point, sweep.quadrature),
            *_daylight(point),
            *_exposure(point),
        )
    )
    yield from (f"  {line}" for line in caveats(sweep.checked.values()))


def describe(sweep: ConfiguredSweep) -> str:
    return "\n".join(map(printable, _lines(sweep)))
