"""Wavefront OBJ, as trimesh loses its names, misplaces relative indices and fills concave faces."""

import numpy as np

from mcpt import limits
from mcpt.scene.curves import Array
from mcpt.scene.meshes import area_vectors

Part = tuple[list[str], Array]  # its names, the most specific first, and its triangles


def _concave_triangles(corners: Array, normal: Array) -> Array | None:
    import shapely

    flat = shapely.Polygon(np.delete(corners, np.abs(normal).argmax(), axis=1))
    try:
        triangles = shapely.constrained_delaunay_triangles(flat)
    except shapely.errors.GEOSException:
        return None
    points = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
    known = {
        tuple(point): index
        for index, point in enumerate(shapely.get_coordinates(flat)[: len(corners)].tolist())
    }
    return (
        corners[[[known[tuple(point)] for point in triangle] for triangle in points.tolist()]]
        if len(points)
        else None
    )


def _triangles(faces: Array) -> list[Array]:
    """For faces with equally many corners."""
    count = faces.shape[1]
    fans = faces[:, [[0, corner, corner + 1] for corner in range(1, count - 1)]]
    areas = area_vectors(fans.reshape(-1, 3, 3)).reshape(len(faces), -1, 3)
    normals = areas.sum(axis=1)
    folds = ((areas * normals[:, None]).sum(axis=2) < -1e-9 * (normals**2).sum(axis=1)[:, None]).any(axis=1)
    mended = [(_concave_triangles(faces[face], normals[face]), fans[face]) for face in np.flatnonzero(folds)]
    return [fans[~folds].reshape(-1, 3, 3), *(fan if own is None else own for own, fan in mended)]


def read_obj(text: str) -> list[Part]:
    if text.count("\nf ") > limits.TRIANGLES:
        raise ValueError(f"more than the limit of {limits.TRIANGLES:,} triangles")
    vertices: list[tuple[float, float, float]] = []
    faces: dict[tuple[tuple[str, ...], int], list[list[int]]] = {}
    names = {"usemtl": "", "g": "", "o": ""}
    for number, line in enumerate(text.replace("\\\n", " ").split("\n"), 1):
        kind, *words = line.partition("#")[0].split() or [""]
        try:
            if kind == "v":
                vertices.append((float(words[0]), float(words[1]), float(words[2])))
            elif kind == "f":
                indices = [int(word.partition("/")[0]) for word in words]
                indices = [index - 1 if index >= 0 else len(vertices) + index for index in indices]
                if len(indices) < 3 or min(indices) < 0:
                    raise ValueError
                faces.setdefault((tuple(names.values()), len(indices)), []).append(indices)
            elif kind in names:
                names |= {"g": ""} if kind == "o" else {}
                names[kind] = " ".join(words)
        except (ValueError, IndexError):
            raise ValueError(f"is a damaged OBJ file: line {number} is not a whole vertex or face") from None
    points = np.array(vertices).reshape(-1, 3)
    if any(np.max(indices) >= len(points) for indices in faces.values()):
        raise ValueError(f"is a damaged OBJ file: a face names a vertex beyond its {len(points):,}")
    return [
        ([name for name in (*own, *own[1].split()) if name], triangles)
        for (own, _), indices in faces.items()
        for triangles in _triangles(points[indices])
    ]
