"""From validated sections to the parts of a scene, and from those to a point of a study."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mcpt.config import schema
from mcpt.config.assembly import ROLES
from mcpt.config.files import Files
from mcpt.config.points import Point, Sections
from mcpt.config.schema.terminals import FACING
from mcpt.config.solids import NEEDS_ORIGIN, Ground, Obstacles, SiteBuilder
from mcpt.config.validation import SectionError
from mcpt.config.weather import build_air, wavelength_of
from mcpt.model.air import Air
from mcpt.model.clearance import BuriedError
from mcpt.model.scene import Scene, Terminal
from mcpt.model.site import Site
from mcpt.readers.projection import Origin, east_north

_SHORTEST_LINK_M = 1e-3


def _radians(degrees: Any) -> float:
    """An angle that faces the other terminal is NaN until both are placed."""
    return math.nan if degrees == FACING else math.radians(degrees)


def _position(role: str, keys: Any, origin: Origin | None) -> Any:
    if not keys.location:
        return keys.position_m
    if origin is None:
        raise SectionError([((role, "location"), NEEDS_ORIGIN)])
    ((x, y),) = east_north(
        np.array([[keys.location.longitude_deg, keys.location.latitude_deg]]), origin
    ).tolist()
    if math.isnan(x):
        raise SectionError(
            [((role, "location"), "is far from the origin; are longitude and latitude swapped?")]
        )
    return x, y, keys.location.height_m


def _ground_level(site: Site, terminal: Terminal) -> float:
    """Where there is neither terrain nor a plane, the meshes are the ground."""
    place = np.array([terminal.position[:2]])
    return float(
        np.nan_to_num(
            site.ground_levels(place) if site.terrain or site.has_flat_ground else site.mesh_levels(place)
        )[0]
    )


def _stood(terminal: Terminal, keys: Any, site: Site) -> Terminal:
    if not (keys.location if keys.above_ground is None else keys.above_ground) or not site.has_triangles:
        return terminal
    x, y, z = terminal.position
    return replace(terminal, position=(x, y, z + _ground_level(site, terminal)))


def _with_layers_stood(air: Air, keys: schema.Atmosphere, site: Site, transmitter: Terminal) -> Air:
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


def _with_wavelength(link: schema.Link, atmosphere: schema.Atmosphere) -> schema.Link:
    of_air = wavelength_of(atmosphere)
    if link.wavelength_nm is None and of_air is None:
        raise SectionError([(("link", "wavelength_nm"), "missing; add this key, or the atmosphere's")])
    if link.wavelength_nm and of_air and not math.isclose(link.wavelength_nm, of_air):
        cause = f"is {link.wavelength_nm:g}, but atmosphere.wavelength_nm is {of_air:g}; remove one"
        raise SectionError([(("link", "wavelength_nm"), cause)])
    return link if link.wavelength_nm else link.model_copy(update={"wavelength_nm": of_air})


class Parts(NamedTuple):
    """Of a scene, each named as the section that makes it."""

    atmosphere: Air
    transmitter: Terminal
    receiver: Terminal
    obstacles: Obstacles
    ground: Ground | None


class Builder:
    def __init__(self, files: Files) -> None:
        self.files, self.solids = files, SiteBuilder(files)

    def part(self, name: str, keys: Any, origin: Origin | None) -> Any:
        """A section's part of the scene, if it has one."""
        if keys is None:
            return None
        if name == "atmosphere":
            return build_air(keys, self.files)
        if name in ROLES:
            return self._terminal(name, keys, origin)
        if name == "obstacles":
            return self.solids.obstacles(keys, origin)
        if name == "ground":
            return self.solids.ground(keys, origin)
        return None

    def _terminal(self, role: str, keys: Any, origin: Origin | None) -> Terminal:
        pose = _position(role, keys, origin), _radians(keys.azimuth_deg), _radians(keys.elevation_deg)
        if not keys.pattern_file:
            return Terminal(*pose, keys.pattern, keys.half_angle)
        curve = self.files.curve(
            (role, "pattern_file"),
            keys.pattern_file,
            "beam" if role == "transmitter" else "response",
            keys.value_column,
        )
        return Terminal(*pose, "measured", curve.half_angle, curve)

    def point(self, keys: Sections, parts: Parts, transmitter_rests: bool) -> Point:
        if keys.link:
            keys = keys._replace(link=_with_wavelength(keys.link, keys.atmosphere))
        site, surfaces = self.solids.site(parts.obstacles, parts.ground)
        source = _stood(parts.transmitter, keys.transmitter, site)
        sink = _stood(parts.receiver, keys.receiver, site)
        air = _with_layers_stood(parts.atmosphere, keys.atmosphere, site, source)
        area, is_centred = keys.receiver.area_cm2 * 1e-4, transmitter_rests and site.is_large
        scene = Scene(air, _facing(source, sink), _facing(sink, source), area, site, surfaces, is_centred)
        try:
            if scene.link_range < _SHORTEST_LINK_M:
                raise BuriedError(
                    "the terminals are at the same place; move them at least 1 mm apart", "receiver"
                )
            return Point(keys, scene.with_terminals_clear())
        except BuriedError as error:
            cause, role = error.args
            return Point(
                keys, scene, cause, (role, "location" if getattr(keys, role).location else "position_m")
            )
