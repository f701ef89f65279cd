"""One hash of a sweep's model, which says whether two runs may be added up."""

import dataclasses
import hashlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from mcpt.model.points import Point
from mcpt.model.sweep import Sweep


class _Hasher:
    """What many points share, such as a site, is hashed once."""

    def __init__(self) -> None:
        self._known: dict[Any, bytes] = {}

    def __call__(self, value: Any) -> bytes:
        if isinstance(value, np.ndarray):
            digest = hashlib.sha256(f"{value.dtype.str}{value.shape}".encode())
            digest.update(np.ascontiguousarray(value).data)
            return digest.digest()
        if isinstance(value, tuple | list):
            return hashlib.sha256(b",".join(map(self, value))).digest()
        if dataclasses.is_dataclass(value):
            if value not in self._known:
                self._known[value] = self([getattr(value, own.name) for own in dataclasses.fields(value)])
            return self._known[value]
        return ascii(value).encode()


def _physics(point: Point) -> list[Any]:
    """A resumed run may change the photons and the target."""
    own = {field.name: getattr(point, field.name) for field in dataclasses.fields(Point)}
    return list((own | {"effort": point.effort._replace(photons=0, target=None)}).values())


def are_alike(pairs: Iterable[tuple[Point, Point]]) -> bool:
    """Whether the two points of each pair are the same problem, traced with the same effort."""
    digest = _Hasher()
    names = [field.name for field in dataclasses.fields(Point)]
    return all(
        _is_same(getattr(first, name), getattr(second, name), digest)
        for first, second in pairs
        for name in names
    )


def _is_same(first: Any, second: Any, digest: _Hasher) -> bool:
    """What the two share, such as a large site, need not be hashed."""
    if first is second:
        return True
    if dataclasses.is_dataclass(first) and type(first) is type(second):
        names = [field.name for field in dataclasses.fields(first)]
        return all(_is_same(getattr(first, name), getattr(second, name), digest) for name in names)
    return digest(first) == digest(second)


def digest_of(sweep: Sweep) -> bytes:
    layout = (
        sweep.models,
        sweep.tallies,
        sweep.optimized,
        sweep.map_axes,
        sweep.link_axes,
        (sweep.concurrent_axis, sweep.same_data_axis, sweep.combine_axis),
        sweep.quadrature[:-1],
    )
    points = [_physics(sweep.checked[index]) for index in sweep.sample]
    return _Hasher()([list(sweep.coords.items()), layout, sweep.recipe, points])
