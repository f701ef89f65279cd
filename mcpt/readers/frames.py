"""The unit and the up axis of a mesh: from its keys, from what its file states, or else the usual ones."""

import re
from typing import NamedTuple

import numpy as np

from mcpt.model.arrays import Array
from mcpt.readers.decoding import DataFile, decode
from mcpt.units import METRES_PER

_TALLEST_M = 2500
_UNITS = {
    "mm": "mm|millimet(?:er|re)s?",
    "cm": "cm|centimet(?:er|re)s?",
    "km": "km|kilomet(?:er|re)s?",
    "m": "m|met(?:er|re)s?",
    "in": "inch(?:es)?|in(?= *$)",
    "ft": "ft|feet|foot",
}
_Y_UP_PROGRAMS = re.compile(r"(?i)blender|maya|sketchup|unity|cinema 4d")


class Frame(NamedTuple):
    unit: str
    up: str
    summary: str
    has_stated_unit: bool

    def in_metres_with_z_up(self, corners: Array) -> Array:
        return (corners[..., [0, 2, 1]] * (1, -1, 1) if self.up == "y" else corners) * METRES_PER[self.unit]


def _remarks(file: DataFile) -> str:
    """The comments at the start of a file, where exporters state their name and unit."""
    head = decode(file.data[:4096].partition(b"end_header")[0])[0]
    if file.suffix == ".stl":
        return head[:80].partition("\n")[0]
    return (
        "\n".join(re.findall(r"(?m)^\s*(?:#|comment |obj_info )(.*)", head))
        if file.suffix in (".obj", ".ply")
        else ""
    )


def _stated_unit(remarks: str) -> str | None:
    for unit, words in _UNITS.items():
        if re.search(rf"(?im)\bunits?\b *(?:[=:]|is|are)? *(?:{words})\b|\b(?:{words}) as units\b", remarks):
            return unit
    return None


def frame_of(file: DataFile, corners: Array, unit: str | None, up: str | None, warnings: list[str]) -> Frame:
    """`unit` and `up` are the config's."""
    remarks, low, extent = _remarks(file), corners.min(axis=(0, 1)), np.ptp(corners, axis=(0, 1))
    stands_on = (np.abs(low) <= 0.02 * extent) & (extent > 0)
    program = _Y_UP_PROGRAMS.search(remarks) if file.suffix == ".obj" else None
    if up:
        up_source = "by its key"
    elif file.suffix in (".gltf", ".glb"):
        up, up_source = "y", "as in all glTF"
    elif program and stands_on[1] and not stands_on[2]:
        up, up_source = "y", f"as {program[0]} writes it, and it stands on y = 0"
    else:
        up, up_source = "z", "by default"
        is_flat_in_y = 0 < extent[1] < 0.2 * extent[[0, 2]].min() and len(corners) > 100
        is_sunk_in_z = low[2] < -0.1 * extent[2] or (low[2] < 0 and extent[1] < 0.3 * extent[[0, 2]].min())
        if extent[2] > 0 and (
            is_flat_in_y or (stands_on[1] and is_sunk_in_z) or (program and not stands_on[2])
        ):
            warnings.append(
                f"is {extent[2]:.4g} high and {extent[1]:.4g} along y, as if y were up; set up: y, or up: z"
            )
    stated = _stated_unit(remarks)
    unit_source = "by its key" if unit else "as the file states" if stated else "by default"
    if not (unit or stated) and (height := extent["xyz".index(up)]) > _TALLEST_M:
        warnings.append(
            f"is {height:.4g} high, read as metres; for millimetres set unit: mm, or else unit: m"
        )
    has_stated_unit, unit = bool(unit or stated), unit or stated or "m"
    return Frame(unit, up, f"in {unit} ({unit_source}), {up} up ({up_source})", has_stated_unit)
