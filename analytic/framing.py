"""Moves a link into the paper's frame, and into the terms of the compiled integrands."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from analytic.boundary import Boundary, Outlook, bearing, tilt
from analytic.halfplanes import Setting
from analytic.link import Array, Atmosphere, Link, Prism, Receiver, Surface, Table, Transmitter
from analytic.optics import Air, Cone, Vector
from analytic.shadows import Faces

_NO_TABLE = np.zeros((2, 0))
_FAINTEST = -80.0  # a Lambertian beam ends where it has fallen by e to this power


def _versine(angle: ArrayLike) -> Array:
    return 2 * np.sin(np.asarray(angle, float) / 2) ** 2


def _normalised(table: Table) -> tuple[Array, float]:
    """Versines and densities per steradian, and the angle within which the peak falls to half."""
    versines, first = np.unique(_versine(table[0]), return_index=True)
    angles, values = (np.asarray(column, float)[first] for column in table)
    width = angles[min(np.flatnonzero(values >= values.max() / 2)[-1] + 1, len(angles) - 1)]
    return np.array([versines, values / (2 * np.pi * np.trapezoid(values, versines))]), float(width)


def _measured(axis: Vector, table: Array, width: float) -> Cone:
    rings = _versine([angle for angle in 2 * width * 4.0 ** np.arange(12) if angle < 1])
    return Cone(axis, 0.0, 0.0, table, np.append(rings[rings < table[0, -1]], table[0, -1]))


def _matrix(air: Atmosphere) -> Array:
    angles, *elements = air.mie_matrix or ([0, math.pi], [0, 0], [1, -1])
    versines, first = np.unique(_versine(angles), return_index=True)
    return np.ascontiguousarray([versines, *np.array(elements, float)[:, first]])


def _air(air: Atmosphere, is_polarised: bool) -> Air:
    k_s = float(air.rayleigh + air.mie)
    table, width = (_NO_TABLE, 1.0 - air.g) if air.mie_table is None else _normalised(air.mie_table)
    share = air.rayleigh / k_s if k_s else 0.0
    return Air(
        k_s,
        k_s + air.absorption,
        share,
        float(air.gamma),
        float(air.g),
        float(air.f),
        table,
        width,
        _matrix(air) if is_polarised else _NO_TABLE,
    )


def _rings(prism: Prism) -> Iterator[Array]:
    """With the solid on their left, and without repeated corners."""
    for index, corners in enumerate((prism.outline, *prism.holes)):
        ring = np.asarray(corners, float)
        ring = ring[(ring != np.roll(ring, 1, axis=0)).any(axis=1)]
        x, y = (ring - ring[0]).T
        is_anticlockwise = x[:-1] @ y[1:] > x[1:] @ y[:-1]
        yield ring if is_anticlockwise == (index == 0) else ring[::-1]


def _optics(surface: Surface) -> Vector:
    is_glossy = surface.reflectance > 0 and surface.diffuse_fraction < 1
    return surface.reflectance, surface.diffuse_fraction, surface.specular_exponent * is_glossy


class Frame:
    """R at the origin, T on the y axis, x level, and the first obstacle toward -x."""

    def __init__(self, link: Link) -> None:
        self._link, self._origin = link, np.asarray(link.receiver.position, float)
        self.r = math.dist(link.transmitter.position, link.receiver.position)
        y = (link.transmitter.position - self._origin) / self.r
        level = math.hypot(y[0], y[1])
        x = np.array([y[1] / level, -y[0] / level, 0] if level else [1.0, 0, 0])
        self._axes = np.array([x, y, [x[1] * y[2], -x[0] * y[2], level]])
        if link.obstacles and self.roof_corners(link.obstacles[0])[:, 0].mean() > 0:
            self._axes[0] *= -1

    def _points(self, xy: ArrayLike, z: float) -> Array:
        rows = self._axes.T
        return (np.asarray(xy) - self._origin[:2]) @ rows[:2] + (z - self._origin[2]) * rows[2]

    def _direction(self, azimuth: float, elevation: float) -> Vector:
        level = math.cos(elevation)
        x, y, z = (
            self._axes @ (level * math.cos(azimuth), level * math.sin(azimuth), math.sin(elevation))
        ).tolist()
        return x, y, z

    def _field(self, terminal: Transmitter | Receiver, angle: float | None) -> Vector:
        if angle is None:
            return 0.0, 0.0, 0.0
        top = self._direction(terminal.azimuth, terminal.elevation + math.pi / 2)
        right = self._direction(terminal.azimuth - math.pi / 2, 0.0)
        x, y, z = (math.cos(angle) * np.array(top) + math.sin(angle) * np.array(right)).tolist()
        return x, y, z

    def roof_corners(self, prism: Prism) -> Array:
        return self._points(prism.outline, prism.base + prism.height)

    def _beam(self, source: Transmitter) -> Cone:
        axis, versine = self._direction(source.azimuth, source.elevation), float(_versine(source.half_angle))
        if source.table is not None:
            return _measured(axis, *_normalised(source.table))
        if source.pattern == "uniform":
            return Cone(axis, 0.0, 1 / (2 * math.pi * versine), _NO_TABLE, np.array([versine]))
        kappa = -math.log(2) / math.log1p(-versine)
        return Cone(axis, kappa, (kappa + 1) / (2 * math.pi), _NO_TABLE, -np.expm1([_FAINTEST / kappa]))

    def setting(self, tolerance: float, path_lengths: tuple[float, float]) -> Setting:
        receiver, source = self._link.receiver, self._link.transmitter
        axis = self._direction(receiver.azimuth, receiver.elevation)
        fov = Cone(axis, 1.0, 1.0, _NO_TABLE, _versine([receiver.half_fov]))
        if receiver.table is not None:
            table, width = _normalised(receiver.table)
            fov = _measured(axis, table / [[1], [table[1, 0]]], width / 2)
        return Setting(
            self.r,
            _air(self._link.atmosphere, (source.polarisation, receiver.analyser) != (None, None)),
            self._beam(source)._replace(field=self._field(source, source.polarisation)),
            fov._replace(field=self._field(receiver, receiver.analyser)),
            path_lengths,
            tolerance,
        )

    def _polygons(self, prism: Prism) -> Iterator[tuple[Array, list[Array]]]:
        """The outward normals and the edges of its underside and roof, then of each ring's walls."""
        rings = [np.stack([ring, np.roll(ring, -1, axis=0)], axis=1) for ring in _rings(prism)]
        sides = np.concatenate(rings)
        below, above = self._points(sides, prism.base), self._points(sides, prism.base + prism.height)
        yield np.outer([-1, 1], self._axes.T[2]), [below, above]
        dx, dy = (sides[:, 1] - sides[:, 0]).T
        normals = (np.column_stack([dy, -dx]) / np.hypot(dx, dy)[:, None]) @ self._axes.T[:2]
        uprights = np.stack([below, above], axis=2)
        yield normals, list(np.concatenate([below[:, None], above[:, None], uprights], axis=1))

    def faces(self) -> Faces:
        """Those that at least one terminal has in front."""
        rows, edges = [], [np.zeros((0, 2, 3))]
        for prism in self._link.obstacles:
            for normals, polygons in self._polygons(prism):
                for normal, polygon in zip(normals, polygons, strict=True):
                    offset = normal @ polygon[0, 0]
                    if offset < max(0, normal[1] * self.r):
                        rows.append((*normal, offset, *_optics(prism.surface)))
                        edges.append(polygon)
        if self._link.ground:
            rows.append((*self._axes.T[2], -self._origin[2], *_optics(self._link.ground)))
            edges.append(edges[0])
        table = np.array(rows, float).reshape(-1, 7)
        first_edge = np.cumsum([len(polygon) for polygon in edges], dtype=np.int64)
        return Faces(
            table[:, :3].copy(), table[:, 3].copy(), table[:, 4:].copy(), first_edge, np.concatenate(edges)
        )

    def boundary(self) -> Boundary:
        """The paper's angles Upsilon for the link's one prism."""
        corners = self.roof_corners(self._link.obstacles[0])
        x, y, _ = corners.mean(axis=0).tolist()

        def outlook(terminal: Transmitter | Receiver, at: float, ahead: float) -> Outlook:
            heading = self._direction(terminal.azimuth, 0.0)[:2]
            bearings = [bearing(at, ahead, corner) for corner in corners]
            upp = max(tilt(at, heading, corner) for corner in corners)
            return Outlook(at, ahead, heading, upp, min(bearings), max(bearings), math.hypot(x, y - at))

        ends = outlook(self._link.receiver, 0.0, 1.0), outlook(self._link.transmitter, self.r, -1.0)
        return Boundary(*ends, (x, y), math.dist(corners[0, :2], (x, y)))
