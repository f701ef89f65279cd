"""The unit of work that a thread or a cluster's worker runs: some replicates of one or more points."""

import hashlib
import threading
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mcpt.estimation.probing import first_hits
from mcpt.scene.air import Air
from mcpt.scene.curves import Array
from mcpt.scene.link import Scene, Terminal
from mcpt.scene.site import Site
from mcpt.scene.surfaces import Surfaces
from mcpt.transport import kernel
from mcpt.transport.estimators.memory import Memory, new_memory
from mcpt.transport.kernel import Replicates, Sums
from mcpt.transport.packing import pack
from mcpt.transport.strata import STRATA, Settings
from mcpt.transport.tallies import COLUMNS, GROUPS, LARGEST
from mcpt.transport.world import Solids, World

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
    direct_path_is_clear: bool = False
    is_sealed: bool = False


@lru_cache(maxsize=256)
def key_of(seed: int) -> np.uint64:
    return np.uint64(int.from_bytes(hashlib.sha256(seed.to_bytes(8)).digest()[:8]))


def _memory(highest_order: int) -> Memory:
    if not hasattr(_per_thread, "memory"):
        _per_thread.memory = lru_cache(maxsize=1)(new_memory)
    memory: Memory = _per_thread.memory(highest_order)
    return memory


def _is_sealed(world: World, memory: Memory, key: np.uint64) -> bool:
    """Whether just one of the terminals has no way out."""
    source, sink = (
        kernel.reaches_sky(memory.waves[0], world.solids, end.position, _ESCAPE_BOUNCES, key)
        for end in (world.transmitter, world.receiver)
    )
    return source != sink


def _traced(batch: Batch) -> Scores:
    world, settings, memory = batch.world, batch.settings, _memory(batch.settings.highest_order)
    bins = batch.bins + 1 if batch.bins else 0
    sums = Sums(
        columns=np.zeros((*batch.replicates.sizes.shape, COLUMNS)),
        credits=np.zeros(batch.replicates.guides.shape if batch.learns else (STRATA, 0)),
        histogram=np.zeros((2, bins)),
        histogram_moments=np.zeros((STRATA, 2, 2, bins)),
        histogram_groups=np.zeros((GROUPS, bins)),
    )
    if batch.is_classic:
        kernel.trace_replicates(memory.waves[0], None, world, settings, batch.replicates, sums)
    else:
        kernel.trace_replicates(None, memory, world, settings, batch.replicates, sums)
    scores = Scores(sums.columns, sums.credits, sums.histogram_moments, sums.histogram_groups)
    if not batch.is_first:
        return scores
    ends = np.array([[world.receiver.position], [world.transmitter.position]])
    is_clear = bool(first_hits(world.solids, *ends)[0][0] >= 1)
    is_dark = not (is_clear or batch.is_classic or sums.columns[..., LARGEST].any())
    return scores._replace(
        direct_path_is_clear=is_clear, is_sealed=is_dark and _is_sealed(world, memory, settings.key)
    )


def trace(batches: list[Batch], solids: Solids | None = None) -> list[Scores]:
    if solids is not None:
        batches = [batch._replace(world=batch.world._replace(solids=solids)) for batch in batches]
    return list(map(_traced, batches))


def warm_up(is_classic: bool = False) -> None:
    """Compile or load the kernels, so that no point is charged for it."""
    source, sink = (Terminal((0.0, y, 0.0), 0.0, 0.0, "uniform", 1.0) for y in (0.0, 1.0))
    world = pack(Scene(Air(0.0, 0.0, 0.0, 0.0, 0.0, 0.0), source, sink, 1.0, Site(), Surfaces()))
    settings = Settings(key_of(0), 1, 1, 0.0, 1.0)
    nothing = Replicates(np.zeros((0, STRATA), np.int64), 0, np.zeros((STRATA, 0), np.float32))
    trace([Batch(world, settings, nothing, is_classic, is_first=True)])
    if not is_classic:
        _is_sealed(world, _memory(1), settings.key)
