"""From validated sections to the parts of a scene, and from those to a point of a study."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mcpt.config.files import Files
from mcpt.config.light import detection_of, light_of, link_of, spectrum_of
from mcpt.config.points import ConfiguredPoint, Sections
from mcpt.config.schema.air import AtmosphereKeys
from mcpt.config.schema.runs import OptimizeKeys, TracerKeys
from mcpt.config.schema.terminals import FACING
from mcpt.config.sky import sky_of
from mcpt.config.solids import NEEDS_ORIGIN, Ground, Obstacles, SiteBuilder, origin_of
from mcpt.config.tree import KeyPath
from mcpt.config.validation import SectionError
from mcpt.config.weather import Atmosphere
from mcpt.model.air import Air
from mcpt.model.clearance import BuriedError
from mcpt.model.flags import Flag, Skip
from mcpt.model.frames import on_craft
from mcpt.model.points import Effort, Origin, Search
from mcpt.model.scene import Scene, Terminal
from mcpt.model.site import Site
from mcpt.model.spectra import Detection, Spectrum
from mcpt.readers.curves import Kind
from mcpt.readers.projection import east_north
from mcpt.readers.tables.rows import TableOptions

_SHORTEST_LINK_M = 1e-3


def _radians(degrees: Any) -> float:
    """An angle that faces the other terminal is NaN until both are placed."""
    return math.nan if degrees == FACING else math.radians(degrees)


def _azimuth(keys: Any) -> float:
    if keys.heading_deg is None:
        return _radians(keys.azimuth_deg)
    return _radians(FACING if keys.heading_deg == FACING else 90 - keys.heading_deg)


def _aim(role: str, keys: Any) -> tuple[float, float, float]:
    """Azimuth, elevation and turn about the axis.

    With both `facing`, it is on a gimbal, whatever its craft does.
    """
    azimuth, elevation = _azimuth(keys), _radians(keys.elevation_deg)
    if not keys.attitude or (math.isnan(azimuth) and math.isnan(elevation)):
        return azimuth, elevation, 0.0
    if math.isnan(azimuth + elevation):
        raise SectionError(
            [
                (
                    (role, "attitude"),
                    "on a craft, both angles are `facing` or neither is; or leave the attitude out",
                )
            ]
        )
    from_nose = azimuth if keys.heading_deg is None else -math.radians(keys.heading_deg)
    return on_craft(from_nose, elevation, *(math.radians(own) for _, own in keys.attitude))


def _position(role: str, keys: Any, origin: Origin | None) -> Any:
    if not keys.location:
        return keys.position_m
    if origin is None:
        raise SectionError([((role, "location"), NEEDS_ORIGIN)])
    ((x, y),) = east_north(
        np.array([[keys.location.longitude_deg, keys.location.latitude_deg]]), origin
    ).tolist()
    if math.isnan(x):
        has_no_fix = keys.location.longitude_deg == keys.location.latitude_deg == 0
        cause = (
            "is at 0, 0, as a logger writes before it has a fix; remove such rows"
            if has_no_fix
            else "is far from the origin; are longitude and latitude swapped?"
        )
        raise SectionError([((role, "location"), cause)])
    return x, y, keys.location.height_m


def _ground_level(site: Site, terminal: Terminal) -> float:
    """Where there is neither terrain nor a plane, the meshes are the ground."""
    place = np.array([terminal.position[:2]])
    return float(
        np.nan_to_num(
            site.ground_levels(place) if site.terrain or site.has_flat_ground else site.mesh_levels(place)
        )[0]
    )


def _raised(terminal: Terminal, keys: Any, site: Site) -> Terminal:
    if not (keys.location if keys.above_ground is None else keys.above_ground) or not site.has_triangles:
        return terminal
    x, y, z = terminal.position
    return replace(terminal, position=(x, y, z + _ground_level(site, terminal)))


def _with_layers_raised(air: Air, keys: AtmosphereKeys, site: Site, transmitter: Terminal) -> Air:
    """Layers are level, so a top above the ground counts from one place: that of the transmitter."""
    if not any(layer.above_ground for layer in keys.layers):
        return air
    level = _ground_level(site, transmitter)
    tops = [layer.top_m + level if layer.above_ground else layer.top_m for layer in keys.layers]
    if any(lower >= upper for lower, upper in pairwise(tops)):
        cause = f"with the ground at z = {level:.5g} m, the tops do not ascend; list them upward"
        raise SectionError([(("atmosphere", "layers"), cause)])
    return replace(air, layers=tuple((top, own) for top, (_, own) in zip(tops, air.layers, strict=True)))


def _facing(terminal: Terminal, other: Terminal) -> Terminal:
    if not math.isnan(terminal.azimuth + terminal.elevation):
        return terminal
    x, y, z = (to - start for to, start in zip(other.position, terminal.position, strict=True))
    toward = {"azimuth": math.atan2(y, x), "elevation": math.atan2(z, math.hypot(x, y))}
    return replace(terminal, **{name: a for name, a in toward.items() if math.isnan(getattr(terminal, name))})  # type: ignore[arg-type]


def effort_of(keys: TracerKeys) -> Effort:
    is_classic = keys.estimator == "classic"
    return Effort(
        keys.photons, keys.target_relative_error, is_classic, keys.max_order, keys.survival_threshold
    )


def search_of(keys: OptimizeKeys) -> Search:
    return Search(keys.goal, tuple(keys.bounds.values()))


class Parts(NamedTuple):
    """Of a scene, each named as the section that makes it."""

    atmosphere: Atmosphere
    transmitter: tuple[Terminal, Spectrum | None]
    receiver: tuple[Terminal, Detection]
    obstacles: Obstacles
    ground: Ground | None


class Builder:
    def __init__(self, files: Files, may_have_spectrum: bool) -> None:
        self.files, self.solids, self._may_have_spectrum = files, SiteBuilder(files), may_have_spectrum

    def part(self, name: str, keys: Any, origin: Origin | None) -> Any:
        """A section's part of the scene, if it has one."""
        if keys is None:
            return None
        if name == "atmosphere":
            atmosphere = Atmosphere(keys, self.files)
            if not self._may_have_spectrum:  # so that its errors come with those of the other sections
                atmosphere.at(None)
            return atmosphere
        if name == "transmitter":
            return self._terminal(name, keys, origin), keys.spectrum and spectrum_of(
                keys.spectrum, self.files
            )
        if name == "receiver":
            return self._terminal(name, keys, origin), detection_of(keys, self.files)
        if name == "obstacles":
            return self.solids.obstacles(keys, origin)
        if name == "ground":
            return self.solids.ground(keys, origin)
        return None

    def _terminal(self, role: str, keys: Any, origin: Origin | None) -> Terminal:
        position, (azimuth, elevation, turn) = _position(role, keys, origin), _aim(role, keys)
        angle = keys.polarisation_deg if role == "transmitter" else keys.analyser_deg
        pose, polarisation = (
            (position, azimuth, elevation),
            None if angle is None else math.radians(angle) + turn,
        )
        options = TableOptions(*(getattr(keys, name) for name in TableOptions._fields))
        kind: Kind = "beam" if role == "transmitter" else "response"
        if keys.pattern_table:
            curve = self.files.table((role, "pattern_table"), keys.pattern_table, kind, options)
        elif keys.pattern_file:
            curve = self.files.curve((role, "pattern_file"), keys.pattern_file, kind, options)
        else:
            return Terminal(*pose, keys.pattern, keys.half_angle, None, polarisation)
        return Terminal(*pose, "measured", curve.half_angle, curve, polarisation)

    def _scene(self, keys: Sections, parts: Parts, transmitter_rests: bool) -> Scene:
        site, surfaces = self.solids.site(parts.obstacles, parts.ground)
        (source, spectrum), sink = parts.transmitter, parts.receiver[0]
        source, sink = _raised(source, keys.transmitter, site), _raised(sink, keys.receiver, site)
        air = parts.atmosphere.at(spectrum.mean_wavelength if spectrum else None)
        air = _with_layers_raised(air, keys.atmosphere, site, source)
        area, is_centred = keys.receiver.area_cm2 * 1e-4, transmitter_rests and site.is_large
        has_angle = (source.polarisation, sink.polarisation) != (None, None)
        if has_angle and keys.mcpt.polarised is False:
            cause = "is false, but polarisation_deg or analyser_deg needs it; remove one or the other"
            raise SectionError([(("mcpt", "polarised"), cause)])
        ends = _facing(source, sink), _facing(sink, source)
        return Scene(air, *ends, area, site, surfaces, is_centred, has_angle or bool(keys.mcpt.polarised))

    def point(self, keys: Sections, parts: Parts, transmitter_rests: bool) -> ConfiguredPoint:
        light = light_of(keys, parts.transmitter[1], parts.receiver[1], parts.atmosphere)
        origin = origin_of(keys.origin) or parts.obstacles.origin
        scene, skip, skipped_key = self._scene(keys, parts, transmitter_rests), None, KeyPath()
        try:
            if scene.link_range < _SHORTEST_LINK_M:
                raise BuriedError("the terminals are at the same place; move them at least 1 mm apart")
            scene = scene.with_terminals_clear()
        except BuriedError as error:
            is_off_a_grid = (
                parts.ground and parts.ground.lacks_system and error.flag == Flag.MISPLACED_TERMINAL
            )
            mend = ". The raster names no coordinate system; if it is in one, set ground.crs"
            skip = Skip(error.flag, f"{error}{mend if is_off_a_grid else ''}")
            skipped_key = error.role, "location" if getattr(keys, error.role).location else "position_m"
        return ConfiguredPoint(
            scene=scene,
            effort=effort_of(keys.mcpt),
            seed=keys.mcpt.seed,
            tolerance_db=keys.analytic.tolerance_db,
            light=light,
            sky=sky_of(keys.sun, parts.atmosphere, scene, light, origin) if keys.sun else None,
            link=link_of(keys, light) if keys.link else None,
            search=search_of(keys.optimize) if keys.optimize else None,
            origin=origin,
            skip=skip,
            sections=keys,
            skipped_key=skipped_key,
        )
