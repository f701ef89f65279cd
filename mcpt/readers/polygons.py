"""The faces of a mesh, cut into triangles."""

import numpy as np

from mcpt.model.arrays import Array
from mcpt.model.meshes import area_vectors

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


def triangles_of(faces: Array) -> list[Array]:
    """For faces with equally many corners."""
    count = faces.shape[1]
    fans = faces[:, [[0, corner, corner + 1] for corner in range(1, count - 1)]]
    areas = area_vectors(fans.reshape(-1, 3, 3)).reshape(len(faces), -1, 3)
    normals = areas.sum(axis=1)
    folds = ((areas * normals[:, None]).sum(axis=2) < -1e-9 * (normals**2).sum(axis=1)[:, None]).any(axis=1)
    mended = [(_concave_triangles(faces[face], normals[face]), fans[face]) for face in np.flatnonzero(folds)]
    return [fans[~folds].reshape(-1, 3, 3), *(fan if own is None else own for own, fan in mended)]
