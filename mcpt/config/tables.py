"""Finds the rows of each axis that has rows, whatever their source."""

import math
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import numpy as np

from mcpt.config import trials
from mcpt.config.files import Files
from mcpt.config.numbers import Parameters
from mcpt.config.records.rows import Table, follows_time, keys_of, section_of
from mcpt.config.tree import Section, with_entry
from mcpt.model.points import Origin
from mcpt.readers.projection import east_north

RECORDS = "draws", "weather", "track"


def has_rows(entry: Any) -> bool:
    return isinstance(entry, dict) and (
        list(entry) == ["rows"] or "file" in entry or any(kind in entry for kind in RECORDS)
    )


def table_of(
    entry: dict[str, Any], tree: Section, files: Files, parameters: Parameters, used: Collection[str]
) -> Table:
    """`used` are the names in the config's expressions, in lower case."""
    if not (kind := next((own for own in RECORDS if own in entry), None)):
        return Table(trials.rows_of(entry, files, used, {name.lower() for name in parameters.entries}))
    if len(entry) > 1:
        raise ValueError(f"{next(key for key in entry if key != kind)} belongs within {kind}, not beside it")
    from mcpt.config.records import draws, fixes, hours

    if kind == "draws":
        return draws.table_of(entry[kind], parameters)
    keys, warnings = keys_of(kind, entry[kind], parameters), list[str]()
    try:
        table = (hours.table_of if kind == "weather" else fixes.table_of)(keys, tree, files, warnings)
    except ValueError as error:
        raise ValueError(str(error) if f"{keys.file}: " in str(error) else f"{keys.file}: {error}") from None
    files.warnings += [f"{keys.file}: {warning}" for warning in warnings]
    return table if kind == "track" or follows_time(tree) else table._replace(origin=None)


def with_origin(tree: Section, name: str, origin: Origin | None, files: Files, parameters: Parameters) -> Any:
    """A record's place serves a config that has none. One that lies far from the config's gets a warning."""
    obstacles = tree.get("obstacles") if isinstance(tree.get("obstacles"), list) else []
    if origin is None or any(isinstance(own, dict) and own.get("origin") for own in obstacles or ()):
        return tree
    if tree.get("origin") is None:
        is_track = "track" in tree["sweep"][name]
        said = f"sweep.{name}: without an origin, x = y = 0 is its {'first fix' if is_track else 'station'}"
        (files.warnings if is_track else files.summaries).append(said)
        return with_entry(
            tree,
            ("origin",),
            Section({f"{key}_deg": repr(own) for key, own in origin._asdict().items()}),
            None,
        )
    with suppress(ValueError, KeyError):
        stated = Origin(
            *(parameters.number(section_of(tree, "origin")[f"{key}_deg"], key) for key in Origin._fields)
        )
        if math.isnan(east_north(np.array([origin]), stated)[0, 0]) and "weather" in tree["sweep"][name]:
            files.warnings.append(
                f"sweep.{name}: its station lies far from origin, from which the sun is seen"
            )
    return tree
