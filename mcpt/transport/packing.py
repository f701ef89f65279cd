"""Turns a scene into the kernels' terms. The origin moves to the receiver before any rounding."""

import math
from functools import lru_cache

import numpy as np

from mcpt.scene.curves import INTERVALS, Array, Curve, versine
from mcpt.scene.link import Air, Scene, Terminal
from mcpt.scene.prisms import Surface
from mcpt.scene.site import Point, Site
from mcpt.transport.geometry.indexing import NO_GRID, Index
from mcpt.transport.world import (
    FIRST_PRISM_FACE,
    GROUND_FACE,
    NORMAL_X,
    NORMAL_Z,
    OFFSET,
    REFLECTANCE,
    End,
    Medium,
    Solids,
    Table,
    World,
)

MOST_PIECES_WITHOUT_GRID = 24

_NO_TABLE = np.zeros((3, 0), np.float32)


def _table(versines: Array, densities: Array) -> Table:
    rounded = versines.astype(np.float32).astype(float)
    masses = np.pi * np.diff(rounded) * (densities[1:] + densities[:-1])
    cumulative = np.concatenate([[0], np.cumsum(masses)])
    # Intervals that rounding has closed are never drawn; one step of width keeps their slope finite.
    rounded[-1] = max(rounded[-1], np.nextafter(np.float32(rounded[-2]), np.float32(3)))
    return np.array([rounded, densities / cumulative[-1], cumulative / cumulative[-1]], np.float32)


@lru_cache(maxsize=8)
def _curve_table(curve: Curve) -> Table:
    return _table(curve.versines, curve.densities)


def pack_end(terminal: Terminal, origin: Point) -> End:
    x, y, z = (float(value - start) for value, start in zip(terminal.position, origin, strict=True))
    table = _curve_table(terminal.curve) if terminal.curve else _NO_TABLE
    return End((x, y, z), terminal.axis, terminal.exponent, terminal.peak, terminal.edge, table)


@lru_cache(maxsize=8)
def pack_medium(air: Air) -> Medium:
    mie = air.mie / air.scattering if air.scattering else 1.0
    rayleigh = (1 - mie) * 3 / (16 * math.pi * (1 + 2 * air.gamma))
    flat, square = rayleigh * (1 + 3 * air.gamma), rayleigh * (1 - air.gamma)
    extinction = max(air.extinction, 1e-25)  # a vacuum needs no special case
    if air.mie_curve:
        # Rayleigh's curvature needs even nodes, and the measured peak its own.
        nodes = np.sort(
            np.concatenate([air.mie_curve.angles, (np.arange(INTERVALS) + 0.5) * np.pi / INTERVALS])
        )
        versines = versine(nodes)
        measured = np.interp(versines, air.mie_curve.versines, air.mie_curve.densities, right=0)
        table = _table(versines, mie * measured + flat + square * (1 - versines) ** 2)
        return Medium(air.scattering, extinction, 0.0, 0.0, 0.0, 0.0, table)
    f_term = mie * air.f * (1 - air.g**2) / (8 * math.pi * (1 + air.g**2) ** 1.5)
    return Medium(air.scattering, extinction, air.g, mie, flat - f_term, square + 3 * f_term, _NO_TABLE)


def _optics(surface: Surface) -> tuple[float, float, float]:
    return surface.reflectance, surface.diffuse_fraction, surface.specular_exponent


@lru_cache(maxsize=2)
def _faces_without_offsets(site: Site) -> Table:
    pieces = site.pieces
    faces = np.zeros((7, FIRST_PRISM_FACE + len(pieces.normals)), np.float32)
    faces[NORMAL_X : NORMAL_Z + 1, FIRST_PRISM_FACE:] = pieces.normals.T
    optics = np.array([_optics(prism.surface) for prism in site.prisms]).reshape(-1, 3)
    faces[REFLECTANCE:, FIRST_PRISM_FACE:] = optics[np.repeat(pieces.prism, np.diff(pieces.first_face))].T
    if site.ground:
        faces[NORMAL_Z, GROUND_FACE] = 1
        faces[REFLECTANCE:, GROUND_FACE] = _optics(site.ground)
    return faces


@lru_cache(maxsize=2)
def _index(site: Site) -> Index:
    return Index(site.pieces)


@lru_cache(maxsize=2)
def pack_solids(site: Site, origin: Point, indexed: bool) -> Solids:
    faces = _faces_without_offsets(site).copy()
    offsets, rounded = site.pieces.planes(origin)
    # Solids grow by a rounding error, so that touching ones overlap.
    faces[OFFSET, FIRST_PRISM_FACE:] = offsets + 1e-8 + 2.0**-23 * rounded
    faces[OFFSET, GROUND_FACE] = -origin[2]
    grid = _index(site).grid(faces, origin) if indexed else NO_GRID
    return Solids(faces, site.pieces.first_face + FIRST_PRISM_FACE, site.ground is not None, grid)


def pack(scene: Scene) -> World:
    origin, site = scene.receiver.position, scene.site
    return World(
        pack_end(scene.transmitter, origin),
        pack_end(scene.receiver, origin),
        pack_medium(scene.air),
        pack_solids(site, origin, len(site.pieces.prism) > MOST_PIECES_WITHOUT_GRID),
        any(surface.reflectance > 0 for surface in site.surfaces),
        scene.link_range,
    )
