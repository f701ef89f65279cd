"""GeoJSON: a collection, a list of features, or one feature per line."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from mcpt import limits
from mcpt.model.arrays import Array
from mcpt.readers.features import Feature, Layer, label_of
from mcpt.text import counted, listed

LINKED_SYSTEM = "a link"
_BETWEEN = re.compile(r"[\s\x1e,]*")
_OTHER_FORMS = {
    "elements": "raw Overpass JSON",
    "arcs": "TopoJSON",
    "CityObjects": "CityJSON",
}


def parse(text: str) -> dict[str, Any]:
    """Any of the forms as one collection."""
    documents, at, decoder = [], 0, json.JSONDecoder()
    try:
        while (at := _BETWEEN.match(text, at).end()) < len(text):  # type: ignore[union-attr]
            document, at = decoder.raw_decode(text, at)
            documents += document if isinstance(document, list) else [document]
    except (ValueError, RecursionError) as error:
        raise ValueError(f"not valid GeoJSON, or cut short: {error}") from None
    first = documents[0] if len(documents) == 1 and isinstance(documents[0], dict) else {}
    keys = documents[0] if documents and isinstance(documents[0], dict) else {}
    if form := next((form for key, form in _OTHER_FORMS.items() if key in keys), None):
        raise ValueError(f"is {form}, which is not read; export it as GeoJSON")
    if "error" in first and "features" not in first:
        raise ValueError(f"is a server's error message, not data: {str(first['error'])[:200]}")
    features: list[Any] = []
    for document in documents:
        is_collection = isinstance(document, dict) and isinstance(document.get("features"), list)
        features += document["features"] if is_collection else [document]
    return first | {"features": features}


def why_incomplete(collection: dict[str, Any]) -> str | None:
    """What the file itself says of being cut short."""
    count, own = len(collection["features"]), collection.get("properties")
    if collection.get("exceededTransferLimit") or (
        isinstance(own, dict) and own.get("exceededTransferLimit")
    ):
        return "exceededTransferLimit"
    for key in "numberMatched", "totalFeatures":
        if isinstance(collection.get(key), int) and collection[key] > count:
            return f"{key} is {collection[key]:,}"
    links = collection.get("links")
    if isinstance(links, list) and any(
        isinstance(link, dict) and link.get("rel") == "next" for link in links
    ):
        return "it links to a next page"
    return str(collection["remark"])[:200] if "error" in str(collection.get("remark")) else None


def _polygons(geometry: Any) -> Iterator[Any]:
    kind = geometry["type"].lower() if geometry else None
    if kind == "geometrycollection":
        for part in geometry["geometries"]:
            yield from _polygons(part)
    elif kind == "multipolygon":
        yield from geometry["coordinates"]
    elif kind == "polygon":
        yield geometry["coordinates"]


def _ring(positions: Any) -> Array:
    return np.array([position[:2] for position in positions], float).reshape(len(positions), 2)


def _system(collection: dict[str, Any]) -> str | None:
    named = collection["crs"].get("properties") if isinstance(collection.get("crs"), dict) else None
    if not isinstance(named, dict):
        return None
    if "href" in named:
        return LINKED_SYSTEM
    return f"EPSG:{named['code']}" if "code" in named else str(named.get("name"))


def read_geojson(collection: dict[str, Any]) -> Layer:
    if len(collection["features"]) > limits.FEATURES:
        raise ValueError(f"more than the limit of {limits.FEATURES:,} features")
    features, broken = [], []
    for index, feature in enumerate(collection["features"]):
        label = f"feature {index}"
        try:
            properties = feature.get("properties") or {}
            label = label_of(index, feature.get("id"), properties)
            polygons = [
                list(map(_ring, rings)) for rings in _polygons(feature.get("geometry", feature)) if rings
            ]
            features.append(Feature(label, properties, polygons))
        except (AttributeError, LookupError, TypeError, ValueError, OverflowError, RecursionError):
            broken.append(label)
    if broken:
        raise ValueError(f"{counted(len(broken), 'feature')} not well-formed GeoJSON: {listed(broken)}")
    return Layer(features, _system(collection))
