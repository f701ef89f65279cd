"""Finds relays: paths between the terminals by two or more mirrors, of which the first is small.

Beamlets leave one terminal toward points on the small mirrors. Each is passed on to every mirror that its
lobe reaches, however small or far off its centre, and is tried against the other terminal. A beamlet stands
for a cell of the first mirror, so all lobes are widened by that cell. The figures are rough, and only steer.
"""

from typing import Any, NamedTuple

import numpy as np

from mcpt.kernel.probes import ACROSS, ALONG, FRONT, HALF_LENGTH, HALF_WIDTH, IS_TWO_SIDED, MIDDLE, SURFACE
from mcpt.kernel.world import REDUCED_RATE, SPECULAR_EXPONENT, Solids, World
from mcpt.model.arrays import Array, Indices, Position
from mcpt.model.scene import Scene, Terminal
from mcpt.model.site import Site
from mcpt.model.surfaces import Surfaces
from mcpt.packing.packer import Packer, kept
from mcpt.packing.solids import pack_solids
from mcpt.sampling.probing import first_hits
from mcpt.sampling.reflectors import candidates, glints
from mcpt.sampling.reflectors.candidates import Candidates

LONGEST = 5  # mirrors
_MOST_MIRRORS, _MOST_BEAMLETS, _MOST_RELAYS = 256, 1024, 32
_LARGEST_FIRST = 0.05  # steradians; the rays that list the mirrors meet larger ones
_POINTS, _POINTS_FURTHER_ON = 32, 4  # on a mirror, from the terminal and from each beamlet
_LOBE_WIDTHS = 5.0  # beyond so many, a lobe reaches nothing


class Relays(NamedTuple):
    """One row for each mirror of each relay."""

    relay: Indices
    side: Indices  # twice the face's number, and 1 more for its back
    outline: Array  # from the origin
    light: Array  # of the whole relay, as `fitting` measures it
    centres: Array  # (row, 2): where the light passes, along the outline and across it
    widths: Array
    is_wide: Any  # whether the mirror is wider than the lobe's spot on it


class _Beamlets(NamedTuple):
    """As they leave their last mirror."""

    points: Array
    ways: Array
    power: Array  # without the air's extinction
    length: Array  # from the terminal
    cell: Array  # the square of the angle at the terminal that each stands for
    lobe: Array  # the square of the angle by which the last mirror spreads light
    sides: Indices  # (beamlet, mirror met): twice its row, and 1 more for its back
    places: Array  # (beamlet, mirror met, 2)

    def at(self, rows: Any) -> "_Beamlets":
        return _Beamlets._make(column[rows] for column in self)

    def spread(self, distances: Array) -> Array:
        """The variance of the angle, toward points that far on."""
        return self.lobe + self.cell * ((self.length + distances) / distances) ** 2


def _part(rows: Array, first: int) -> Array:
    return rows[:, first : first + 3]


def _points_at(outline: Array, places: Array) -> Array:
    """A place is in metres from an outline's middle, along it and across it."""
    along, across = _part(outline, ALONG) * places[:, :1], _part(outline, ACROSS) * places[:, 1:]
    return _part(outline, MIDDLE) + along + across


def _dot(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("...i,...i", first, second))


def _toward(starts: Array, ends: Array) -> tuple[Array, Array]:
    distances = np.linalg.norm(ends - starts, axis=-1) + 1e-30
    return (ends - starts) / distances[..., None], distances


def _sent(beamlets: _Beamlets, ways: Array, distances: Array) -> Array:
    """The power per area that each sends that way."""
    variances = beamlets.spread(distances)
    lobes = np.exp((_dot(beamlets.ways, ways) - 1) / variances) / (2 * np.pi * variances)
    return np.asarray(beamlets.power * lobes / distances**2)


def _pattern(terminal: Terminal, ways: Array) -> Array:
    return np.array(list(map(terminal.density_at, np.clip(1 - ways @ terminal.axis, 0, 2).tolist())))


def _lattice(count: int) -> Array:
    """Even points in the unit square."""
    steps = np.arange(count) + 0.5
    return np.column_stack([steps / count, steps * (5**0.5 - 1) / 2 % 1])


