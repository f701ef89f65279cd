"""Every sampler against its own density, and the densities against their formulas."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from kernel_harness import apply
from scipy import stats

from mcpt.scene.air import Air
from mcpt.scene.curves import Curve
from mcpt.scene.link import Terminal
from mcpt.scene.site import Site
from mcpt.simd.compiling import LANES, inline
from mcpt.simd.lanes import load_vectors, splat, sqrt, store, vector
from mcpt.simd.vectors import deflected, dot, spread, versine_between
from mcpt.transport import uniforms, wave
from mcpt.transport.estimators import emission, guiding, learning, walking
from mcpt.transport.geometry import distances
from mcpt.transport.optics import layers, lobes, tables
from mcpt.transport.packing import pack_end, pack_medium, pack_solids
from mcpt.transport.strata import SCATTERING
from mcpt.transport.world import EXTINCTION_RATE, PEAK_RATE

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
pattern_density = inline(lambda versine, _, end: lobes.pattern_density(end, versine))
sample_phase = inline(lambda u, _, medium: lobes.sample_phase(medium, splat(0.0), u))
sample_cosine_lobe = inline(lambda u, exponent, _: lobes.sample_cosine_lobe(u, exponent))
cosine_lobe = inline(lambda versine, exponent, _: lobes.cosine_lobe(versine, exponent))


@inline
def phase(versine, _, context):
    medium, which = context
    outgoing = vector(sqrt(versine * (2 - versine)), 0.0, 1 - versine)
    value, density = lobes.phase_value_and_density(
        medium, splat(0.0), lobes.phase_axis(medium, vector(0.0, 0.0, 1.0)), outgoing
    )
    return density if which else value


@pytest.mark.parametrize(
    ("pattern", "half_angle"),
    [(p, a) for p in ("lambertian", "uniform", "detector") for a in (5e-4, 0.3, 1.5)]
    + [("uniform", np.pi), ("measured", 1.0)],
)
def test_terminal_patterns(pattern, half_angle):
    terminal = Terminal((0, 0, 0), 0, 0, pattern, half_angle, CURVE if pattern == "measured" else None)
    end = pack_end(terminal, (0, 0, 0))
    samples = apply(sample_pattern, uniform_numbers(), context=end)
    assert_follows(samples, lambda v: 2 * np.pi * apply(pattern_density, v, context=end), end.edge)


AIRS = [
    Air(0.24, 0.25, 0, 0.017, g, f) for g, f in [(0.72, 0.5), (-0.6, 0.5), (0, 0), (1e-9, 1), (0.999, 0.2)]
]
AIRS += [Air(1, 0, 0, 0.017, 0.72, 0.5), Air(0, 1, 0, 0, 0.5, 0.9), Air(0, 1, 0, 0, 0.3, -0.3)]


@pytest.mark.parametrize("air", [*AIRS, Air(0.2, 0.3, 0, 0.017, 0, 0, CURVE)])
def test_phase_sampler(air):
    medium = pack_medium(air)
    samples = apply(sample_phase, uniform_numbers(), context=medium)
    assert_follows(samples, lambda v: 2 * np.pi * apply(phase, v, context=(medium, 1)), 2)


@pytest.mark.parametrize("air", AIRS)
def test_phase_value(air):
    versine, g, medium = np.geomspace(1e-8, 1.99, 300), air.g, pack_medium(air)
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
def equiangular(u, _, context):
    along, miss, reach = splat(context[0]), splat(context[1]), splat(context[2])
    return distances.distance_at_angle(along, miss, u * distances.subtended_angle(along, miss, reach), reach)


@pytest.mark.parametrize(
    ("along", "miss", "reach"), [(30.0, 5.0, 100.0), (-20.0, 1.0, 1e4), (90.0, 40.0, 10.0)]
)
def test_equiangular_distances(along, miss, reach):
    angle = np.arctan((reach - along) / miss) + np.arctan(along / miss)
    samples = apply(equiangular, uniform_numbers(), context=(along, miss, reach))
    assert_follows(samples, lambda d: miss / angle / (miss**2 + (d - along) ** 2), reach)


def test_guided_numbers():
    knots = (np.linspace(0, 1, 17) ** 2).astype(np.float32)
    u = uniform_numbers()
    mapped = apply(inline(lambda u, _, knots: guiding.guided(knots, u)[0]), u, context=knots)
    weights = apply(inline(lambda u, _, knots: guiding.guided(knots, u)[1]), u, context=knots)
    order = np.argsort(mapped)
    assert_follows(mapped, lambda x: 1 / np.interp(x, mapped[order], weights[order]), 1)


@numba.njit(error_model="numpy")
def leave_or_evaluate(memory, medium, sink, aiming, draws):
    if draws:
        emission.leave_event(memory, medium, sink, aiming)
    emission.evaluate_event(memory, wave.PHOTON_RAY, wave.PHOTON_RAY, medium, False)
    emission.mix_in_aiming(memory, wave.PHOTON_RAY, sink, aiming)


@pytest.mark.parametrize(
    ("diffuse", "aiming"), [(wave.IN_AIR, 0.0), (wave.IN_AIR, 0.25), (0.4, 0.0), (0.0, 0.25)]
)
def test_directions_after_an_event(diffuse, aiming):
    memory = np.zeros((SAMPLES // LANES, wave.ROWS, LANES), np.float32)
    ray = memory[:, wave.PHOTON_RAY :].transpose(1, 0, 2)
    ray[wave.AXIS : wave.AXIS + 3].T[:] = 0.48, 0.64, 0.6
    ray[wave.NORMAL + 1], ray[wave.DIFFUSE], ray[wave.EXPONENT] = 1, diffuse, 5
    memory[:, wave.U_POLAR], memory[:, wave.U_TURN] = (
        uniform_numbers(seed).reshape(-1, LANES) for seed in (1, 2)
    )
    context = pack_medium(AIRS[0]), pack_end(Terminal((0, 0, -9), 0, 0, "uniform", 1), (0, 0, 0)), aiming
    leave_or_evaluate(memory, *context, True)
    x, y, z = ray[wave.DIRECTION : wave.DIRECTION + 3].reshape(3, -1)
    # The root of the angle from the sink makes the aiming lobe's peak finite.
    counts = np.histogram2d(
        np.sqrt(np.arccos(np.clip(-z, -1, 1)) / np.pi), np.arctan2(y, x) / np.pi, 16, [(0, 1), (-1, 1)]
    )[0]

    root, turn = np.meshgrid(
        (np.arange(1024) + 0.5) / 1024, ((np.arange(512) + 0.5) / 256 - 1) * np.pi, indexing="ij"
    )
    sine, cosine = np.sin(np.pi * root**2), np.cos(np.pi * root**2)
    ray[wave.DIRECTION : wave.DIRECTION + 3] = np.reshape(
        [sine * np.cos(turn), sine * np.sin(turn), -cosine], (3, -1, LANES)
    )
    leave_or_evaluate(memory, *context, False)
    masses = ray[wave.DENSITY].reshape(root.shape) * sine * root * 4 * np.pi**2 / SAMPLES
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
def turned(versine, turn, context):
    axis = spread(context[0])
    direction = deflected(axis, versine, turn)
    return dot(direction, direction) if context[1] else versine_between(axis, direction)


@given(st.floats(-np.pi, np.pi), st.floats(-np.pi / 2, np.pi / 2), st.floats(1e-8, 2), st.floats(0, 1))
def test_deflection_keeps_length_and_angle(azimuth, elevation, versine, turn):
    axis = Terminal((0, 0, 0), azimuth, elevation, "uniform", 1).axis
    assert apply(turned, [versine], turn, (axis, 1))[0] == pytest.approx(1, abs=1e-6)
    assert np.sqrt(apply(turned, [versine], turn, (axis, 0))[0]) == pytest.approx(np.sqrt(versine), abs=1e-6)


@numba.njit(error_model="numpy")
def fly(memory, medium, solids, aiming):
    walking.advance(memory, medium, solids, SCATTERING, aiming)


@pytest.mark.parametrize("aiming", [0.0, 0.5])
def test_free_flights(aiming):
    extinction, albedo, reach, along, miss = 0.02, 0.25, 150.0, 90.0, 4.0
    memory = np.zeros((SAMPLES // LANES, wave.ROWS, LANES), np.float32)
    ray = memory[:, wave.PHOTON_RAY :].transpose(1, 0, 2)
    ray[wave.DIRECTION] = ray[wave.VALUE] = ray[wave.DENSITY] = memory[:, wave.WEIGHT] = 1
    ray[wave.REACH], memory[:, wave.U_DISTANCE] = reach, uniform_numbers().reshape(-1, LANES)
    memory[:, wave.FAR_RAY + wave.ORIGIN], memory[:, wave.FAR_RAY + wave.ORIGIN + 1] = along, miss
    medium = pack_medium(Air(albedo * extinction, 0, (1 - albedo) * extinction, 0, 0, 0))
    fly(memory, medium, pack_solids(Site(), (0.0, 0.0, 0.0), False), aiming)

    def density(d):
        natural = extinction * np.exp(-extinction * d) / -np.expm1(-extinction * reach)
        angle = np.arctan((reach - along) / miss) + np.arctan(along / miss)
        return (1 - aiming) * natural + aiming * miss / angle / (miss**2 + (d - along) ** 2)

    flights = ray[wave.TRAVELLED].ravel().astype(float)
    assert_follows(flights, density, reach)
    scattered = albedo * extinction * np.exp(-extinction * flights)
    np.testing.assert_allclose(
        memory[:, wave.WEIGHT].ravel(), scattered / density(flights), rtol=1e-4, atol=0
    )


def test_the_glint_lobe():
    for width in 1e-9, 1e-3, 0.5:
        samples = apply(sample_glint_lobe, uniform_numbers(), width)
        assert_follows(samples, lambda v, width=width: 2 * np.pi * apply(glint_lobe, v, width), 2)


sample_glint_lobe = inline(lambda u, width, _: lobes.sample_glint_lobe(u, width))
glint_lobe = inline(lambda versine, width, _: lobes.glint_lobe(versine, width))
table_density = inline(lambda versine, number, table: tables.table_density(table, number, versine))


def test_the_peak_and_the_rest_add_up_to_the_whole():
    medium, versines = pack_medium(Air(0.1, 0.9, 0, 0.017, 0.995, 0)), np.geomspace(1e-9, 2, 500)
    whole, smooth, peak = (apply(table_density, versines, part, medium.tables) for part in range(3))
    share = medium.layers[PEAK_RATE, 0] / medium.scattering
    assert share > 0.7 and smooth.max() < 2
    np.testing.assert_allclose((1 - share) * smooth + share * peak, whole, rtol=1e-5, atol=0)


mapped = inline(lambda u, turn, context: learning.mapped(context[0], u, turn)[context[1]])


def test_a_learnt_map_has_the_density_of_its_weights():
    own, masses = learning.new_maps(0)[0, 0], np.random.default_rng(0).lognormal(0, 1.5, 256)
    own[0, 1:257] = np.cumsum(masses) / masses.sum()
    u, turn, weight, cell = (
        apply(mapped, uniform_numbers(1), uniform_numbers(2), (own, part)) for part in range(4)
    )
    assert np.mean(cell == 16 * np.floor(16 * u) + np.floor(16 * turn)) > 0.9999
    assert_chi_square(np.bincount(cell.astype(int), minlength=256), masses / masses.sum())
    np.testing.assert_allclose(weight, masses.mean() / masses[cell.astype(int)], rtol=0.01)
    assert_chi_square(np.histogram2d(16 * u % 1, 16 * turn % 1, 8)[0].ravel(), np.full(64, 1 / 64))


@numba.njit(error_model="numpy")
def leave_by_a_map(memory, end, guide, own, prior):
    learning.start(own, prior, True, end, guide)
    learning.refit(own)
    emission.leave_terminal(memory, wave.PHOTON_RAY, end, end, 0.0, guide, own)
    for packet in memory:
        store(packet, wave.WORTH, learning.favour_toward(own, end, load_vectors(packet, wave.DIRECTION)))


@given(st.floats(-3.2, 3.2), st.floats(-1.57, 1.57), st.sampled_from(["lambertian", "uniform", "detector"]))
def test_a_map_knows_its_density_from_a_direction(azimuth, elevation, pattern):
    random, memory = np.random.default_rng(0), np.zeros((4096 // LANES, wave.ROWS, LANES), np.float32)
    memory[:, [wave.U_POLAR, wave.U_TURN]] = random.random((len(memory), 2, LANES))
    (own, prior), guide = learning.new_maps(0)[0], np.zeros((2, 17), np.float32)
    prior[1, :256], widths = random.lognormal(0, 1, 256), random.uniform(1, 3, (2, 16))
    guide[:, 1:] = widths.cumsum(axis=1) / widths.sum(axis=1, keepdims=True)
    leave_by_a_map(
        memory, pack_end(Terminal((0, 0, 0), azimuth, elevation, pattern, 0.3), (0, 0, 0)), guide, own, prior
    )
    masses = 256 * np.diff(own[0, :257])[memory[:, wave.CELL].astype(int)]
    raised = memory[:, wave.DENSITY] / memory[:, wave.VALUE] * (1 + learning._LEAST_FAVOUR / masses)
    assert np.isclose(memory[:, wave.WORTH], raised, rtol=1e-3, atol=0).mean() > 0.998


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
    depth = apply(depth_along, [climb], length, (pack_medium(air), height))[0]
    assert depth == pytest.approx(air.optical_depth(height, height + climb * length, length), rel=1e-5)
    assert apply(distance_at, [climb], depth, (pack_medium(air), height))[0] == pytest.approx(
        length, rel=1e-4
    )
