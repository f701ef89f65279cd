"""Esri JSON, turned into GeoJSON. GDAL would choose its driver by the text, and some drivers follow links."""

from typing import Any

import numpy as np


def is_esri(collection: dict[str, Any]) -> bool:
    first = next(iter(collection["features"]), None)
    geometry = first.get("geometry") if isinstance(first, dict) else None
    return isinstance(first, dict) and (
        "attributes" in first or (isinstance(geometry, dict) and "rings" in geometry)
    )


def _polygons(rings: list[Any]) -> list[list[Any]]:
    """An outline runs clockwise. Any other ring is a hole in the smallest outline about it, if any."""
    import shapely

    shapes = [shapely.Polygon(np.array([point[:2] for point in ring], float)) for ring in rings]
    polygons = {index: [rings[index]] for index, shape in enumerate(shapes) if not shape.exterior.is_ccw}
    outlines = sorted(polygons, key=lambda index: shapes[index].area)
    for index in sorted(set(range(len(rings))) - set(outlines)):
        inside = shapes[index].representative_point()
        about = (
            own
            for own in outlines
            if shapes[own].area > shapes[index].area and shapes[own].intersects(inside)
        )
        polygons.setdefault(next(about, index), []).append(rings[index])
    return list(polygons.values())


def as_geojson(collection: dict[str, Any]) -> dict[str, Any]:
    features = []
    for index, feature in enumerate(collection["features"]):
        try:
            geometry = feature.get("geometry") or {}
            if "curveRings" in geometry:
                raise ValueError("it has true curves; ask the server for returnTrueCurves=false")
            shape = {"type": "MultiPolygon", "coordinates": _polygons(geometry.get("rings", []))}
            features.append({"properties": feature.get("attributes"), "geometry": shape})
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            raise ValueError(f"feature {index} cannot be read as Esri JSON: {str(error)[:100]}") from None
    reference = collection.get("spatialReference")
    reference = reference if isinstance(reference, dict) else {}
    code = reference.get("latestWkid") or reference.get("wkid")
    # Esri's own codes start where those of EPSG end.
    name = f"{'EPSG' if code < 32_768 else 'ESRI'}:{code}" if isinstance(code, int) else reference.get("wkt")
    return {"features": features, "crs": {"properties": {"name": name}} if name else None}
