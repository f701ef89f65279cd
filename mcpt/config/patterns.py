"""File names with wildcards. They fit the same names on every system, on a disk and within a result."""

import os
import re
from collections.abc import Iterable
from glob import glob
from pathlib import Path

from mcpt.readers.decoding import is_side_file

_OTHER_ENDINGS = {".tif": ".tiff", ".tiff": ".tif", ".geojson": ".json", ".glb": ".gltf", ".gltf": ".glb"}
_AS_REGEX = {"**/": "(?:.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]"}


def is_pattern(name: str) -> bool:
    return bool(re.search(r"[*?]", name))


def fitting(pattern: str, names: Iterable[str]) -> list[str]:
    """In any letter case. A side file fits only a pattern with its own ending."""
    pieces = re.findall(r"(?<![^/])\*\*(?:/|$)|.", pattern.replace("\\", "/"))
    regex = re.compile("".join(_AS_REGEX.get(piece) or re.escape(piece) for piece in pieces), re.IGNORECASE)
    return sorted(
        name for name in names if regex.fullmatch(name) and (is_side_file(pattern) or not is_side_file(name))
    )


def on_disk(pattern: str, folder: Path) -> list[str]:
    steps = [
        re.sub("[a-zA-Z]", lambda letter: f"[{letter[0].lower()}{letter[0].upper()}]", step)
        if is_pattern(step)
        else step
        for step in pattern.replace("\\", "/").replace("[", "[[]").split("/")
    ]
    found = glob("/".join(steps), root_dir=folder, recursive=True)
    return fitting(pattern, [name.replace(os.sep, "/") for name in found if os.path.isfile(folder / name)])


def near_misses(pattern: str, folder: Path) -> list[str]:
    """The files that would fit with the format's other ending."""
    stem, ending = os.path.splitext(pattern)
    other = _OTHER_ENDINGS.get(ending.lower())
    return on_disk(stem + other, folder) if other else []
