"""Triangle meshes: OBJ, PLY and glTF, and STL through trimesh."""

import io
import logging
import re
import warnings as python_warnings
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from mcpt import limits
from mcpt.errors import require
from mcpt.model.arrays import Array, Indices
from mcpt.model.meshes import area_vectors
from mcpt.model.points import Origin
from mcpt.readers.decoding import DataFile, decode, naming
from mcpt.readers.frames import frame_of
from mcpt.readers.gltf import read_gltf
from mcpt.readers.obj import read_obj
from mcpt.readers.ply import read_ply
from mcpt.readers.polygons import Part, triangles_of
from mcpt.readers.projection import FARTHEST_M, doubts_about, is_in_feet, on_plane, vertical_unit
from mcpt.text import counted, listed
from mcpt.units import METRES_PER

_FORMATS = {".ply": "PLY", ".obj": "OBJ", ".stl": "STL", ".gltf": "glTF", ".glb": "glTF"}
_FACET = re.compile(r"(?i)facet\s+normal")
_THINNEST = 1e-9  # height over length
_COARSE_M = 0.03


class MeshOptions(NamedTuple):
    up: str | None
    unit: str | None
    system: str | None
    origin: Origin | None
    offset: tuple[float, float, float]  # where there is a system, which it may belong to
    names: tuple[str, ...]  # of the materials or parts with a surface of their own, in lower case


def _read_stl(file: DataFile) -> list[Part]:
    data, stated = file.data, int.from_bytes(file.data[80:84], "little")
    if len(data) != 84 + 50 * stated and _FACET.search(decode(data[:1000])[0]):
        text, stated = _FACET.subn("facet normal", decode(data)[0])
        data = text.encode()
    if stated > limits.TRIANGLES:
        raise ValueError(f"is damaged, or has {stated:,} triangles, over the limit of {limits.TRIANGLES:,}")
    trimesh = require("trimesh", "mesh", "reading STL")
    logging.getLogger("trimesh").addHandler(logging.NullHandler())
    try:
        with python_warnings.catch_warnings(action="ignore"):
            solids = trimesh.load_scene(io.BytesIO(data), "stl", process=False).geometry
            parts = [([str(name)], np.array(solid.triangles, float)) for name, solid in solids.items()]
    except Exception as error:  # its parser raises whatever a damaged file runs it into
        raise ValueError(f"is a damaged STL file ({type(error).__name__}: {str(error)[:150]})") from None
    if (found := sum(len(triangles) for _, triangles in parts)) < stated:
        raise ValueError(f"is a damaged STL file: {found:,} of its {stated:,} faces can be read")
    return parts


def _parts(file: DataFile, warnings: list[str]) -> list[Part]:
    if file.suffix not in _FORMATS:
        raise ValueError(f"a mesh's name must end in {', '.join(_FORMATS)}; convert other formats")
    kind = _FORMATS[file.suffix]
    if file.binary_kind:
        raise ValueError(f"is {file.binary_kind}, not {kind}")
    if kind == "OBJ":
        return read_obj(decode(file.data)[0])
    if kind == "glTF":
        return read_gltf(file, warnings)
    return read_ply(file.data) if kind == "PLY" else _read_stl(file)


def _sound(corners: Array, warnings: list[str]) -> Indices:
    """The triangles that have an area, each once."""
    longest = ((corners - np.roll(corners, 1, axis=1)) ** 2).sum(axis=2).max(axis=1)
    kept = np.flatnonzero(np.linalg.norm(area_vectors(corners), axis=1) > _THINNEST * longest)
    bits = np.ascontiguousarray(corners[kept] + 0.0).view(np.uint64)
    mixed = (bits ^ (bits >> 29)) * np.array(
        [0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB], np.uint64
    )
    mixed = (mixed ^ (mixed >> 31)).sum(axis=2) * np.uint64(0xD6E8FEB86659FD93)
    hashes = (mixed ^ (mixed >> 32)).sum(axis=1)  # alike for any order of the corners
    unique = np.sort(np.unique(hashes, return_index=True)[1])
    if len(kept) < 0.9 * len(corners):  # a few are usual, and neither kind changes any light
        warnings.append(
            f"{len(corners) - len(kept):,} of its {len(corners):,} triangles have no area, and are left out"
        )
    return kept[unique]


