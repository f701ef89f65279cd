"""The axes that a link sums over, and a summary: their numbers, and whether their entries belong together."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from mcpt.config.points import ConfiguredPoint
from mcpt.config.tree import ErrorList, line_of
from mcpt.model.sweep import Axis, Summary, Sweep

_SHARED_KEYS = "bit_rate_bps", "ppm_order", "target_ber", "scintillation_index"


def axis_named(name: str | None, axes: Sequence[Axis]) -> int | None:
    return next(
        (number for number, axis in enumerate(axes) if name and axis.name.lower() == name.lower()), None
    )


def summary_of(keys: Any, axes: Sequence[Axis]) -> Summary | None:
    if keys is None:
        return None
    over = {number for name in keys.over if (number := axis_named(name, axes)) is not None}
    return Summary(tuple(sorted(over)), tuple(dict.fromkeys(map(float, keys.percentiles))), keys.max_loss_db)


def pairs_along(sweep: Sweep, axis: int) -> Iterator[tuple[Any, Any]]:
    """Checked points, each with that at the start of the axis."""
    stride, size = math.prod(sweep.shape[axis + 1 :]), sweep.shape[axis]
    for index, point in sweep.checked.items():
        if first := sweep.checked.get(index - index // stride % size * stride):
            yield point, first


def check_sums(sweep: Sweep, tree: Any, errors: ErrorList) -> None:
    for axis in sweep.summed_axes:
        pairs: list[tuple[ConfiguredPoint, ConfiguredPoint]] = list(pairs_along(sweep, axis))
        for key in _SHARED_KEYS:
            if any(getattr(own.link, key, None) != getattr(first.link, key, None) for own, first in pairs):
                errors.add(
                    line_of(tree, ("link", key)),
                    ("link", key),
                    f"must be the same along {sweep.axes[axis].name}, which the link sums over",
                )


def uneven_sums(sweep: Sweep) -> Iterator[str]:
    for key, axis, role in (
        ("same_data", sweep.same_data_axis, "receiver"),
        ("combine", sweep.combine_axis, "transmitter"),
    ):
        if axis is not None and any(
            getattr(own.scene, role) != getattr(first.scene, role)
            for own, first in pairs_along(sweep, axis)
            if not (own.skip or first.skip)
        ):
            yield (
                f"link.{key}: the {role} moves or turns along {sweep.axes[axis].name}, "
                "as `facing` makes it do, "
                f"but the sum is that of one {role}; give it a fixed place and angles"
            )
