"""The compiled code that tracing needs, in pieces that can be compiled side by side."""

from collections.abc import Callable, Collection

from mcpt.kernel import entry_points
from mcpt.kernel.simd import caching
from mcpt.kernel.simd.compiling import OPTIONAL_UNITS, UNITS
from mcpt.kernel.simd.linking import Compiled


def pieces(needs: Collection[str]) -> dict[str, Callable[[], None]]:
    """For the estimators among `needs`, and for `faces` if links are prepared among solids.

    Neighbours in this order share many of their helpers.
    """
    wanted: list[Compiled] = [entry_points.fit_patches] if "faces" in needs else []
    wanted += [entry_points.trace_daylight] if "daylight" in needs else []
    if {"bidirectional", "classic", "faces", "daylight"} & set(needs):
        wanted += [entry_points.reaches_sky, entry_points.first_hits, entry_points.trace_links, *UNITS[::-1]]
    wanted += OPTIONAL_UNITS if "polarised" in needs else []
    return {own.name: own.load for own in wanted}


def can_cache() -> bool:
    return caching.can_cache(entry_points.trace_links.function)
