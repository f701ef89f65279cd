"""The functions that Python calls."""

from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcpt.kernel import probes, uniforms
from mcpt.kernel.geometry import enclosure, hits
from mcpt.kernel.guides import GuideTable
from mcpt.kernel.integrators import classic, daylight, long_paths, short_paths
from mcpt.kernel.integrators.daylight import PackedSky
from mcpt.kernel.integrators.memory import Memory
from mcpt.kernel.probes import Lighting, Outlines, ProbeResults
from mcpt.kernel.settings import LONG, SHORT_STRATA, STRATA, KernelSettings, Stream
from mcpt.kernel.simd.compiling import entry_point, inline
from mcpt.kernel.simd.vectors import Triple
from mcpt.kernel.tallies import CUT_OFF, GROUPS, Tally, move_bins
from mcpt.kernel.wave import POSITION, WAVE_PHOTONS, WEIGHT, Wave
from mcpt.kernel.world import PATCH_ROWS, PackedTerminal, Patches, Solids, Table, World

Array = NDArray[np.float64]
Array2 = Annotated[Array, 2]
Array3 = Annotated[Array, 3]
Array4 = Annotated[Array, 4]

_PHOTONS_THAT_TEACH = 4096  # of a replicate; more would teach the guide little, and slow the kernel


class PackedLinks(NamedTuple):
    """Links through one world, which differ in no more than this. Arrays have one row per link."""

    poses: Array3  # (link, terminal, 10): its position, its axis, whether it faces the other, and its field
    ranges: Array  # metres
    depths: Array  # optical
    patches: Patches  # of all links, end to end
    first_patches: NDArray[np.int64]  # and one past the end
    longest_relays: NDArray[np.int64]


class Replicates(NamedTuple):
    """What to trace on each link."""

    keys: NDArray[np.uint64]  # of its random numbers
    first_numbers: NDArray[np.int64]  # of its first replicate here, in its whole run
    sizes: Annotated[NDArray[np.int64], 3]  # (link, replicate, stratum): photons


class Sums(NamedTuple):
    """What the kernel adds to. Arrays have one row per link."""

    columns: Array4  # (link, replicate, stratum, column of the tally)
    second_moments: Array3  # (link, stratum, cell of the guide)
    bins: Array  # (bin), to work in
    bin_moments: Array4  # (link, stratum, 2, bin): the sums over replicates of the mean and of its square
    bin_groups: Array3  # (link, group, bin)


@inline
def _posed(terminal: PackedTerminal, pose: Array) -> PackedTerminal:
    position, axis, faces_other = (pose[0], pose[1], pose[2]), (pose[3], pose[4], pose[5]), pose[6] > 0
    return PackedTerminal(
        position,
        axis,
        terminal.exponent,
        terminal.peak,
        terminal.edge,
        terminal.width,
        terminal.table,
        faces_other,
        (pose[7], pose[8], pose[9]),
        terminal.polarised,
    )


@inline
def _world_of(link: int, links: PackedLinks, world: World) -> World:
    first, last, every = links.first_patches[link], links.first_patches[link + 1], links.patches
    rows = every.rows[first * PATCH_ROWS : last * PATCH_ROWS]
    return World(
        _posed(world.transmitter, links.poses[link, 0]),
        _posed(world.receiver, links.poses[link, 1]),
        world.medium,
        world.solids,
        world.mirrors,
        links.ranges[link],
        links.depths[link],
        Patches(every.sides[first:last], every.starts[first:last], rows, links.longest_relays[link]),
        world.glints,
        world.matrices,
    )


@entry_point
def trace_links(
    is_classic: bool,
    memory: Memory,
    world: World,
    settings: KernelSettings,
    guides: Table,
    links: PackedLinks,
    replicates: Replicates,
    sums: Sums,
) -> None:
    """`guides` has a row for each stratum."""
    for link, stratum, replicate in np.ndindex(len(replicates.keys), STRATA, replicates.sizes.shape[1]):
        own, size = _world_of(link, links, world), int(replicates.sizes[link, replicate, stratum])
        number = replicates.first_numbers[link] + replicate
        key = uniforms.subkey(np.uint64(replicates.keys[link]), number * STRATA + stratum)
        tally = Tally(sums.columns[link, replicate, stratum], sums.bins, settings.binnings, own.link_range)
        for first in range(0, size, WAVE_PHOTONS):
            photons, stream = min(WAVE_PHOTONS, size - first), Stream(key, first)
            cells = sums.second_moments.shape[2] if first < _PHOTONS_THAT_TEACH else 0
            guide = GuideTable(guides[stratum], sums.second_moments[link, stratum, :cells])
            if settings.longest_subpath == 0:
                tally.sums[CUT_OFF] += photons if stratum == LONG else 0
            elif is_classic:
                classic.trace_wave(memory.waves[0], photons, own, guide, settings, stream, tally)
            elif stratum == LONG:
                long_paths.trace_wave(memory, photons, own, guide, settings, stream, tally)
            else:
                short_paths.trace_wave(
                    memory, photons, SHORT_STRATA[stratum], own, guide, settings, stream, tally
                )
        if size:
            move_bins(tally, size, sums.bin_moments[link, stratum], sums.bin_groups[link, number % GROUPS])


@entry_point
def trace_daylight(
    wave: Wave, world: World, sky: PackedSky, rays: Table, key: np.uint64, scores: Array2
) -> None:
    """Adds to each ray's scores. The world's terminals play no part."""
    for first in range(0, rays.shape[1], WAVE_PHOTONS):
        daylight.trace_wave(wave, world, sky, rays, first, key, scores)


@entry_point
def fit_patches(
    outlines: Outlines,
    ends: tuple[PackedTerminal, PackedTerminal],
    poses: Array3,
    airs: Array2,
    roles: Annotated[NDArray[np.bool_], 2],
    solids: Solids,
    wave: Wave,
    found: ProbeResults,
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
    hits.find_hits(wave, POSITION, WEIGHT, False, solids)


@entry_point
def reaches_sky(wave: Wave, solids: Solids, position: Triple, bounces: int, key: np.uint64) -> bool:
    return enclosure.reaches_sky(wave, solids, position, bounces, key)
