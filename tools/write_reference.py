"""Writes the tables of keys in docs/config.md from their declarations. Run it after changing a key."""

import json
import re
from pathlib import Path
from typing import Any

from mcpt.config import schema
from mcpt.config.schema import air, fields, records, runs, site, spectra, tallies, terminals
from mcpt.config.schema.json_schema import schema_of

PAGE = Path(__file__).parent.parent / "docs" / "config.md"
# A table stands between <!-- keys: CLASS --> and <!-- end -->. "CLASS - OTHER" leaves out the other's keys.
_TABLE = re.compile(r"(<!-- keys: (\w+)(?: - (\w+))? -->\n).*?(<!-- end -->)", re.DOTALL)
_CLASSES = {
    name: own
    for module in (air, fields, records, runs, site, spectra, tallies, terminals)
    for name, own in vars(module).items()
}
_BOUNDS = {"minimum": "from", "exclusiveMinimum": "above", "maximum": "to", "exclusiveMaximum": "below"}


def _shown(value: Any) -> str:
    if isinstance(value, bool | list):
        return f"`{json.dumps(value)}`" if value != [] else "none"
    if isinstance(value, str):
        return f"`{value}`"
    if abs(value) >= 2**64 - 1:
        return "2^64"
    return re.sub(r"e\+?(-?)0?", r"e\1", f"{value:g}")


def _words(key: dict[str, Any]) -> list[str]:
    return [*key.get("enum", ()), *(word for option in key.get("anyOf", ()) for word in _words(option))]


def _values(key: dict[str, Any]) -> str:
    bounds = " ".join(f"{word} {_shown(key[bound])}" for bound, word in _BOUNDS.items() if bound in key)
    bounds = bounds.replace(" below", " and below")
    return ", ".join(map(_shown, _words(key))) or " ".join(filter(None, [bounds, key.get("unit")]))


def _default(key: dict[str, Any]) -> str:
    if key.get("isRequired"):
        return "required"
    return _shown(key["default"]) if key.get("default", {}) != {} else key.get("otherwise", "none")


def _rows(name: str, other: str | None) -> list[list[str]]:
    if name == "Sections":
        rows = [[f"`{key}`", "none", text] for key, text in schema.OTHER_KEYS.items()]
        for key, kind in schema.SECTIONS.items():
            default = "required" if kind.is_required else _shown(kind.default) if kind.default else "none"
            rows.append([f"`{key}`", default, kind.description])
        return [["Section", "Default", "Meaning"], *rows]
    keys, left_out = schema_of(_CLASSES[name])["properties"], _CLASSES[other].model_fields if other else ()
    rows = [
        [f"`{key}`", _values(own), _default(own), own["description"]]
        for key, own in keys.items()
        if key not in left_out and "description" in own
    ]
    return [["Key", "Values", "Default", "Meaning"], *rows]


def _table(match: re.Match[str]) -> str:
    heading, *rows = _rows(match[2], match[3])
    lines = [f"| {' | '.join(row)} |\n" for row in (heading, ["---"] * len(heading), *rows)]
    return f"{match[1]}\n{''.join(lines)}\n{match[4]}"


def with_tables(page: str) -> str:
    return _TABLE.sub(_table, page)


if __name__ == "__main__":
    PAGE.write_text(with_tables(PAGE.read_text("utf-8")), "utf-8")
