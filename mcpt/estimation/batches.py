"""The unit of work that a thread or a cluster's worker runs."""

import hashlib
import threading
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcpt.scene.curves import Array
from mcpt.scene.link import Air, Scene, Terminal
from mcpt.scene.site import Site
from mcpt.transport import kernel, wave
from mcpt.transport.estimators import guiding
from mcpt.transport.packing import pack
from mcpt.transport.strata import REPLICATE, STRATUM, Settings
from mcpt.transport.tallies import COLUMNS
from mcpt.transport.world import World

_per_thread = threading.local()


class Batch(NamedTuple):
    world: World
    settings: Settings
    strata: NDArray[np.void]
    replicates: NDArray[np.void]
    bins: int = 0
    checks_direct_path: bool = False


class Scores(NamedTuple):
    sums: Array
    histogram_moments: Array
    direct_path_is_clear: bool


def key_of(seed: int) -> np.uint64:
    return np.uint64(int.from_bytes(hashlib.sha256(seed.to_bytes(8)).digest()[:8]))


def _is_clear(memory: wave.Wave, world: World) -> bool:
    origin = wave.PHOTON_RAY + wave.ORIGIN
    memory[0, origin : origin + 3].T[:] = world.receiver.position
    memory[0, wave.TARGET : wave.TARGET + 3].T[:] = world.transmitter.position
    memory[0, wave.WEIGHT] = 1
    return kernel.first_hits(memory[:1], world.solids) >= 1


def trace(batch: Batch) -> Scores:
    if not hasattr(_per_thread, "wave"):
        _per_thread.wave = wave.new_wave()
    memory = _per_thread.wave
    columns = batch.bins + 1 if batch.bins else 0
    sums, moments = np.zeros((len(batch.replicates), COLUMNS)), np.zeros((len(batch.strata), 2, 2, columns))
    world, guides, histogram = batch.world, guiding.new_guides(), np.zeros((2, columns))
    kernel.trace_replicates(
        memory, guides, world, batch.settings, batch.strata, batch.replicates, sums, histogram, moments
    )
    return Scores(sums, moments, batch.checks_direct_path and _is_clear(memory, world))


def warm_up() -> None:
    """Compile or load the kernels, so that no point is charged for it."""
    ends = [Terminal((0.0, y, 0.0), 0.0, 0.0, "uniform", 1.0) for y in (0.0, 1.0)]
    world = pack(Scene(Air(0.0, 0.0, 0.0, 0.0, 0.0, 0.0), ends[0], ends[1], 1.0, Site()))
    settings = Settings(key_of(0), 1, 0.0, 1.0)
    trace(Batch(world, settings, np.zeros(1, STRATUM), np.zeros(0, REPLICATE), 0, True))