def _landed(
    before: _Beamlets, rows: Indices, places: Array, power: Array, mirror: Candidates, solids: Solids
) -> _Beamlets:
    """Those that reach these places on those mirrors, where they bring `power` but for the cosine."""
    outline = mirror.rows[rows]
    points = _points_at(outline, places)
    ways, distances = _toward(before.points, points)
    rises, surfaces = _dot(ways, _part(outline, FRONT)), outline[:, SURFACE].astype(np.int64)
    power = power * np.abs(rises) * glints.specular_reflectances(solids.surfaces, surfaces, np.abs(rises))
    is_lit = (power > 0) & ((rises < 0) | (outline[:, IS_TWO_SIDED] > 0))
    starts = before.points[is_lit]
    is_lit[is_lit] = first_hits(solids, starts, 2 * points[is_lit] - starts)[1] == mirror.faces[rows[is_lit]]
    clearance = -np.sign(rises) * (1e-6 + 4e-6 * np.abs(points).max(axis=1, initial=0))
    after = _Beamlets(
        points=points + _part(outline, FRONT) * clearance[:, None],
        ways=ways - 2 * rises[:, None] * _part(outline, FRONT),
        power=power,
        length=before.length + distances,
        cell=before.cell,
        lobe=1 / (solids.surfaces[SPECULAR_EXPONENT, surfaces].astype(float) + 1),
        sides=np.column_stack([before.sides, 2 * rows + (rises > 0)]),
        places=np.concatenate([before.places, places[:, None]], axis=1),
    )
    return _thinned(after.at(is_lit))


def _thinned(beamlets: _Beamlets) -> _Beamlets:
    """Even steps through the roots of their powers keep some of the faint ones."""
    if len(beamlets.power) <= _MOST_BEAMLETS:
        return beamlets
    roots = np.sqrt(beamlets.power)
    chances = np.minimum(roots * _MOST_BEAMLETS / roots.sum(), 1)
    is_kept = np.diff(np.floor(np.cumsum(chances)), prepend=0) > 0
    return beamlets._replace(power=beamlets.power / chances).at(is_kept)


def _launched(terminal: Terminal, start: Array, mirror: Candidates, solids: Solids) -> _Beamlets:
    halves = mirror.rows[:, [HALF_LENGTH, HALF_WIDTH]]
    ways, distances = _toward(start, _part(mirror.rows, MIDDLE))
    sizes = 4 * halves.prod(axis=1) / distances**2
    solid_angles = sizes * np.abs(_dot(ways, _part(mirror.rows, FRONT)))
    small = np.flatnonzero(solid_angles < _LARGEST_FIRST)
    rows, count = np.repeat(small, _POINTS), len(small) * _POINTS
    places = (2 * np.tile(_lattice(_POINTS), (len(small), 1)) - 1) * halves[rows]
    # A long thin mirror has its points far apart.
    cells = np.maximum(solid_angles / _POINTS, (2 * halves.max(axis=1) / distances / _POINTS) ** 2)
    nothing = np.zeros(count)
    at_terminal = _Beamlets(
        np.tile(start, (count, 1)),
        ways[rows],
        nothing,
        nothing,
        cells[rows] / 4,
        nothing,
        np.zeros((count, 0), np.int64),
        np.zeros((count, 0, 2)),
    )
    power = (_pattern(terminal, ways) * sizes / _POINTS)[rows]
    return _landed(at_terminal, rows, places, power, mirror, solids)


def _passed_on(beamlets: _Beamlets, mirror: Candidates, solids: Solids) -> _Beamlets:
    middles, halves = _part(mirror.rows, MIDDLE), mirror.rows[:, [HALF_LENGTH, HALF_WIDTH]]
    # By mirror and beamlet: how far along the beamlet the middle lies, and its square distance.
    ahead = middles @ beamlets.ways.T - _dot(beamlets.points, beamlets.ways)
    squares = (
        _dot(middles, middles)[:, None]
        - 2 * middles @ beamlets.points.T
        + _dot(beamlets.points, beamlets.points)
    )
    radii, cells = np.hypot(*halves.T)[:, None], _LOBE_WIDTHS * np.sqrt(beamlets.cell)
    reach = radii + cells * beamlets.length + ahead * (cells + _LOBE_WIDTHS * np.sqrt(beamlets.lobe))
    rows, numbers = np.nonzero((squares < ahead * ahead + reach * reach) & (ahead > -radii))
    is_another = rows != beamlets.sides[numbers, -1] // 2
    stride = len(rows) // (2 * _MOST_BEAMLETS) + 1
    rows, numbers = (np.repeat(own[is_another][::stride], _POINTS_FURTHER_ON) for own in (rows, numbers))
    before, outline = beamlets.at(numbers), mirror.rows[rows]
    # The points are drawn about where the beamlet meets the mirror's plane.
    offsets, rises = _part(outline, MIDDLE) - before.points, _dot(before.ways, _part(outline, FRONT))
    to_plane = np.abs(_dot(offsets, _part(outline, FRONT))) / (np.abs(rises) + 1e-3) + 1e-9
    met = before.ways * to_plane[:, None] - offsets
    centres = np.column_stack([_dot(met, _part(outline, ALONG)), _dot(met, _part(outline, ACROSS))])
    centres, widths = (
        np.clip(centres, -halves[rows], halves[rows]),
        (to_plane * np.sqrt(before.spread(to_plane)))[:, None],
    )
    first, last = np.arctan2(-halves[rows] - centres, widths), np.arctan2(halves[rows] - centres, widths)
    steps = np.tan(
        first + (last - first) * (np.outer(np.arange(len(rows)), [0.7548776662, 0.5698402910]) % 1)
    )
    places, areas = centres + widths * steps, (widths * (last - first) * (1 + steps**2)).prod(axis=1)
    points = _points_at(outline, places)
    power = _sent(before, *_toward(before.points, points)) * areas * stride / _POINTS_FURTHER_ON
    return _landed(before, rows, places, power, mirror, solids)


