"""The unit of work that a thread or a cluster's worker runs: some replicates of one or more links."""

import hashlib
import threading
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcpt.kernel import entry_points
from mcpt.kernel.entry_points import PackedLinks, Replicates, Sums
from mcpt.kernel.integrators.memory import Memory, new_memory
from mcpt.kernel.settings import STRATA, KernelSettings
from mcpt.kernel.simd.compiling import OPTIONAL_UNITS
from mcpt.kernel.tallies import COLUMNS, FIRST_GROUP_BIN, GROUPS, LARGEST, NO_GROUPS, PARTS, SIZE
from mcpt.kernel.world import Patches, Solids, World
from mcpt.model.arrays import Array, Bools
from mcpt.packing.links import Bundle
from mcpt.sampling.probing import first_hits

NO_GUIDES = np.zeros((STRATA, 0), np.float32)
_ESCAPE_BOUNCES = 2048  # of a wave, so that an opening of 1e-5 of the walls is met five times
_per_thread = threading.local()


class Batch(NamedTuple):
    """One call of the kernel. Each gives up the GIL, and getting that back can outlast a cell of a map."""

    world: World  # without its solids where the task shares them
    settings: KernelSettings
    guides: NDArray[np.float32]  # by stratum
    links: PackedLinks
    replicates: Replicates
    is_classic: bool = False
    learns: bool = False


class Scores(NamedTuple):
    """Of a batch. Arrays have one row per link."""

    sums: Sums
    direct_path_is_clear: Bools  # these two are found with a link's first replicate
    is_sealed: Bools


def key_of(seed: int) -> int:
    """64 well-mixed bits. A seed may have a cell's number above its own 64."""
    digest = hashlib.sha256(seed.to_bytes(8 if seed < 2**64 else 16)).digest()
    return int.from_bytes(digest[:8])


def packed_links(bundle: Bundle, rows: list[int], patches: list[Patches]) -> PackedLinks:
    """Some links of a bundle, each with its patches."""
    sides, starts, numbers = map(np.concatenate, zip(*(own[:3] for own in patches), strict=True))
    return PackedLinks(
        poses=bundle.poses[rows],
        ranges=bundle.links.ranges[rows],
        depths=bundle.links.optical_depths[rows],
        patches=Patches(sides, starts, numbers),
        first_patches=np.cumsum([0, *(len(own.sides) for own in patches)]),
        longest_relays=np.array([own.longest_relay for own in patches]),
    )


def _memory(highest_order: int, is_polarised: bool) -> Memory:
    if not hasattr(_per_thread, "memory"):
        _per_thread.memory = lru_cache(maxsize=2)(new_memory)
    memory: Memory = _per_thread.memory(highest_order, is_polarised)
    return memory


def _is_sealed(solids: Solids, poses: Array, memory: Memory, key: np.uint64) -> bool:
    """Whether just one of a link's terminals has no way out."""
    source, sink = (
        entry_points.reaches_sky(memory.waves[0], solids, (x, y, z), _ESCAPE_BOUNCES, key)
        for x, y, z in poses[:, :3].tolist()
    )
    return source != sink


def _empty_sums(batch: Batch) -> Sums:
    binnings, count = batch.settings.binnings, len(batch.replicates.keys)
    bins = int(binnings[:, PARTS] @ binnings[:, SIZE])
    group_bins = int(binnings[binnings[:, FIRST_GROUP_BIN] != NO_GROUPS, SIZE].sum())
    return Sums(
        columns=np.zeros((*batch.replicates.sizes.shape, COLUMNS)),
        second_moments=np.zeros((count, STRATA, batch.guides.shape[1] if batch.learns else 0)),
        bins=np.zeros(bins),
        bin_moments=np.zeros((count, STRATA, 2, bins)),
        bin_groups=np.zeros((count, GROUPS, group_bins)),
    )


def _traced(batch: Batch, solids: Solids | None) -> Scores:
    world, links = batch.world._replace(solids=solids or batch.world.solids), batch.links
    is_polarised = bool(world.matrices.size)
    for unit in OPTIONAL_UNITS if is_polarised else ():
        unit.load()
    memory, sums = _memory(batch.settings.highest_order, is_polarised), _empty_sums(batch)
    entry_points.trace_links(
        batch.is_classic, memory, world, batch.settings, batch.guides, links, batch.replicates, sums
    )
    are_first = batch.replicates.first_numbers == 0
    are_clear, are_sealed = np.zeros((2, len(are_first)), bool)
    if are_first.any():
        are_clear = first_hits(world.solids, links.poses[:, 1, :3], links.poses[:, 0, :3])[0] >= 1
    if not batch.is_classic:
        are_dark = are_first & ~are_clear & ~sums.columns[..., LARGEST].any(axis=(1, 2))
        for row in np.flatnonzero(are_dark).tolist():
            are_sealed[row] = _is_sealed(world.solids, links.poses[row], memory, batch.replicates.keys[row])
    return Scores(sums, are_clear, are_sealed)


def trace(batches: list[Batch], solids: Solids | None = None) -> list[Scores]:
    return [_traced(batch, solids) for batch in batches]
