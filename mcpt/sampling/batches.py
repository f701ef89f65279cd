"""The unit of work that a thread or a cluster's worker runs: some replicates of one or more points."""

import hashlib
import threading
from collections.abc import Iterator
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from mcpt.kernel import entry_points
from mcpt.kernel.entry_points import Links, Replicates, Sums
from mcpt.kernel.integrators.memory import Memory, new_memory
from mcpt.kernel.settings import STRATA, Settings
from mcpt.kernel.tallies import COLUMNS, GROUPS, LARGEST
from mcpt.kernel.world import Patches, Solids, World
from mcpt.model.air import Air
from mcpt.model.curves import Array
from mcpt.model.scene import Scene, Terminal
from mcpt.model.site import Site
from mcpt.model.surfaces import Surfaces
from mcpt.packing import pack
from mcpt.sampling.probing import first_hits, poses_of

_ESCAPE_BOUNCES = 2048  # of a wave, so that an opening of 1e-5 of the walls is met five times
_per_thread = threading.local()


class Batch(NamedTuple):
    world: World  # without its solids where the task shares them
    settings: Settings
    replicates: Replicates
    is_classic: bool = False
    learns: bool = False
    bins: int = 0
    is_first: bool = False  # of its point; it also looks at the direct path and for a way out


class Scores(NamedTuple):
    sums: Array  # (replicate, stratum, column)
    credits: Array
    histogram_moments: Array
    histogram_groups: Array
    arrival_moments: Array
    direct_path_is_clear: bool = False
    is_sealed: bool = False


def key_of(seed: int) -> np.uint64:
    """A seed may have a cell's number above its 64 bits."""
    digest = hashlib.sha256(seed.to_bytes(8 if seed < 2**64 else 16)).digest()
    return np.uint64(int.from_bytes(digest[:8]))


def _memory(highest_order: int) -> Memory:
    if not hasattr(_per_thread, "memory"):
        _per_thread.memory = lru_cache(maxsize=1)(new_memory)
    memory: Memory = _per_thread.memory(highest_order)
    return memory


def _is_sealed(world: World, memory: Memory, key: np.uint64) -> bool:
    """Whether just one of the terminals has no way out."""
    source, sink = (
        entry_points.reaches_sky(memory.waves[0], world.solids, end.position, _ESCAPE_BOUNCES, key)
        for end in (world.transmitter, world.receiver)
    )
    return source != sink


def _kind(batch: Batch) -> tuple[Any, ...]:
    """Equal for the batches that one call of the kernel can take."""
    world, ends = batch.world, (batch.world.transmitter, batch.world.receiver)
    shared = world.medium, world.solids, world.mirrors, batch.replicates.guides, ends[0].table, ends[1].table
    patterns = [(end.exponent, end.peak, end.edge, end.width) for end in ends]
    shapes = batch.replicates.sizes.shape, batch.learns, batch.bins
    return *map(id, shared), patterns, batch.settings[1:], batch.is_classic, shapes


def _links(batches: list[Batch]) -> Links:
    worlds = [batch.world for batch in batches]
    sides, starts, rows = map(np.concatenate, zip(*(world.patches[:3] for world in worlds), strict=True))
    return Links(
        poses=poses_of(worlds),
        ranges=np.array([world.link_range for world in worlds]),
        depths=np.array([world.link_depth for world in worlds]),
        keys=np.array([batch.settings.key for batch in batches], np.uint64),
        sizes=np.array([batch.replicates.sizes for batch in batches]),
        first_replicates=np.array([batch.replicates.first_replicate for batch in batches]),
        patches=Patches(sides, starts, rows),
        longest_relays=np.array([world.patches.longest_relay for world in worlds]),
        first_patches=np.cumsum([0, *(len(world.patches.sides) for world in worlds)]),
    )


def _traced(batches: list[Batch], solids: Solids | None) -> Iterator[Scores]:
    """In one call, as each gives up the GIL, and getting that back can take longer than a cell of a map."""
    first, count, links = batches[0], len(batches), _links(batches)
    world = first.world._replace(solids=solids or first.world.solids)
    memory, guides = _memory(first.settings.highest_order), first.replicates.guides
    bins = first.bins + 1 if first.bins else 0
    sums = Sums(
        columns=np.zeros((*links.sizes.shape, COLUMNS)),
        credits=np.zeros((count, STRATA, guides.shape[1] if first.learns else 0)),
        histogram=np.zeros((count, 2, bins)),
        histogram_moments=np.zeros((count, STRATA, 2, 2, bins)),
        histogram_groups=np.zeros((count, GROUPS, bins)),
        arrivals=np.zeros((count, first.settings.image.cells)),
        arrival_moments=np.zeros((count, STRATA, 2, first.settings.image.cells)),
    )
    if first.is_classic:
        entry_points.trace_links(memory.waves[0], None, world, first.settings, guides, links, sums)
    else:
        entry_points.trace_links(None, memory, world, first.settings, guides, links, sums)
    are_clear = np.zeros(count, bool)
    if any(batch.is_first for batch in batches):
        are_clear = first_hits(world.solids, links.poses[:, 1, :3], links.poses[:, 0, :3])[0] >= 1
    are_dark = ~are_clear & ~sums.columns[..., LARGEST].any(axis=(1, 2)) & (not first.is_classic)
    for row, batch in enumerate(batches):
        may_be_sealed = batch.is_first and are_dark[row]
        yield Scores(
            sums=sums.columns[row],
            credits=sums.credits[row],
            histogram_moments=sums.histogram_moments[row],
            histogram_groups=sums.histogram_groups[row],
            arrival_moments=sums.arrival_moments[row],
            direct_path_is_clear=bool(are_clear[row]),
            is_sealed=bool(
                may_be_sealed
                and _is_sealed(batch.world._replace(solids=world.solids), memory, batch.settings.key)
            ),
        )


def trace(batches: list[Batch], solids: Solids | None = None) -> list[Scores]:
    return [scores for _, alike in groupby(batches, _kind) for scores in _traced(list(alike), solids)]


def warm_up(is_classic: bool = False) -> None:
    """Compile or load the kernels, so that no point is charged for it."""
    source, sink = (Terminal((0.0, y, 0.0), 0.0, 0.0, "uniform", 1.0) for y in (0.0, 1.0))
    world = pack(Scene(Air(0.0, 0.0, 0.0, 0.0, 0.0, 0.0), source, sink, 1.0, Site(), Surfaces()))
    settings = Settings(key_of(0), 1, 1, 0.0, 1.0)
    nothing = Replicates(np.zeros((0, STRATA), np.int64), 0, np.zeros((STRATA, 0), np.float32))
    trace([Batch(world, settings, nothing, is_classic, is_first=True)])
    if not is_classic:
        _is_sealed(world, _memory(1), settings.key)