def _on_the_plane(corners: Array, options: MeshOptions, metres: float) -> Array:
    """For a mesh in map coordinates. Its offset comes first if only that brings it near the origin."""
    assert options.origin
    offset = np.array(options.offset)
    places = corners[..., :2].reshape(-1, 2) / metres
    plane = on_plane(places, options.system, options.origin) + offset[:2]
    if np.isnan(plane).any() and offset[:2].any():
        plane = on_plane(places + offset[:2] / metres, options.system, options.origin)
    if np.isnan(plane).any():
        raise ValueError(
            f"lies over {FARTHEST_M / 1e3:g} km from the origin; check crs and origin, "
            "and give what was taken off its coordinates as offset_m"
        )
    return np.dstack([plane.reshape(-1, 3, 2), corners[..., 2] + offset[2]])


def _placed(
    file: DataFile, parts: list[Part], options: MeshOptions, warnings: list[str]
) -> tuple[Array, str]:
    """A file's triangles in the scene's metres, and a summary of its frame."""
    if not sum(len(triangles) for _, triangles in parts):
        raise ValueError("has no triangles, or is damaged")
    corners = np.concatenate([triangles for _, triangles in parts])
    if not (np.abs(corners) < 1e12).all():
        raise ValueError("is damaged: it has a corner that is not a finite number")
    frame = frame_of(file, corners, options.unit, options.up, warnings)
    step = np.spacing(np.float32(np.abs(corners).max())) * METRES_PER[frame.unit]
    is_typed_round = file.suffix == ".obj" and not (corners % 1).any()
    if step > _COARSE_M and (corners == corners.astype(np.float32)).all() and not is_typed_round:
        warnings.append(
            f"is in single precision, which leaves steps of {step:.2g} m; export it about a near origin"
        )
    if not frame.has_stated_unit and (unit := vertical_unit(options.system)):
        frame = frame._replace(unit=unit, summary=f"heights in {unit} (as its crs states), {frame.up} up")
    elif not frame.has_stated_unit and is_in_feet(options.system):
        warnings.append("its x and y are in feet, but its heights are read as metres; set unit")
    corners = frame.in_metres_with_z_up(corners)
    if options.system:
        warnings += doubts_about(options.system)
        return _on_the_plane(corners, options, METRES_PER[frame.unit]), frame.summary
    return corners, frame.summary


def mesh_of(
    vertices: Array, corners: Indices, sizes: Indices, warnings: list[str]
) -> tuple[Array, Indices, str]:
    """As `read_mesh`. `corners` has the vertices' numbers face after face, and `sizes` how many each has."""
    if corners.max() >= len(vertices):
        raise ValueError(
            f"has the corner {corners.max()}, but the {len(vertices):,} vertices are counted from 0"
        )
    if (sizes - 2).sum() > limits.TRIANGLES:
        raise ValueError(f"more than the limit of {limits.TRIANGLES:,} triangles")
    starts, parts = np.cumsum(sizes) - sizes, []
    for size in np.unique(sizes).tolist():
        parts += triangles_of(vertices[corners[starts[sizes == size, None] + np.arange(size)]])
    triangles = np.concatenate(parts)
    if not len(kept := _sound(triangles, warnings)):
        raise ValueError("has no triangle with an area")
    return triangles[kept], np.zeros(len(kept), np.int64), counted(len(kept), "triangle")


def read_mesh(files: list[DataFile], options: MeshOptions, warnings: list[str]) -> tuple[Array, Indices, str]:
    """The triangles; for each, which of the names it has, or one past them; and a summary."""
    pieces, frames, names, sizes = [], [], [], []
    for file in files:
        with naming(file, files):
            parts = _parts(file, warnings)
            sizes += [len(triangles) for _, triangles in parts]
            if sum(sizes) > limits.TRIANGLES:
                raise ValueError(f"more than the limit of {limits.TRIANGLES:,} triangles")
            corners, frame = _placed(file, parts, options, warnings)
        pieces.append(corners)
        frames.append(frame)
        of_file = [PurePath(file.name).stem] if len(files) > 1 else []
        names += [[name.lower() for name in (*own, *of_file)] for own, _ in parts]
    known = list(dict.fromkeys(name for own in names for name in own))
    if unknown := [name for name in options.names if name not in known]:
        raise ValueError(f"has no material or part {listed(unknown)}; it has {listed(known) or 'no names'}")
    chosen = [
        next((options.names.index(n) for n in own if n in options.names), len(options.names)) for own in names
    ]
    corners = np.concatenate(pieces)
    if not len(kept := _sound(corners, warnings)):
        raise ValueError("has no triangle with an area")
    summary = counted(len(corners), "triangle")
    if len(kept) < len(corners):
        summary += f", less {len(corners) - len(kept):,} doubled or without area"
    summary += f"; {'; '.join(dict.fromkeys(frames))}"
    if known:
        summary += f"; materials and parts: {listed(known)}"
    return corners[kept], np.repeat(chosen, sizes)[kept], summary
