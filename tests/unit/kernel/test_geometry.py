"""Footprints, first hits and the hierarchy."""

import numpy as np
import pytest
import shapely
import shapely.affinity
from hypothesis import given, settings
from hypothesis import strategies as st
from random_scenes import random_study
from scipy.spatial import ConvexHull

from mcpt.model import prisms, tiling
from mcpt.model.meshes import Mesh
from mcpt.model.site import Site
from mcpt.model.terrain import Placing, Terrain
from mcpt.packing.packer import Packer
from mcpt.packing.solids import pack_site
from mcpt.sampling import probing

SEEDS = st.integers(0, 10**6)
SURFACE = 0
RAYS = 256


def first_hits(site, has_hierarchy, starts, ends):
    return probing.first_hits(pack_site(Packer(), site, (0.0, 0.0, 0.0), has_hierarchy), starts, ends)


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
    points = np.random.default_rng(seed).uniform([-1, -1, -0.1], [1, 1, 0.4], (2, RAYS, 3))
    return (points * size).astype(np.float32).astype(float)


@given(SEEDS)
@pytest.mark.compiles
def test_first_hits_match_shapely(seed):
    scene = random_study(seed, {}).sweep.point(0).scene
    site, (starts, ends) = Site(scene.site.prisms), segments(seed, scene.link_range)
    expected = [first_hit_by_shapely(site, *pair) for pair in zip(starts[:40], ends, strict=False)]
    np.testing.assert_allclose(first_hits(site, False, starts, ends)[0][:40], expected, atol=1e-3)


def district(rng, side, base=0):
    outlines = [
        prisms.rectangle(
            rng.uniform(-20, 20, 2) * side, *rng.lognormal(2.5, 1, 2), rng.choice([0, rng.uniform(0, 7)])
        )
        for _ in range(side * side)
    ]
    return tuple(prisms.Prism("", "rectangle", (o,), base, rng.uniform(5, 40), SURFACE) for o in outlines)


@given(SEEDS, st.integers(1, 12), st.sampled_from([None, 0, 1, 2]))
@pytest.mark.compiles
def test_the_hierarchy_changes_no_hit(seed, side, level_axis):
    site, (starts, ends) = Site(district(np.random.default_rng(seed), side)), segments(seed, 25 * side)
    if level_axis is not None:
        ends[:, level_axis] = starts[:, level_axis]
    np.testing.assert_array_equal(first_hits(site, True, starts, ends), first_hits(site, False, starts, ends))


def awkward_footprint(rng):
    """Cells of a turned lattice with rounded corners: holes touch, and corners lie nearly in line."""
    cells = [shapely.box(x, y, x + 1, y + 1) for x in range(6) for y in range(6) if rng.random() < 0.72]
    spike = shapely.Polygon(
        [(3, 3), (9, 3 + rng.choice([0, 1e-9, 1e-4])), (3, 3 + 10.0 ** rng.integers(-12, -1))]
    )
    whole = shapely.affinity.rotate(
        shapely.union_all([*cells, shapely.make_valid(spike)]), rng.choice([0, rng.uniform(0, 90)])
    )
    digits = rng.choice([2, 6, 15])
    parts = shapely.get_parts(shapely.transform(whole, lambda corners: (10 * corners - 30).round(digits)))
    rings = [[np.array(ring.coords) for ring in shapely.get_rings(part)] for part in parts if part.area]
    return [footprint for outline, *holes in rings for footprint in prisms.repaired(outline, holes)]


@settings(max_examples=150)
@given(SEEDS, st.booleans())
@pytest.mark.compiles
def test_awkward_footprints_make_no_wall_and_no_gap(seed, has_hierarchy):
    footprints = awkward_footprint(np.random.default_rng(seed))
    site = Site(tuple(prisms.Prism("", "polygon", rings, -20, 60, SURFACE) for rings in footprints))
    starts, ends = segments(seed, 120)
    expected = [first_hit_by_shapely(site, *pair) for pair in zip(starts[:60], ends, strict=False)]
    found = first_hits(site, has_hierarchy, starts, ends)[0][:60]
    for ray in np.flatnonzero(np.abs(found - expected) > 1e-3):  # only a sliver under rounding may be missed
        crossed = shapely.LineString(starts[ray, :2] + np.outer([0, found[ray]], (ends - starts)[ray, :2]))
        assert found[ray] > expected[ray]
        assert sum(crossed.intersection(shapely.Polygon(r[0], r[1:])).length for r in footprints) < 1e-3


