"""The names that a config's expressions use."""

import re
from collections.abc import Iterator
from typing import Any

from mcpt.config.tree import texts_in
from mcpt.text import plain

# Their values are text, in which a word is no parameter unless it is the whole value.
TEXT_KEYS = (
    *(
        "name",
        "label",
        "title",
        "layer",
        "sheet",
        "crs",
        "height_property",
        "ground_property",
        "underside_property",
    ),
    *("file", "pattern_file", "mie_phase_file", "elevation_file", "value_column"),
)
AXIS_KEYS = {"link": ("same_data", "combine"), "summary": ("over",)}
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*+(?!\s*\()")


def _expressions(tree: Any) -> Iterator[str]:
    if isinstance(tree, dict):
        for key, entry in tree.items():
            if key.rpartition(".")[2] in TEXT_KEYS:
                yield from filter(str.isidentifier, texts_in(entry))
            else:
                yield from _expressions(entry)
    elif isinstance(tree, list):
        for entry in tree:
            yield from _expressions(entry)
    elif isinstance(tree, str):
        yield tree


def without_axis_names(section: str, entry: Any) -> Any:
    """A key that names an axis does not depend on that axis's values."""
    if not isinstance(entry, dict) or section not in AXIS_KEYS:
        return entry
    return {key: own for key, own in entry.items() if key not in AXIS_KEYS[section]}


def names_in(tree: Any) -> set[str]:
    """In lower case. Words, such as that of a shape, come too."""
    return {name.lower() for text in set(_expressions(tree)) for name in _NAME.findall(plain(text))}
