"""The unit of work that a thread or a cluster's worker runs: some replicates of one or more points."""

import hashlib
import threading
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcpt.estimation.probing import first_hits
from mcpt.estimation.strata import CLASSES, WAYS
from mcpt.scene.air import Air
from mcpt.scene.curves import Array
from mcpt.scene.link import Scene, Terminal
from mcpt.scene.site import Site
from mcpt.transport import kernel, wave
from mcpt.transport.estimators import guiding, learning, vertex_cache
from mcpt.transport.geometry.skyline import no_skylines
from mcpt.transport.optics.tables import NO_TABLE
from mcpt.transport.packing import NO_IMAGES, pack, pack_medium
from mcpt.transport.strata import EITHER, STRATUM, Settings
from mcpt.transport.tallies import COLUMNS, CUT_OFF, LARGEST
from mcpt.transport.world import DIFFUSE_FRACTION, NO_FACE, REFLECTANCE, End, Solids, World

_VACUUM = Air(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
_ESCAPE_BOUNCES = 12
_per_thread = threading.local()


class Batch(NamedTuple):
    world: World  # without its solids where the task shares them
    settings: Settings
    strata: NDArray[np.void]
    sizes: NDArray[np.int64]  # (replicate, stratum)
    first_number: int
    is_classic: bool = False
    bins: int = 0
    checks_direct_path: bool = False
    checks_enclosure: bool = False


class Scores(NamedTuple):
    sums: Array  # (replicate, stratum, column)
    histogram_moments: Array
    direct_path_is_clear: bool = False
    is_sealed: bool = False


@lru_cache(maxsize=256)
def key_of(seed: int) -> np.uint64:
    return np.uint64(int.from_bytes(hashlib.sha256(seed.to_bytes(8)).digest()[:8]))


class _Memory:
    """What one thread's kernel works in."""

    def __init__(self) -> None:
        self.wave, self.guides = wave.new_wave(), guiding.new_guides()
        self.maps = learning.new_maps(CLASSES * WAYS)
        self.workspace = lru_cache(maxsize=2)(vertex_cache.new_workspace)


def _run(batches: list[Batch]) -> list[tuple[Array, Array]]:
    """All is made ready first, as Python is slow in the caches that a kernel leaves behind."""
    if not hasattr(_per_thread, "memory"):
        _per_thread.memory = _Memory()
    memory, calls = _per_thread.memory, []
    for batch in batches:
        columns = batch.bins + 1 if batch.bins else 0
        sums, moments = np.zeros((*batch.sizes.shape, COLUMNS)), np.zeros((len(batch.strata), 2, 2, columns))
        space = None if batch.is_classic else memory.workspace(batch.settings.max_order)
        calls.append((
            memory.wave, space, memory.guides, memory.maps, batch.world, batch.settings, batch.strata,
            batch.sizes, batch.first_number, sums, np.zeros((2, columns)), moments,
        ))  # fmt: skip
    for arguments in calls:
        kernel.trace_replicates(*arguments)
    return [(sums, moments) for *_, sums, _, moments in calls]


def _whitened(solids: Solids) -> Solids:
    if getattr(_per_thread, "faces", None) is not solids.faces:
        faces = solids.faces.copy()
        faces[[REFLECTANCE, DIFFUSE_FRACTION], NO_FACE + 1 :] = 1
        _per_thread.faces, _per_thread.whitened = solids.faces, faces
    return solids._replace(faces=_per_thread.whitened)


def _is_enclosed(end: End, batch: Batch) -> bool:
    """Whether a wave of photons that leaves in all directions, among white walls, loses none to the sky."""
    lamp = end._replace(
        exponent=0.0, peak=0.25 / np.pi, edge=2.0, table=NO_TABLE, images=NO_IMAGES, slivers=0
    )
    world = World(lamp, lamp, pack_medium(_VACUUM), _whitened(batch.world.solids), True, 1.0)
    never_scoring = np.zeros(1, STRATUM)
    never_scoring[["first_order", "last_order"]], never_scoring["events"] = (2 * _ESCAPE_BOUNCES,) * 2, EITHER
    settings, sizes = batch.settings._replace(max_order=_ESCAPE_BOUNCES), np.array([[wave.WAVE_PHOTONS]])
    ((sums, _),) = _run([Batch(world, settings, never_scoring, sizes, 0, batch.is_classic)])
    return bool(sums[0, 0, CUT_OFF] > wave.WAVE_PHOTONS - 0.5)


def _checked(batch: Batch, sums: Array, moments: Array) -> Scores:
    world, is_clear, is_sealed = batch.world, False, False
    if batch.checks_direct_path:
        ends = np.array([[world.receiver.position], [world.transmitter.position]])
        is_clear = bool(first_hits(world.solids, *ends)[0][0] >= 1)
    if batch.checks_enclosure and not is_clear and not np.count_nonzero(sums[..., LARGEST]):
        is_sealed = _is_enclosed(world.receiver, batch) != _is_enclosed(world.transmitter, batch)
    return Scores(sums, moments, is_clear, is_sealed)


def trace(batches: list[Batch], solids: Solids | None = None) -> list[Scores]:
    if solids is not None:
        solids = solids._replace(skylines=no_skylines())
        batches = [batch._replace(world=batch.world._replace(solids=solids)) for batch in batches]
    return [_checked(batch, *outcome) for batch, outcome in zip(batches, _run(batches), strict=True)]


def warm_up(is_classic: bool = False) -> None:
    """Compile or load the kernels, so that no point is charged for it."""
    ends = [Terminal((0.0, y, 0.0), 0.0, 0.0, "uniform", 1.0) for y in (0.0, 1.0)]
    world = pack(Scene(_VACUUM, ends[0], ends[1], 1.0, Site()))
    sizes = np.zeros((0, 1), np.int64)
    settings, stratum = Settings(key_of(0), 1, 0.0, 1.0), np.zeros(1, STRATUM)
    trace([Batch(world, settings, stratum, sizes, 0, is_classic, checks_direct_path=True)])
