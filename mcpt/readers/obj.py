"""Wavefront OBJ, as trimesh loses its names, misplaces relative indices and fills concave faces."""

import re

import numpy as np

from mcpt import limits
from mcpt.readers.polygons import Part, triangles_of


def _spellings(material: str, groups: str, part: str) -> list[str]:
    """A # may be part of a name, as in "Material #25", or start a comment."""
    cut = [name.partition("#")[0].strip() for name in (material, groups, part)]
    return [name for name in dict.fromkeys((material, groups, part, *cut, *cut[1].split())) if name]


def read_obj(text: str) -> list[Part]:
    if text.count("\nf ") > limits.TRIANGLES:
        raise ValueError(f"more than the limit of {limits.TRIANGLES:,} triangles")
    if re.search(r"(?m)^\s*surf\s", text):
        raise ValueError("has free-form surfaces (NURBS), which are not read; export it as polygons")
    vertices: list[tuple[float, float, float]] = []
    faces: dict[tuple[tuple[str, ...], int], list[list[int]]] = {}
    names = {"usemtl": "", "g": "", "o": ""}
    if "\\\n" in text:  # which continues a line, unless that is a comment or a file's name
        text = re.sub(
            r"(?m)^([ \t]*[vf]\s(?:[^#\n]*\\\n)+)", lambda lines: lines[0].replace("\\\n", " "), text
        )
    for number, line in enumerate(text.split("\n"), 1):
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
                names[kind] = " ".join(line.split()[1:])
        except (ValueError, IndexError):
            raise ValueError(f"is a damaged OBJ file: line {number} is not a whole vertex or face") from None
    points = np.array(vertices).reshape(-1, 3)
    if any(np.max(indices) >= len(points) for indices in faces.values()):
        raise ValueError(f"is a damaged OBJ file: a face names a vertex beyond its {len(points):,}")
    return [
        (_spellings(*own), triangles)
        for (own, _), indices in faces.items()
        for triangles in triangles_of(points[indices])
    ]
