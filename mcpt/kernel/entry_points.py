"""The functions that Python calls."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcpt.kernel import probes, uniforms
from mcpt.kernel.geometry import enclosure, hits
from mcpt.kernel.guides import Guide
from mcpt.kernel.integrators import classic, long_paths, short_paths
from mcpt.kernel.integrators.memory import Memory
from mcpt.kernel.probes import Found, Lighting, Outlines
from mcpt.kernel.settings import LONG, SHORT_STRATA, STRATA, Settings, Stream
from mcpt.kernel.simd.compiling import entry_point, inline
from mcpt.kernel.simd.vectors import Triple
from mcpt.kernel.tallies import CUT_OFF, GROUPS, Tally
from mcpt.kernel.wave import ORIGIN, WAVE_PHOTONS, WEIGHT, Wave
from mcpt.kernel.world import PATCH_ROWS, End, Patches, Solids, World

Array = NDArray[np.float64]

_PHOTONS_CREDITED = 4096  # of a replicate; more would teach the guide little, and slow the kernel


class Replicates(NamedTuple):
    """Some replicates of one point."""

    sizes: NDArray[np.int64]  # photons by replicate and stratum
    first_replicate: int  # its number in the point's whole run
    guides: NDArray[np.float32]  # by stratum


class Links(NamedTuple):
    """Several links through one world, which differ in no more than this. Arrays have one row per link."""

    poses: Array  # by terminal: its position, its axis, and whether it faces the other
    ranges: Array
    depths: Array
    keys: NDArray[np.uint64]
    sizes: NDArray[np.int64]
    first_replicates: NDArray[np.int64]
    patches: Patches  # of all links, end to end
    first_patches: NDArray[np.int64]  # and one past the end
    longest_relays: NDArray[np.int64]


class Sums(NamedTuple):
    """Of one link, or with a row for each."""

    columns: Array  # by replicate, stratum and column of the tally
    credits: Array  # by stratum and cell of its guide
    histogram: Array  # to work in
    histogram_moments: Array  # by stratum, the sums over replicates of the histogram and of its square
    histogram_groups: Array
    arrivals: Array  # likewise
    arrival_moments: Array


@inline
def _move_histogram(histogram: Array, photons: int, moments: Array, group: Array) -> None:
    for part in range(2):
        for time_bin in range(histogram.shape[1]):
            mean = histogram[part, time_bin] / photons
            moments[0, part, time_bin] += mean
            moments[1, part, time_bin] += mean * mean
            group[time_bin] += mean
            histogram[part, time_bin] = 0


@inline
def _move_arrivals(arrivals: Array, photons: int, moments: Array) -> None:
    for cell in range(len(arrivals)):
        mean, arrivals[cell] = arrivals[cell] / photons, 0
        moments[0, cell] += mean
        moments[1, cell] += mean * mean


@inline
def _trace_replicates(
    wave: Wave | None,
    memory: Memory | None,
    world: World,
    settings: Settings,
    replicates: Replicates,
    sums: Sums,
) -> None:
    for stratum in range(STRATA):
        for replicate in range(len(replicates.sizes)):
            size = replicates.sizes[replicate, stratum]
            key = uniforms.subkey(settings.key, (replicates.first_replicate + replicate) * STRATA + stratum)
            tally = Tally(
                sums.columns[replicate, stratum],
                sums.histogram,
                settings.bin_length,
                world.link_range,
                sums.arrivals,
                settings.image,
            )
            for first in range(0, size, WAVE_PHOTONS):
                photons, stream = min(WAVE_PHOTONS, size - first), Stream(key, first)
                credited = sums.credits.shape[1] if first < _PHOTONS_CREDITED else 0
                guide = Guide(replicates.guides[stratum], sums.credits[stratum, :credited])
                if settings.longest_walk == 0:
                    tally.sums[CUT_OFF] += photons if stratum == LONG else 0
                    continue
                if wave is not None:
                    classic.trace_wave(wave, photons, world, guide, settings, stream, tally)
                if memory is not None:
                    if stratum == LONG:
                        long_paths.trace_wave(memory, photons, world, guide, settings, stream, tally)
                    else:
                        events = SHORT_STRATA[stratum]
                        short_paths.trace_wave(memory, photons, events, world, guide, settings, stream, tally)
            if size:
                group = sums.histogram_groups[(replicates.first_replicate + replicate) % GROUPS]
                _move_histogram(sums.histogram, size, sums.histogram_moments[stratum], group)
                _move_arrivals(sums.arrivals, size, sums.arrival_moments[stratum])


@inline
def _posed(end: End, pose: Array) -> End:
    position, axis = (pose[0], pose[1], pose[2]), (pose[3], pose[4], pose[5])
    return End(position, axis, end.exponent, end.peak, end.edge, end.width, end.table, pose[6] > 0)


@entry_point
def trace_links(
    wave: Wave | None,
    memory: Memory | None,
    world: World,
    settings: Settings,
    guides: NDArray[np.float32],
    links: Links,
    sums: Sums,
) -> None:
    """The classic estimator is given a wave, and the other its memory. Numba compiles the two apart."""
    for link in range(len(links.keys)):
        source, sink = (
            _posed(world.transmitter, links.poses[link, 0]),
            _posed(world.receiver, links.poses[link, 1]),
        )
        first, last, every = links.first_patches[link], links.first_patches[link + 1], links.patches
        rows = every.rows[first * PATCH_ROWS : last * PATCH_ROWS]
        _trace_replicates(
            wave,
            memory,
            World(
                source,
                sink,
                world.medium,
                world.solids,
                world.mirrors,
                links.ranges[link],
                links.depths[link],
                Patches(every.sides[first:last], every.starts[first:last], rows, links.longest_relays[link]),
                world.glints,
            ),
            Settings(
                links.keys[link],
                settings.longest_walk,
                settings.highest_order,
                settings.survival_threshold,
                settings.bin_length,
                settings.image,
            ),
            Replicates(links.sizes[link], links.first_replicates[link], guides),
            Sums(
                sums.columns[link],
                sums.credits[link],
                sums.histogram[link],
                sums.histogram_moments[link],
                sums.histogram_groups[link],
                sums.arrivals[link],
                sums.arrival_moments[link],
            ),
        )


@entry_point
def fit_patches(
    outlines: Outlines,
    ends: tuple[End, End],
    poses: Array,
    airs: Array,
    roles: NDArray[np.bool_],
    solids: Solids,
    wave: Wave,
    found: Found,
) -> int:
    """For links that differ only in the rows of these arrays. Returns how many patches were found.

    `airs` has the last four entries of a `Lighting`, and `roles` says which of them to try.
    """
    count = 0
    for link in range(len(poses)):
        source, sink, air = _posed(ends[0], poses[link, 0]), _posed(ends[1], poses[link, 1]), airs[link]
        for role in range(probes.ROLES):
            if roles[link, role]:
                first = sink if role == probes.FROM_RECEIVER else source
                lighting = Lighting(role, first, sink, air[0], air[1], air[2], air[3])
                count = probes.fit_patches(outlines, lighting, link, solids, wave, found, count)
    return count


@entry_point
def first_hits(wave: Wave, solids: Solids) -> None:
    """Trace the weighted photons from their origin to TARGET."""
    hits.find_hits(wave, ORIGIN, WEIGHT, False, solids)


@entry_point
def reaches_sky(wave: Wave, solids: Solids, position: Triple, bounces: int, key: np.uint64) -> bool:
    return enclosure.reaches_sky(wave, solids, position, bounces, key)
