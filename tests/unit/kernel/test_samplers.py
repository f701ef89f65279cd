"""Every sampler against its own density, and the densities against their formulas."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from kernel_harness import apply
from scipy import stats

from mcpt.kernel import guides, uniforms, wave
from mcpt.kernel.geometry import equiangular
from mcpt.kernel.optics import interactions, layers, lobes, tables
from mcpt.kernel.simd.compiling import LANES, inline
from mcpt.kernel.simd.lanes import load_vectors, splat, sqrt, store, vector
from mcpt.kernel.simd.vectors import deflected, dot, spread, versine_between
from mcpt.kernel.subpaths import emission, flights
from mcpt.kernel.world import DEFLECTION_RATE, EXTINCTION_RATE, SCATTERING_RATE, World
from mcpt.model.air import Air
from mcpt.model.curves import Curve
from mcpt.model.scene import Terminal
from mcpt.model.site import Site
from mcpt.model.surfaces import Surface, Surfaces, fresnel
from mcpt.packing.air import pack_medium
from mcpt.packing.links import NO_MIRRORS, pack_terminal
from mcpt.packing.packer import Packer
from mcpt.packing.solids import pack_solids

pytestmark = pytest.mark.compiles

AT_THE_ORIGIN = [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0]  # a pose
SAMPLES = 2**19
ANGLES = np.radians(np.arange(0, 181, 5.0))
CURVE = Curve.through(ANGLES, np.exp(-2 * ANGLES) + 0.3 * np.exp(-((ANGLES - 1) ** 2) * 20))


def uniform_numbers(seed=0):
    return np.random.default_rng(seed).random(SAMPLES, np.float32)


def assert_chi_square(counts, probabilities):
    assert probabilities.sum() == pytest.approx(1, abs=1e-3)
    expected = counts.sum() * probabilities / probabilities.sum()
    rare = expected < 10
    counts, expected = (np.append(x[~rare], x[rare].sum() + 1) for x in (counts, expected))
    assert stats.chisquare(counts, expected).pvalue > 1e-4


def assert_follows(samples, density, end):
    """For samples in [0, end]. The bins come from half of them, and the other half is tested."""
    edges = np.unique([0, *np.quantile(samples[::2], np.linspace(0, 1, 41)[1:-1]), end])
    grid = np.geomspace(np.maximum(edges[:-1], 1e-9 * edges[1]), edges[1:], 2001, axis=1)
    middles = (grid[:, 1:] + grid[:, :-1]) / 2
    assert samples.min() >= 0
    assert samples.max() <= end * (1 + 1e-6)
    assert_chi_square(
        np.histogram(np.minimum(samples[1::2], end), edges)[0], (density(middles) * np.diff(grid)).sum(axis=1)
    )


sample_pattern = inline(lambda u, _, end: lobes.sample_pattern(end, u))
pattern_pdf = inline(lambda versine, _, end: lobes.pattern_pdf(end, versine))
sample_phase = inline(lambda u, _, medium: lobes.sample_phase(medium, splat(0.0), u))
sample_cosine_lobe = inline(lambda u, exponent, _: lobes.sample_cosine_lobe(u, exponent))
cosine_lobe = inline(lambda versine, exponent, _: lobes.cosine_lobe(versine, exponent))


@inline
def phase(versine, _, context):
    medium, which = context
    outgoing = vector(sqrt(versine * (2 - versine)), 0.0, 1 - versine)
    value, density = lobes.phase_value_and_pdf(
        medium, splat(0.0), lobes.phase_axis(medium, vector(0.0, 0.0, 1.0)), outgoing
    )
    return density if which else value


@pytest.mark.parametrize(
    ("pattern", "half_angle"),
    [(p, a) for p in ("lambertian", "uniform", "cosine") for a in (5e-4, 0.3, 1.5)]
    + [("uniform", np.pi), ("measured", 1.0)],
)
def test_terminal_patterns(pattern, half_angle):
    terminal = Terminal((0, 0, 0), 0, 0, pattern, half_angle, CURVE if pattern == "measured" else None)
    end = pack_terminal(Packer(), terminal, AT_THE_ORIGIN)
    samples = apply(sample_pattern, uniform_numbers(), context=end)
    assert_follows(samples, lambda v: 2 * np.pi * apply(pattern_pdf, v, context=end), end.edge)


AIRS = [
    Air(0.24, 0.25, 0, 0.017, g, f) for g, f in [(0.72, 0.5), (-0.6, 0.5), (0, 0), (1e-9, 1), (0.999, 0.2)]
]
AIRS += [Air(1, 0, 0, 0.017, 0.72, 0.5), Air(0, 1, 0, 0, 0.5, 0.9), Air(0, 1, 0, 0, 0.3, -0.3)]


@pytest.mark.parametrize("air", [*AIRS, Air(0.2, 0.3, 0, 0.017, 0, 0, CURVE)])
def test_phase_sampler(air):
    medium = pack_medium(Packer(), air)
    samples = apply(sample_phase, uniform_numbers(), context=medium)
    assert_follows(samples, lambda v: 2 * np.pi * apply(phase, v, context=(medium, 1)), 2)


@pytest.mark.parametrize("air", AIRS)
def test_phase_value(air):
    versine, g, medium = np.geomspace(1e-8, 1.99, 300), air.g, pack_medium(Packer(), air)
    mu = (1 - versine) * (-1 if g < 0 else 1)
    rayleigh = 3 * (1 + 3 * air.gamma + (1 - air.gamma) * mu**2) / (16 * np.pi * (1 + 2 * air.gamma))
    mie = (1 + g * g - 2 * g * mu) ** -1.5 + air.f * (3 * mu**2 - 1) / (2 * (1 + g * g) ** 1.5)
    formula = (air.rayleigh * rayleigh + air.mie * (1 - g * g) / (4 * np.pi) * mie) / air.scattering
    np.testing.assert_allclose(
        apply(phase, versine, context=(medium, 0)),
        formula,
        rtol=1e-5 + 4e-5 * bool(medium.tables.size),
        atol=0,
    )


@pytest.mark.parametrize("exponent", [0, 1, 5, 1e6])
def test_cosine_lobe(exponent):
    samples = apply(sample_cosine_lobe, uniform_numbers(), exponent)
    assert_follows(samples, lambda v: 2 * np.pi * apply(cosine_lobe, v, exponent), 1)


def test_aiming_lobe():
    samples = apply(inline(lambda u, _, __: lobes.sample_aiming_lobe(u)), uniform_numbers())
    density = inline(lambda versine, _, __: lobes.aiming_lobe(versine))
    assert_follows(samples, lambda v: 2 * np.pi * apply(density, v), 2)


@inline
def equiangular_step(u, _, context):
    along, miss, reach = splat(context[0]), splat(context[1]), splat(context[2])
    return equiangular.distance_at_angle(
        along, miss, u * equiangular.subtended_angle(along, miss, reach), reach
    )


@pytest.mark.parametrize(
    ("along", "miss", "reach"), [(30.0, 5.0, 100.0), (-20.0, 1.0, 1e4), (90.0, 40.0, 10.0)]
)
def test_equiangular_distances(along, miss, reach):
    angle = np.arctan((reach - along) / miss) + np.arctan(along / miss)
    samples = apply(equiangular_step, uniform_numbers(), context=(along, miss, reach))
    assert_follows(samples, lambda d: miss / angle / (miss**2 + (d - along) ** 2), reach)


chosen = inline(lambda u, _, context: guides.choose(context[0], splat(1.0), u)[context[1]])


def test_a_choice_by_the_guide():
    chances = np.random.default_rng(0).lognormal(0, 1.5, 16) * ~np.isin(np.arange(16), [3, 14, 15])
    chances /= chances.sum()
    guide = guides.GuideTable(
        np.tile(np.append(0, np.cumsum(chances)[:-1]), 2).astype(np.float32), np.zeros(0)
    )
    option, cell, chance, within = (
        apply(chosen, uniform_numbers(), context=(guide, part)) for part in range(4)
    )
    assert (cell == 16 + option).all()
    assert_chi_square(np.bincount(option.astype(int), minlength=16), chances)
    np.testing.assert_allclose(chance, chances[option.astype(int)], rtol=1e-4, atol=0)
    assert_chi_square(np.histogram(within, 64, (0, 1))[0], np.full(64, 1 / 64))


@numba.njit(error_model="numpy")
def leave_event(memory, optics):
    emission.leave_event(memory, optics, False)


@numba.njit(error_model="numpy")
def evaluate_event(memory, optics):
    for packet in memory:
        store(
            packet,
            wave.IMPORTANCE,
            interactions.at_event(packet, load_vectors(packet, wave.DIRECTION), optics, False).pdf,
        )


@pytest.mark.parametrize(("diffuse", "index"), [("air", 0), (0.4, 0), (0.0, 0), (None, 1.2 + 0.6j)])
def test_directions_after_an_event(diffuse, index):
    memory, medium = (
        np.zeros((SAMPLES // LANES, wave.ROWS, LANES), np.float32),
        pack_medium(Packer(), AIRS[0]),
    )
    rows = memory.transpose(1, 0, 2)
    rows[wave.AXIS : wave.AXIS + 3].T[:] = 0.48, 0.64, 0.6
    if index:
        specular = fresnel(index, 0.64)
        diffuse, rows[wave.SURFACE] = 0.5 * (1 - specular) / (specular + 0.5 * (1 - specular)), 1
    surfaces = pack_solids(Packer(), Site(), Surfaces((Surface(0.5, 1, 5, index),)), (0.0,) * 3).surfaces
    optics = interactions.Optics(medium, surfaces, 1.0)
    rows[wave.NORMAL + 1], rows[wave.EXPONENT] = 1, 5
    rows[wave.KIND], rows[wave.DIFFUSE_CHANCE] = (
        (wave.IN_AIR, 0) if diffuse == "air" else (wave.ON_SURFACE, diffuse)
    )
    rows[wave.U_POLAR], rows[wave.U_AZIMUTH] = (uniform_numbers(seed).reshape(-1, LANES) for seed in (1, 2))
    leave_event(memory, optics)
    x, y, z = rows[wave.DIRECTION : wave.DIRECTION + 3].reshape(3, -1)
    counts = np.histogram2d(
        np.arccos(np.clip(z, -1, 1)) / np.pi, np.arctan2(y, x) / np.pi, 16, [(0, 1), (-1, 1)]
    )[0]

    polar, turn = np.meshgrid(
        (np.arange(1024) + 0.5) / 1024 * np.pi, ((np.arange(512) + 0.5) / 256 - 1) * np.pi, indexing="ij"
    )
    directions = [np.sin(polar) * np.cos(turn), np.sin(polar) * np.sin(turn), np.cos(polar)]
    rows[wave.DIRECTION : wave.DIRECTION + 3] = np.reshape(directions, (3, -1, LANES))
    evaluate_event(memory, optics)
    masses = rows[wave.IMPORTANCE].reshape(polar.shape) * np.sin(polar) * 2 * np.pi**2 / SAMPLES
    if index:  # no direction points into a smooth surface
        masses *= directions[1] > 0
    assert_chi_square(counts.ravel(), masses.reshape(16, 64, 16, 32).sum(axis=(1, 3)).ravel())


@numba.njit
def draw_pairs(memory, out, dimensions, is_sobol):
    for first in range(0, out.shape[1], wave.WAVE_PHOTONS):
        for row in range(2):
            if is_sobol:
                uniforms.draw_sobol(memory, 0, np.uint64(7), first, dimensions[row], True)
            else:
                uniforms.draw_independent(memory, 0, np.uint64(7), first, dimensions[row])
            for number in range(wave.WAVE_PHOTONS):
                out[row, first + number] = memory[number // LANES, 0, number % LANES]


@pytest.mark.parametrize("is_sobol", [False, True])
@pytest.mark.parametrize("dimensions", [(0, 1), (2, 5), (13, 14)])
def test_uniform_numbers(dimensions, is_sobol):
    pairs = np.empty((2, 2**16))
    draw_pairs(wave.new_wave(), pairs, dimensions, is_sobol)
    counts = np.histogram2d(*pairs, 32, [(0, 1)] * 2)[0].ravel()
    assert 0 < pairs.min() < pairs.max() < 1
    if is_sobol:
        assert (counts == 64).all()
    else:
        assert_chi_square(counts, np.full(1024, 1 / 1024))


@inline
def after_vertex(versine, turn, context):
    axis = spread(context[0])
    direction = deflected(axis, versine, turn)
    return dot(direction, direction) if context[1] else versine_between(axis, direction)


@given(st.floats(-np.pi, np.pi), st.floats(-np.pi / 2, np.pi / 2), st.floats(1e-8, 2), st.floats(0, 1))
def test_deflection_keeps_length_and_angle(azimuth, elevation, versine, turn):
    axis = Terminal((0, 0, 0), azimuth, elevation, "uniform", 1).axis
    assert apply(after_vertex, [versine], turn, (axis, 1))[0] == pytest.approx(1, abs=1e-6)
    assert np.sqrt(apply(after_vertex, [versine], turn, (axis, 0))[0]) == pytest.approx(
        np.sqrt(versine), abs=1e-6
    )


@numba.njit(error_model="numpy")
def fly(memory, world, flight):
    flights.advance(memory, world, flight)


@pytest.mark.parametrize("aiming", [0.0, 0.5, 1.0])
def test_free_flights(aiming):
    extinction, albedo, reach, along, miss = 0.02, 0.25, 150.0, 90.0, 4.0
    memory = np.zeros((SAMPLES // LANES, wave.ROWS, LANES), np.float32)
    rows = memory.transpose(1, 0, 2)
    rows[wave.DIRECTION] = rows[wave.WEIGHT] = 1
    rows[wave.REACH], rows[wave.U_DISTANCE] = reach, uniform_numbers().reshape(-1, LANES)
    rows[wave.FAR_POSITION], rows[wave.FAR_POSITION + 1] = along, miss
    medium = pack_medium(Packer(), Air(albedo * extinction, 0, (1 - albedo) * extinction, 0, 0, 0))
    end, solids = (
        pack_terminal(Packer(), Terminal((0, 0, 0), 0, 0, "uniform", 1), AT_THE_ORIGIN),
        pack_solids(Packer(), Site(), Surfaces(), (0.0,) * 3),
    )
    fly(
        memory,
        World(end, end, medium, solids, NO_MIRRORS, 1.0, 0.0),
        flights.Flight(flights.BY_ENERGY, aiming, flights.NO_CONE),
    )

    def density(d):
        natural = extinction * np.exp(-extinction * d) / -np.expm1(-extinction * reach)
        angle = np.arctan((reach - along) / miss) + np.arctan(along / miss)
        return (1 - aiming) * natural + aiming * miss / angle / (miss**2 + (d - along) ** 2)

    lengths = rows[wave.TRAVELLED].ravel().astype(float)
    assert_follows(lengths, density, reach)
    scattered = albedo * extinction * np.exp(-extinction * lengths)
    np.testing.assert_allclose(
        memory[:, wave.WEIGHT].ravel(), scattered / density(lengths), rtol=1e-4, atol=0
    )


def test_the_glint_lobe():
    for width in 1e-9, 1e-3, 0.5:
        samples = apply(sample_glint_lobe, uniform_numbers(), width)
        assert_follows(samples, lambda v, width=width: 2 * np.pi * apply(glint_lobe, v, width), 2)


sample_glint_lobe = inline(lambda u, width, _: lobes.sample_glint_lobe(u, width))
glint_lobe = inline(lambda versine, width, _: lobes.glint_lobe(versine, width))
table_pdf = inline(lambda versine, number, table: tables.table_pdf(table, number, versine))


sampled_table = inline(lambda u, _, context: tables.sample_table(context[0], splat(1.0), u)[context[1]])


def test_deflections_follow_the_peak():
    air = Air(0.1, 0.9, 0, 0.017, 0.995, 0)
    medium = pack_medium(Packer(), air)
    versines, densities = (
        apply(sampled_table, uniform_numbers(), context=(medium.tables, part)) for part in range(2)
    )
    assert_follows(versines, lambda v: 2 * np.pi * apply(table_pdf, v, 1, medium.tables), versines.max())
    np.testing.assert_allclose(densities, apply(table_pdf, versines, 1, medium.tables), rtol=1e-3, atol=0)
    share = medium.layers[DEFLECTION_RATE, 0] / medium.layers[SCATTERING_RATE, 0]
    assert share > 0.7
    assert np.median(share * densities / air.phase(versines)) == pytest.approx(1, abs=0.01)


depth_along = inline(
    lambda climb, length, c: layers.depth_along(c[0], EXTINCTION_RATE, splat(c[1]), climb, length)
)
distance_at = inline(
    lambda climb, depth, c: layers.distance_at_depth(c[0], EXTINCTION_RATE, splat(c[1]), climb, depth)
)


@given(
    st.sampled_from([-30.0, 0.0, 10.0, 25.0, 40.0, 300.0]),
    st.sampled_from([0.0, 1e-7, -1e-7]) | st.floats(-1, 1),
    st.floats(1, 2000),
)
def test_optical_depths_through_layers(height, climb, length):
    slabs = ((10.0, Air(0, 0, 0.02, 0, 0, 0)), (40.0, Air(0, 0, 0.001, 0, 0, 0)))
    air, climb = Air(0, 0, 0.004, 0, 0, 0, layers=slabs), float(np.float32(climb if abs(climb) > 1e-9 else 0))
    depth = apply(depth_along, [climb], length, (pack_medium(Packer(), air), height))[0]
    assert depth == pytest.approx(air.optical_depth(height, height + climb * length, length), rel=1e-5)
    assert apply(distance_at, [climb], depth, (pack_medium(Packer(), air), height))[0] == pytest.approx(
        length, rel=1e-4
    )