@kept(4)
def _from_terminal(
    packer: Packer, site: Site, surfaces: Surfaces, origin: Position, every: Candidates, terminal: Terminal
) -> tuple[Candidates, list[_Beamlets]]:
    """The mirrors that fill most of its view, and its beamlets after two of them, three, and so on."""
    solids, start = pack_solids(packer, site, surfaces, origin), np.subtract(terminal.position, origin)
    offsets, areas = (
        _part(every.rows, MIDDLE) - terminal.position,
        every.rows[:, HALF_LENGTH] * every.rows[:, HALF_WIDTH],
    )
    kept = candidates.greatest(areas / (_dot(offsets, offsets) + areas), _MOST_MIRRORS)
    mirror = Candidates(every.faces[kept], every.rows[kept])
    mirror.rows[:, MIDDLE : MIDDLE + 3] -= origin
    levels = [_launched(terminal, start, mirror, solids)]
    while len(levels) < LONGEST and len(levels[-1].power):
        levels.append(_passed_on(levels[-1], mirror, solids))
    return mirror, [level for level in levels[1:] if len(level.power)]


def _arrivals(beamlets: _Beamlets, terminal: Terminal, scene: Scene, world: World) -> Array:
    """The light that each brings to the other terminal."""
    end = np.subtract(terminal.position, scene.origin)
    ways, distances = _toward(beamlets.points, end)
    detours = beamlets.length + distances - world.link_range
    light = _sent(beamlets, ways, distances) * np.exp(-world.medium.layers[REDUCED_RATE].min() * detours)
    is_lit = _dot(beamlets.ways, ways) > 1 - _LOBE_WIDTHS**2 / 2 * beamlets.spread(distances)
    starts = beamlets.points[is_lit]
    is_clear = first_hits(world.solids, starts, np.broadcast_to(end, starts.shape))[0] >= 1
    light[is_lit] *= is_clear * _pattern(terminal, -ways[is_lit])
    return np.asarray(light * is_lit * world.link_range**2)


def _relay(beamlets: _Beamlets, light: Array, mirror: Candidates, number: int) -> Relays:
    """From the beamlets that have met the same mirrors."""
    rows, is_behind = np.divmod(beamlets.sides[0], 2)
    outline, centres = mirror.rows[rows], np.average(beamlets.places, 0, light)
    blur = np.average((beamlets.cell + beamlets.lobe / 4) * beamlets.length**2, weights=light)
    widths = np.sqrt(np.average((beamlets.places - centres) ** 2, 0, light) + blur)
    widths = np.minimum(1.5 * widths, 4 * outline[:, [HALF_LENGTH, HALF_WIDTH]])
    is_wide = (
        outline[:, [HALF_LENGTH, HALF_WIDTH]].min(axis=1) > np.sqrt(beamlets.lobe[0]) * beamlets.length[0]
    )
    each = np.ones(len(rows), np.int64)
    return Relays(
        number * each,
        2 * mirror.faces[rows] + is_behind,
        outline,
        light.sum() * each,
        centres,
        widths,
        is_wide,
    )


def find(packer: Packer, scene: Scene, world: World, is_quick: bool) -> Relays | None:
    """The brightest. A quick search starts from the terminal at the origin alone, which rests in a map."""
    every, ends = candidates.mirroring(packer, scene, scene.origin), (scene.transmitter, scene.receiver)
    found: dict[frozenset[int], tuple[float, _Beamlets, Array, Candidates]] = {}
    for here, there in (ends, ends[::-1]):
        if is_quick and here.position != scene.origin:
            continue
        mirror, levels = _from_terminal(packer, scene.site, scene.surfaces, scene.origin, every, here)
        for level in levels:
            light = _arrivals(level, there, scene, world)
            lit, light = level.at(light > 0), light[light > 0]
            chains, chain = np.unique(lit.sides, axis=0, return_inverse=True)
            totals = np.bincount(chain.ravel(), light, len(chains)).astype(float)
            for number in candidates.greatest(totals, _MOST_RELAYS).tolist():
                own, faces = chain.ravel() == number, frozenset(mirror.faces[chains[number] // 2].tolist())
                found.setdefault(faces, (totals[number], lit.at(own), light[own], mirror))
    brightest = sorted(found.values(), key=lambda own: -own[0])[:_MOST_RELAYS]
    relays = [_relay(*own[1:], number) for number, own in enumerate(brightest)]
    return Relays(*map(np.concatenate, zip(*relays, strict=True))) if relays else None