@given(SEEDS)
def test_the_fallback_tiles_a_footprint_too(seed):
    for rings in awkward_footprint(np.random.default_rng(seed)):
        areas = [shapely.Polygon(piece).area for piece in tiling._trapezoids(rings)]
        assert sum(areas) == pytest.approx(shapely.Polygon(rings[0], rings[1:]).area, abs=1e-9)


def soup(rng, count):
    corners = rng.uniform([-50, -50, -5], [50, 50, 20], (count, 1, 3)) + rng.normal(0, 6, (count, 3, 3))
    return Mesh("", corners, np.zeros(count, int))


@given(SEEDS, st.sampled_from([1, 8, 9, 300]))
@pytest.mark.compiles
def test_first_hits_on_triangles_match_linear_algebra(seed, count):
    mesh, (starts, ends) = soup(np.random.default_rng(seed), count), segments(seed, 60)
    a, b, c = mesh.corners.swapaxes(0, 1)
    matrices = np.stack(np.broadcast_arrays((starts - ends)[:, None], b - a, c - a), axis=-1)
    t, u, v = np.linalg.solve(matrices, (starts[:, None] - a)[..., None])[..., 0].transpose(2, 0, 1)
    expected = np.where((t > 0) & (t < 1) & (u > 0) & (v > 0) & (u + v < 1), t, 1).min(axis=1)
    np.testing.assert_allclose(first_hits(Site(meshes=(mesh,)), True, starts, ends)[0], expected, atol=1e-3)


@given(SEEDS, st.sampled_from([0.0, 3000.0]))
@pytest.mark.compiles
def test_no_ray_slips_through_an_edge_or_a_corner(seed, distance):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(40, 3))
    points *= 10 / np.linalg.norm(points, axis=1, keepdims=True)
    hull = points[ConvexHull(points).simplices]
    shares = rng.choice([0, 0.5, rng.random()], (len(hull), 1))
    on_edges, inside = hull[:, 0] + shares * (hull[:, 1] - hull[:, 0]), rng.uniform(-1, 1, (len(hull), 3))
    site = Site(meshes=(Mesh("", hull + distance, np.zeros(len(hull), int)),))
    assert (first_hits(site, True, inside + distance, 2 * on_edges - inside + distance)[0] < 0.51).all()


def rough_terrain(rng, shape):
    """On a grid that is turned, sheared and bent."""
    steps = rng.normal(0, 0.5, (2, 2)) + 4 * np.eye(2)
    placing = Placing.fitted(shape, lambda cells: cells @ steps + 0.002 * cells[:, ::-1] ** 2 - 40)
    return Terrain("", rng.normal(0, 3, shape).astype(np.float32), placing)


@given(SEEDS, st.integers(2, 40), st.integers(2, 40))
@pytest.mark.compiles
def test_a_terrain_is_its_triangles(seed, rows, columns):
    rng, (starts, ends) = np.random.default_rng(seed), segments(seed, 60)
    terrain, other = rough_terrain(rng, (rows, columns)), soup(rng, 5)
    corners = terrain.triangles(range(rows), range(columns))
    mesh = Mesh("", corners, np.zeros(len(corners), int))
    np.testing.assert_allclose(
        first_hits(Site(meshes=(other,), terrain=terrain), True, starts, ends)[0],
        first_hits(Site(meshes=(other, mesh)), True, starts, ends)[0],
        atol=1e-4,
    )
    np.testing.assert_allclose(terrain.heights_at(starts[:, :2]), mesh.heights_at(starts[:, :2]), atol=0.01)


@given(SEEDS)
@pytest.mark.compiles
def test_no_ray_slips_through_a_terrain(seed):
    rng = np.random.default_rng(seed)
    terrain = rough_terrain(rng, (20, 20))
    corners = terrain.triangles(range(2, 18), range(2, 18))
    shares = rng.choice([0, 0.5, rng.random()], (len(corners), 1))
    on_edges = corners[:, 0] + shares * (corners[:, rng.integers(1, 3)] - corners[:, 0])
    down = rng.normal(0, 1, on_edges.shape) - (0, 0, 50)
    assert (first_hits(Site(terrain=terrain), True, on_edges - down, on_edges + down)[0] < 0.51).all()


@given(SEEDS)
def test_convex_pieces_tile_a_footprint(seed):
    for prism in random_study(seed, {}).sweep.point(0).scene.site.prisms:
        footprint = shapely.Polygon(prism.rings[0], prism.rings[1:])
        pieces = [shapely.Polygon(piece) for piece in tiling.convex_pieces(prism.rings)]
        assert sum(piece.convex_hull.area for piece in pieces) == pytest.approx(footprint.area)
        assert shapely.union_all(pieces).symmetric_difference(footprint).area < 1e-9 * footprint.area
        assert all(piece.exterior.is_ccw for piece in pieces)
