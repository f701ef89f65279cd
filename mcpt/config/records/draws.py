"""An axis of seeded random rows."""

import hashlib
from typing import Any

import numpy as np

from mcpt import limits
from mcpt.config.numbers import Parameters
from mcpt.config.records.rows import Table
from mcpt.model.arrays import Array

_FORMS = {
    "normal": "[mean, standard deviation]",
    "uniform": "[lowest, highest]",
    "lognormal": "[median, geometric standard deviation]",
}


def _whole(entry: dict[str, Any], key: str, parameters: Parameters, lowest: int, highest: int) -> int:
    if entry.get(key) is None:
        raise ValueError(f"draws needs a {key}")
    if not lowest <= (value := parameters.number(entry[key], key)) <= highest or value != round(value):
        raise ValueError(f"{key} must be a whole number from {lowest} to {highest:,}, not {value:g}")
    return round(value)


def _drawn(key: str, entry: Any, count: int, seed: int, parameters: Parameters) -> Array:
    """Each key has numbers of its own, which other keys and a larger count leave as they are."""
    kind, numbers = next(iter(entry.items())) if isinstance(entry, dict) and len(entry) == 1 else (None, None)
    if kind not in _FORMS or not isinstance(numbers, list) or len(numbers) != 2:
        raise ValueError(
            f"{key}: expected " + ", or ".join(f"{{{name}: {form}}}" for name, form in _FORMS.items())
        )
    first, second = (parameters.number(own, key) for own in numbers)
    if not {"normal": second >= 0, "uniform": first <= second, "lognormal": first > 0 and 1 <= second <= 100}[
        kind
    ]:
        raise ValueError(
            f"{key}: {first:g} and {second:g} cannot be the {_FORMS[kind]} of a {kind} distribution"
        )
    rng = np.random.default_rng([seed, int.from_bytes(hashlib.sha256(key.encode()).digest()[:8])])
    if kind == "uniform":
        return rng.uniform(first, second, count)
    deviates = rng.standard_normal(count)
    return first + second * deviates if kind == "normal" else first * second**deviates


def table_of(entry: Any, parameters: Parameters) -> Table:
    if not isinstance(entry, dict):
        raise ValueError("draws takes a section, as in {count: 100, x_m: {normal: [0, 2]}}")
    count, seed = (
        _whole(entry, "count", parameters, 1, limits.TABLE_ROWS),
        _whole({"seed": 1} | entry, "seed", parameters, 0, 2**64 - 1),
    )
    columns = {
        key: _drawn(key, own, count, seed, parameters).tolist()
        for key, own in entry.items()
        if key not in ("count", "seed") and own is not None
    }
    if not columns:
        raise ValueError("draws sets no key or parameter")
    return Table(
        [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)], is_random=True
    )
