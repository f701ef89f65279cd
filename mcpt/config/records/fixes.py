"""An axis of a track's fixes, each of which places a terminal and may turn it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mcpt.config.files import Files
from mcpt.config.records.rows import Table, follows_time, options_of, section_of, text_of, zoned
from mcpt.config.schema.records import TrackKeys
from mcpt.model.arrays import Array, Indices
from mcpt.model.points import Origin
from mcpt.readers.records.tracks import ATTITUDE, Fixes, read_fixes
from mcpt.text import listed


def _own_height(terminal: dict[str, Any]) -> Any:
    place = terminal.get("location") or terminal.get("position_m")
    return (
        place.get("height_m")
        if isinstance(place, dict)
        else place[-1]
        if isinstance(place, list) and place
        else None
    )


def _heights(
    fixes: Fixes, keys: TrackKeys, tree: Mapping[str, Any], warnings: list[str]
) -> tuple[Any, bool, str]:
    """An array or one entry for all; whether they count from the ground; and where they come from."""
    values, own = fixes.values, _own_height(section_of(tree, keys.terminal))
    has_terrain = "elevation_file" in section_of(tree, "ground")
    if keys.height_m is not None:
        return keys.height_m, True, "height_m"
    if keys.ground_elevation_m is not None and "elevation" not in values:
        raise ValueError(
            "has no elevation above sea level, which ground_elevation_m is for; name it under columns"
        )
    if "elevation" in values and (
        keys.ground_elevation_m is not None or (has_terrain and "height" not in keys.columns)
    ):
        return values["elevation"] - (keys.ground_elevation_m or 0), False, fixes.sources["elevation"]
    if "height" in values:
        if has_terrain:
            warnings.append(
                f"{fixes.sources['height']} is taken from the terrain beneath each fix, "
                "and not from the take-off"
            )
        return values["height"], True, fixes.sources["height"]
    mend = "set ground_elevation_m to that of z = 0, or height_m for a fixed height"
    if own is not None:
        if "elevation" in values:
            warnings.append(f"its heights count from sea level, so the {keys.terminal} keeps its own; {mend}")
        return own, True, f"the {keys.terminal}"
    if "elevation" not in values:
        raise ValueError(
            "has no known column of heights; set height_m, or name one under columns as height or elevation"
        )
    warnings.append(f"its heights count from sea level, and are taken as z; {mend}")
    return values["elevation"], False, fixes.sources["elevation"]


def _chosen(elapsed: Array | None, is_sound: Any, every_s: float | None) -> Indices:
    rows = np.flatnonzero(is_sound)
    if not len(rows):
        raise ValueError("has no whole fix")
    if every_s is None:
        return rows
    if elapsed is None:
        raise ValueError(
            "has no times, which every_s needs; name their column under columns, as time or elapsed"
        )
    return np.asarray(
        rows[np.sort(np.unique((elapsed[rows] - elapsed[rows[0]] + 1e-9) // every_s, return_index=True)[1])]
    )


def table_of(keys: TrackKeys, tree: Mapping[str, Any], files: Files, warnings: list[str]) -> Table:
    fixes, role = read_fixes(files.open(keys.file), options_of(keys), warnings), keys.terminal
    values, (heights, is_above_ground, source) = fixes.values, _heights(fixes, keys, tree, warnings)
    place = {"longitude_deg": values["longitude"], "latitude_deg": values["latitude"]} | (
        {"height_m": heights} if np.ndim(heights) else {}
    )
    columns = {f"{role}.location.{key}": own for key, own in place.items()}
    turns = [name for name in ATTITUDE if name in values and keys.attitude]
    if turns and "heading" not in turns:
        raise ValueError(f"has a {turns[0]} but no heading; name that under columns, or set attitude: false")
    columns |= {f"{role}.attitude.{name}_deg": values[name] for name in turns}
    elapsed, times = values.get("elapsed"), zoned(fixes.times, keys, has_sun := follows_time(tree))
    is_sound = np.isfinite([*columns.values(), *([] if elapsed is None else [elapsed])]).all(axis=0)
    is_sound &= ((values["longitude"] != 0) | (values["latitude"] != 0)) & [
        bool(time or not has_sun) for time in times
    ]
    if not is_sound.all():
        warnings.append(
            f"left out, as they lack a value or lie at 0, 0: {np.sum(~is_sound):,} fixes, "
            f"numbered {listed((np.flatnonzero(~is_sound) + 1).tolist())}"
        )
    chosen = _chosen(elapsed, is_sound, keys.every_s).tolist()
    constant = {f"{role}.position_m": None, f"{role}.above_ground": None if is_above_ground else "false"}
    constant |= {} if np.ndim(heights) else {f"{role}.location.height_m": heights}
    rows = [constant | {key: float(own[row]) for key, own in columns.items()} for row in chosen]
    for row, own in zip(chosen, rows, strict=True):
        own |= {"sun.time": text_of(time, "seconds")} if has_sun and (time := times[row]) else {}
    frame = f"; aimed in the craft's frame by its {', '.join(turns)}" if turns else ""
    files.summaries.append(
        f"{keys.file}: {len(rows):,} of {len(is_sound):,} fixes; height from {source}{frame}"
    )
    seconds = [] if elapsed is None else (elapsed[chosen] - elapsed[chosen[0]]).round(6).tolist()
    are_labels = len(set(seconds)) == len(rows)
    return Table(
        rows,
        labels=seconds if are_labels else None,
        unit="s" if are_labels else None,
        columns={"time_s": seconds} if seconds else {},
        origin=Origin(float(values["longitude"][chosen[0]]), float(values["latitude"][chosen[0]])),
    )
