"""Triangle meshes: PLY, STL and glTF through trimesh, and OBJ."""

import io
import logging
import re
import warnings as python_warnings
from collections.abc import Iterator
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np

from mcpt import limits
from mcpt.errors import require
from mcpt.readers.decoding import DataFile, decode
from mcpt.readers.obj import Part, read_obj
from mcpt.readers.projection import FARTHEST_M, Origin, on_plane
from mcpt.readers.tags import METRES_PER
from mcpt.scene.boxes import Indices
from mcpt.scene.curves import Array
from mcpt.scene.meshes import area_vectors
from mcpt.text import counted, listed

_FORMATS = {".ply": "PLY", ".obj": "OBJ", ".stl": "STL", ".gltf": "glTF", ".glb": "glTF"}
_THINNEST = 1e-9  # height over length
_TALLEST_M = 2500
_COARSE_M = 0.03


class Options(NamedTuple):
    up: str | None
    unit: str | None
    system: str | None
    origin: Origin | None
    names: tuple[str, ...]  # of the materials or parts with a surface of their own, in lower case


class _Buffers(dict[str, bytes]):
    """The files that a glTF names. Its pictures are not needed."""

    def __init__(self, file: DataFile) -> None:
        super().__init__()
        self._file = file

    def __bool__(self) -> bool:
        return True

    def __missing__(self, name: str) -> bytes:
        is_picture = re.search(r"(?i)\.(png|jpe?g|webp|ktx2?)$", name)
        if (
            is_picture
            or ".." in unquote(name).split("/")
            or not (data := self._file.beside(unquote(name).lstrip("/")))
        ):
            raise FileNotFoundError(f"{name} is not beside it")
        return data


def _stated_faces(file: DataFile) -> int | None:
    if file.suffix == ".ply" and (count := re.search(rb"element face (\d+)", file.data[:4096])):
        return int(count[1])
    if file.suffix == ".stl":
        is_text = b"facet normal" in file.data[:1000].lower()
        return (
            file.data.lower().count(b"facet normal")
            if is_text
            else int.from_bytes(file.data[80:84], "little")
        )
    return None


def _scene_parts(scene: Any) -> Iterator[Part]:
    parents = scene.graph.transforms.parents
    for node in scene.graph.nodes_geometry:
        matrix, key = scene.graph[node]
        geometry, names = scene.geometry[key], [node]
        while names[-1] in parents and len(names) < limits.NESTING:
            names.append(parents[names[-1]])
        if len(getattr(geometry, "faces", ())):
            material = getattr(getattr(geometry.visual, "material", None), "name", None)
            names = [material, key, geometry.metadata.get("name"), *names[:-1]]
            vertices = np.asarray(geometry.vertices, float) @ matrix[:3, :3].T + matrix[:3, 3]
            yield [str(name) for name in names if name], vertices[geometry.faces]


def _parts(file: DataFile) -> list[Part]:
    if file.suffix not in _FORMATS:
        raise ValueError(f"a mesh's name must end in {', '.join(_FORMATS)}; convert other formats")
    kind, stated = _FORMATS[file.suffix], _stated_faces(file) or 0
    if file.binary_kind:
        raise ValueError(f"is {file.binary_kind}, not {kind}")
    if kind == "OBJ":
        return read_obj(decode(file.data)[0])
    if stated > limits.TRIANGLES:
        raise ValueError(f"is damaged, or has {stated:,} triangles, over the limit of {limits.TRIANGLES:,}")
    if kind == "glTF" and re.search(rb"KHR_draco_mesh|EXT_meshopt", file.data):
        raise ValueError("is a compressed glTF, which is not read; export it without compression")
    trimesh = require("trimesh", "mesh", f"reading {kind}")
    logging.getLogger("trimesh").addHandler(logging.NullHandler())
    try:
        with python_warnings.catch_warnings(action="ignore"):
            resolver = _Buffers(file) if kind == "glTF" else None
            scene = trimesh.load_scene(io.BytesIO(file.data), file.suffix[1:], resolver, process=False)
            parts = list(_scene_parts(scene))
    except Exception as error:  # its parsers raise whatever a damaged file runs them into
        raise ValueError(f"is a damaged {kind} file ({type(error).__name__}: {str(error)[:150]})") from None
    if (found := sum(len(triangles) for _, triangles in parts)) < stated:
        raise ValueError(f"is a damaged {kind} file: {found:,} of its {stated:,} faces can be read")
    return parts


