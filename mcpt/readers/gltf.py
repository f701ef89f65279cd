"""The surfaces of a glTF 2 scene. Its pictures are never opened."""

import base64
import json
import struct
from collections.abc import Iterator
from functools import cache
from typing import Any
from urllib.parse import unquote

import numpy as np

from mcpt import limits
from mcpt.model.arrays import Array, Indices
from mcpt.readers.decoding import DataFile, decode
from mcpt.readers.polygons import Part
from mcpt.text import counted, listed, shorten

_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC3": 3, "VEC4": 4}
_TRIANGLES, _STRIP, _FAN = 4, 5, 6
_INSTANCING = "EXT_mesh_gpu_instancing"
_READ = (_INSTANCING, "KHR_mesh_quantization")
_OF_LOOKS_ALONE = ("KHR_materials_", "KHR_texture_", "EXT_texture_", "KHR_lights_", "MSFT_texture_")


class _RefusedError(ValueError):
    """The file is sound, but is not read."""


def _chunks(data: bytes) -> tuple[dict[str, Any], bytes]:
    """The document, and the buffer within a binary file."""
    if not data.startswith(b"glTF"):
        return json.loads(decode(data)[0]), b""
    whole, length = struct.unpack_from("<2I", data, 8)
    if len(data) < whole:
        raise ValueError("it is cut short")
    return json.loads(data[20 : 20 + length]), data[28 + length :]


def _placement(translation: Any, rotation: Any, scale: Any) -> Array:
    from scipy.spatial.transform import Rotation

    matrix = np.tile(np.eye(4), (len(translation), 1, 1))
    matrix[:, :3, :3] = Rotation.from_quat(rotation).as_matrix() * np.array(scale, float)[:, None]
    matrix[:, :3, 3] = translation
    return matrix


class _Scene:
    def __init__(self, file: DataFile) -> None:
        self._file, (self.document, self._binary) = file, _chunks(file.data)
        self._buffer = cache(self._read_buffer)

    def _read_buffer(self, number: int) -> bytes:
        entry = self.document["buffers"][number]
        if "uri" not in entry:
            return self._binary
        if entry["uri"].startswith("data:"):
            return base64.b64decode(entry["uri"].partition(",")[2])
        name = unquote(entry["uri"])
        if not name.lower().endswith((".bin", ".glbin", ".glbuf")):
            raise _RefusedError(f"names the buffer {shorten(name)}, but only .bin files beside it are read")
        if (data := self._file.beside(name)) is None:
            raise _RefusedError(f"needs {shorten(name)}, which is not beside it")
        return data

    def _viewed(self, entry: dict[str, Any], component: int, rows: int, width: int) -> Any:
        view, kind = self.document["bufferViews"][entry["bufferView"]], np.dtype(_COMPONENTS[component])
        start = view.get("byteOffset", 0) + entry.get("byteOffset", 0)
        strides = view.get("byteStride") or width * kind.itemsize, kind.itemsize
        return np.ndarray((rows, width), kind, self._buffer(view["buffer"]), start, strides)

    def rows(self, accessor: int) -> int:
        rows = int(self.document["accessors"][accessor]["count"])
        if not 0 <= rows <= 3 * limits.TRIANGLES:
            raise _RefusedError(f"has {rows:,} corners, over the limit of {limits.TRIANGLES:,} triangles")
        return rows

    def values(self, accessor: int) -> Array:
        entry, rows = self.document["accessors"][accessor], self.rows(accessor)
        component, width = entry["componentType"], _WIDTHS[entry["type"]]
        values = np.zeros((rows, width))
        if "bufferView" in entry:
            values[:] = self._viewed(entry, component, rows, width)
        if sparse := entry.get("sparse"):
            places = self._viewed(sparse["indices"], sparse["indices"]["componentType"], sparse["count"], 1)
            values[places[:, 0]] = self._viewed(sparse["values"], component, sparse["count"], width)
        if entry.get("normalized"):
            return np.maximum(values / np.iinfo(_COMPONENTS[component]).max, -1)
        return values

    def nodes(self) -> Iterator[tuple[dict[str, Any], Array, list[str]]]:
        """Those with a mesh, each with its matrix, and its own and its parents' names."""
        nodes, scenes = self.document.get("nodes", []), self.document.get("scenes")
        children = {child for node in nodes for child in node.get("children", ())}
        roots = (
            scenes[self.document.get("scene", 0)].get("nodes", ())
            if scenes
            else set(range(len(nodes))) - children
        )
        pending: list[Any] = [(root, np.eye(4), []) for root in sorted(roots, reverse=True)]
        met = set()
        while pending:
            number, parent, names = pending.pop()
            if number in met:
                raise ValueError(f"node {number} has two parents")
            met.add(number)
            node = nodes[number]
            if "matrix" in node:
                own = np.array(node["matrix"], float).reshape(4, 4).T
            else:
                usual = {"translation": (0, 0, 0), "rotation": (0, 0, 0, 1), "scale": (1, 1, 1)}
                own = _placement(*([node.get(key, value)] for key, value in usual.items()))[0]
            names = [node.get("name"), *names[: limits.NESTING]]
            pending += [(child, parent @ own, names) for child in node.get("children", ())[::-1]]
            if "mesh" in node:
                yield node, parent @ own, names

    def instances(self, node: dict[str, Any]) -> Array:
        """A matrix for each copy of a node's mesh."""
        if not (given := _instancing(node)):
            return np.eye(4)[None]
        usual = {"TRANSLATION": (0, 0, 0), "ROTATION": (0, 0, 0, 1), "SCALE": (1, 1, 1)}
        copies = self.copies(node)
        return _placement(
            *(
                self.values(given[key]) if key in given else np.tile(value, (copies, 1))
                for key, value in usual.items()
            )
        )

    def copies(self, node: dict[str, Any]) -> int:
        return max(map(self.rows, _instancing(node).values()), default=1)

    def triangle_count(self, primitive: dict[str, Any]) -> int:
        corners = self.rows(primitive.get("indices", primitive["attributes"]["POSITION"]))
        return corners // 3 if primitive.get("mode", _TRIANGLES) == _TRIANGLES else max(corners - 2, 0)

    def triangles(self, primitive: dict[str, Any], weights: list[float]) -> Array:
        points = self.values(primitive["attributes"]["POSITION"])
        for weight, target in zip(weights, primitive.get("targets", ()), strict=False):
            if weight and "POSITION" in target:
                points = points + weight * self.values(target["POSITION"])
        if "indices" in primitive:
            points = points[self.values(primitive["indices"])[:, 0].astype(np.int64)]
        return points[_corners(primitive.get("mode", _TRIANGLES), self.triangle_count(primitive))]


