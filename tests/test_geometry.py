"""Footprints, first hits and the spatial index."""

import numpy as np
import pytest
import shapely
from helpers import assert_identical, trace
from hypothesis import given
from hypothesis import strategies as st
from random_scenes import district, random_study

from mcpt.scene import prisms
from mcpt.scene.site import Site
from mcpt.simd.compiling import LANES
from mcpt.transport import kernel, packing, wave

SEEDS = st.integers(0, 10**6)


def first_hits(site, indexed, starts, ends):
    memory, origin = wave.new_wave(), wave.PHOTON_RAY + wave.ORIGIN
    for row, points in (origin, starts), (wave.TARGET, ends):
        memory[:, row : row + 3] = points.reshape(-1, LANES, 3).transpose(0, 2, 1)
    memory[:, wave.WEIGHT] = 1
    kernel.first_hits(memory, packing.pack_solids(site, (0.0, 0.0, 0.0), indexed))
    return memory[:, wave.HIT_FRACTION].ravel(), memory[:, wave.HIT_FACE].ravel()


def first_hit_by_shapely(site, start, end):
    nearest = 1.0
    for prism in site.prisms:
        low, high = np.sort(np.clip((np.array([prism.base, prism.top]) - start[2]) / (end - start)[2], 0, 1))
        path = shapely.LineString([(start + part * (end - start))[:2] for part in (low, high)])
        inside = shapely.get_coordinates(path.intersection(shapely.Polygon(prism.rings[0], prism.rings[1:])))
        if low < high and len(inside):
            nearest = min(nearest, np.hypot(*(inside - start[:2]).T).min() / np.hypot(*(end - start)[:2]))
    return nearest


def segments(seed, size):
    points = np.random.default_rng(seed).uniform([-1, -1, -0.1], [1, 1, 0.4], (2, wave.WAVE_PHOTONS, 3))
    return (points * size).astype(np.float32).astype(float)


@given(SEEDS)
def test_first_hits_match_shapely(seed):
    scene = random_study(seed, {}).points[0].scene
    site, (starts, ends) = Site(scene.site.prisms), segments(seed, scene.link_range)
    expected = [first_hit_by_shapely(site, *pair) for pair in zip(starts[:40], ends, strict=False)]
    np.testing.assert_allclose(first_hits(site, False, starts, ends)[0][:40], expected, atol=1e-3)


@given(SEEDS, st.integers(1, 12), st.sampled_from([None, 0, 1, 2]))
def test_the_index_changes_no_hit(seed, side, level_axis):
    rng, surface = np.random.default_rng(seed), prisms.Surface(0.5, 1, 1)
    outlines = [
        prisms.rectangle(
            rng.uniform(-20, 20, 2) * side, *rng.lognormal(2.5, 1, 2), rng.choice([0, rng.uniform(0, 7)])
        )
        for _ in range(side * side)
    ]
    site = Site(
        tuple(prisms.Prism("", "rectangle", (ring,), 0, rng.uniform(5, 40), surface) for ring in outlines)
    )
    starts, ends = segments(seed, 25 * side)
    if level_axis is not None:
        ends[:, level_axis] = starts[:, level_axis]
    np.testing.assert_array_equal(first_hits(site, True, starts, ends), first_hits(site, False, starts, ends))


def test_the_index_changes_no_result(monkeypatch):
    indexed = trace("street", {"obstacles": district(12)})
    monkeypatch.setattr(packing, "MOST_PIECES_WITHOUT_GRID", 10**6)
    assert indexed["gain"] > 0
    assert_identical(indexed, trace("street", {"obstacles": district(12)}))


@given(SEEDS)
def test_convex_pieces_tile_a_footprint(seed):
    for prism in random_study(seed, {}).points[0].scene.site.prisms:
        footprint = shapely.Polygon(prism.rings[0], prism.rings[1:])
        pieces = [shapely.Polygon(piece) for piece in prism.convex_pieces()]
        assert sum(piece.convex_hull.area for piece in pieces) == pytest.approx(footprint.area)
        assert shapely.union_all(pieces).symmetric_difference(footprint).area < 1e-9 * footprint.area
        assert all(piece.exterior.is_ccw for piece in pieces)