def _doubts(corners: Array, file: DataFile, options: Options) -> Iterator[str]:
    """About a mesh in metres, with z up."""
    low, extent = corners.min(axis=(0, 1)), np.ptp(corners, axis=(0, 1))
    stands_on_y = abs(low[1]) < 0.02 * extent[1] and (
        abs(low[2]) > 0.1 * extent[2] or extent[1] < 0.3 * extent[[0, 2]].min()
    )
    is_flat_in_y = 0 < extent[1] < 0.2 * extent[[0, 2]].min() and len(corners) > 100
    if (
        not options.up
        and _FORMATS[file.suffix] != "glTF"
        and extent[2] > 0
        and (is_flat_in_y or (stands_on_y and low[2] < 0 and extent[1] < extent[2]))
    ):
        yield f"is {extent[2]:.4g} m high and {extent[1]:.4g} m along y, as if y were up; set up: y, or up: z"
    elif not options.unit and extent[2] > _TALLEST_M:
        yield f"is {extent[2]:.4g} high, read as metres; for millimetres set unit: mm, or else unit: m"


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


def read_mesh(file: DataFile, options: Options, warnings: list[str]) -> tuple[Array, Indices, str]:
    """The triangles; for each, which of the names it has, or one past them; and an account."""
    parts = [(list(map(str.lower, names)), triangles) for names, triangles in _parts(file)]
    count = sum(len(triangles) for _, triangles in parts)
    if not 0 < count <= limits.TRIANGLES:
        raise ValueError(
            f"more than the limit of {limits.TRIANGLES:,} triangles"
            if count
            else "has no triangles, or is damaged"
        )
    known = list(dict.fromkeys(name for names, _ in parts for name in names))
    if unknown := [name for name in options.names if name not in known]:
        raise ValueError(f"has no material or part {listed(unknown)}; it has {listed(known) or 'no names'}")
    chosen = [
        next((options.names.index(n) for n in names if n in options.names), len(options.names))
        for names, _ in parts
    ]
    corners = np.concatenate([triangles for _, triangles in parts])
    if not (np.abs(corners) < 1e12).all():
        raise ValueError("is damaged: it has a corner that is not a finite number")
    step = np.spacing(np.float32(np.abs(corners).max())) * METRES_PER[options.unit or "m"]
    is_typed_round = file.suffix == ".obj" and not (corners % 1).any()
    if step > _COARSE_M and (corners == corners.astype(np.float32)).all() and not is_typed_round:
        warnings.append(
            f"is in single precision, which leaves steps of {step:.2g} m; export it about a near origin"
        )
    if (options.up or ("y" if _FORMATS[file.suffix] == "glTF" else "z")) == "y":
        corners = corners[..., [0, 2, 1]] * (1, -1, 1)
    corners = corners * METRES_PER[options.unit or "m"]
    if options.system and options.origin:
        own_units = corners[..., :2].reshape(-1, 2) / METRES_PER[options.unit or "m"]
        corners[..., :2] = on_plane(own_units, options.system, options.origin).reshape(-1, 3, 2)
        if np.isnan(corners).any():
            raise ValueError(f"lies over {FARTHEST_M / 1e3:g} km from the origin; check crs and origin")
    warnings += _doubts(corners, file, options)
    if not len(kept := _sound(corners, warnings)):
        raise ValueError("has no triangle with an area")
    dropped = f", less {count - len(kept):,} doubled or without area" * (len(kept) < count)
    account = counted(count, "triangle") + dropped + f"; materials and parts: {listed(known)}" * bool(known)
    return corners[kept], np.repeat(chosen, [len(triangles) for _, triangles in parts])[kept], account