def _instancing(node: dict[str, Any]) -> dict[str, int]:
    return dict(node.get("extensions", {}).get(_INSTANCING, {}).get("attributes", {}))


def _corners(mode: int, count: int) -> Indices:
    corners = np.arange(count)[:, None] * (3 if mode == _TRIANGLES else 1) + np.arange(3)
    if mode == _FAN:
        corners[:, 0] = 0
    return corners


def _is_surface(primitive: dict[str, Any]) -> bool:
    return (
        primitive.get("mode", _TRIANGLES) in (_TRIANGLES, _STRIP, _FAN)
        and "POSITION" in primitive["attributes"]
    )


def _parts(scene: _Scene, warnings: list[str]) -> Iterator[Part]:
    document = scene.document
    required = [name for name in document.get("extensionsRequired", ()) if name not in _READ]
    if unread := [name for name in required if not name.startswith(_OF_LOOKS_ALONE)]:
        raise _RefusedError(
            f"needs {listed(unread)}, which is not read; export it without that, and not compressed"
        )
    placed, meshes = list(scene.nodes()), document.get("meshes", [])
    sizes = [sum(map(scene.triangle_count, filter(_is_surface, mesh["primitives"]))) for mesh in meshes]
    if (total := sum(sizes[node["mesh"]] * scene.copies(node) for node, _, _ in placed)) > limits.TRIANGLES:
        raise _RefusedError(f"places {total:,} triangles, over the limit of {limits.TRIANGLES:,}")
    if thin := sum(not _is_surface(primitive) for mesh in meshes for primitive in mesh["primitives"]):
        warnings.append(f"{counted(thin, 'part')} of points or lines, which block no light, left out")
    for node, matrix, names in placed:
        if "skin" in node:
            raise _RefusedError("has a skinned mesh, which is not read; apply the pose before exporting")
        mesh = meshes[node["mesh"]]
        for primitive in filter(_is_surface, mesh["primitives"]):
            if scene.triangle_count(primitive):
                own = scene.triangles(primitive, node.get("weights") or mesh.get("weights", []))
                matrices = matrix @ scene.instances(node)
                corners = own.reshape(-1, 3) @ matrices[:, :3, :3].swapaxes(1, 2) + matrices[:, None, :3, 3]
                material = document["materials"][primitive["material"]] if "material" in primitive else {}
                known = material.get("name"), mesh.get("name"), *names
                yield [str(name) for name in known if name], corners.reshape(-1, 3, 3)


def read_gltf(file: DataFile, warnings: list[str]) -> list[Part]:
    try:
        return list(_parts(_Scene(file), warnings))
    except _RefusedError as error:
        raise ValueError(str(error)) from None
    except (
        AttributeError,
        LookupError,
        TypeError,
        ValueError,
        OverflowError,
        RecursionError,
        struct.error,
    ) as error:
        raise ValueError(f"is a damaged glTF file ({type(error).__name__}: {str(error)[:150]})") from None
