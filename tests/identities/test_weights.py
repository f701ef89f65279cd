"""The weights of multiple importance sampling: they add up to 1, and their constants move no mean."""

import itertools

import numba
import numpy as np
import pytest
from helpers import DATA, assert_same_gain, box
from hypothesis import given
from hypothesis import strategies as st

import mcpt
from mcpt.kernel import mis, wave
from mcpt.kernel.connections import segments, weighting
from mcpt.kernel.optics.interactions import Interaction
from mcpt.kernel.simd.compiling import LANES
from mcpt.kernel.simd.lanes import splat, store, vector
from mcpt.packing import air
from mcpt.sampling import tuning

# A path is a table with one row for each vertex, from the receiver to the transmitter.
PDF_ON, PDF_BACK, ODDS, CONNECTION_ODDS, AREA_ODDS, REFLECTS, NORMAL = range(7)
LENGTH, INVERSE_TRANSMITTANCE = 9, 10  # of the flight to the next vertex
NORMALS = {"floor": (0, 0, 1), "wall": (1, 0, 0)}
# The ways in which a connection may reflect, with their chances by aim and by area.
WAYS = {"listed": (0.4, 0), "aimed at a patch": (0.1, 0), "drawn on a patch": (0, 2), "on another": (0, 0.7)}
ALL_WAYS = tuple(np.sum(list(WAYS.values()), axis=0))


@numba.njit(error_model="numpy")
def interaction_at(vertex, is_forward, chances):
    on, back, odds = splat(vertex[PDF_ON]), splat(vertex[PDF_BACK]), splat(vertex[ODDS])
    connection_odds = splat(vertex[CONNECTION_ODDS] * (chances[0] if vertex[REFLECTS] else 1))
    area_odds = splat(vertex[AREA_ODDS] * chances[1])
    if is_forward:
        return Interaction(on, on, back, odds, connection_odds, area_odds)
    return Interaction(back, back, on, 1 / odds, connection_odds, area_odds)


@numba.njit(error_model="numpy")
def subpath(packet, vertices, flights, is_forward):
    """As `emission` and `flights` do, up to the last of these vertices."""
    mis_sums, last_normal = mis.no_sums(), vector(0.0, 0.0, 0.0)
    for number in range(len(vertices) - 1):
        here, there, flight = vertices[number], vertices[number + 1], flights[number]
        mis_sums = mis.after_vertex(
            mis_sums, interaction_at(here, is_forward, ALL_WAYS), splat(here[REFLECTS]) > 0
        )
        mis_sums = mis.after_flight(mis_sums, splat(flight[LENGTH]), splat(flight[INVERSE_TRANSMITTANCE]))
        if there[REFLECTS]:
            normal = vector(there[NORMAL], there[NORMAL + 1], there[NORMAL + 2])
            mis_sums = mis.on_reflection(mis_sums, mis.returns_to_plane(mis_sums, last_normal, normal))
            last_normal = normal
    mis.store_sums(packet, mis_sums)
    store(packet, wave.NORMAL, last_normal)
    store(packet, wave.KIND, wave.ON_SURFACE if vertices[-1, REFLECTS] else wave.IN_AIR)


@numba.njit(error_model="numpy")
def weight_of(path, first, last, chances):
    """Of the connection from one vertex to a later one. `chances` are those of its way at each vertex."""
    ends = np.zeros((2, wave.ROWS, LANES), np.float32)
    subpath(ends[0], path[: first + 1].copy(), path[:first].copy(), True)
    subpath(ends[1], path[last:][::-1].copy(), path[last:-1][::-1].copy(), False)
    connection = np.zeros((last - first, segments.ROWS, LANES), np.float32)
    for number in range(first, last):
        segment, here, there = connection[number - first], path[number], path[number + 1]
        segments.store_interaction(
            segment, interaction_at(here, True, ALL_WAYS if number == first else (1.0, 1.0))
        )
        segment[segments.LENGTH], segment[segments.INVERSE_TRANSMITTANCE] = (
            here[LENGTH],
            here[INVERSE_TRANSMITTANCE],
        )
        segment[segments.ENDS_AT] = there[REFLECTS] * (number + 1 < last)
        store(segment, segments.NORMAL, vector(there[NORMAL], there[NORMAL + 1], there[NORMAL + 2]))
        for kind in range(2):
            segment[segments.OWN_CHANCES + kind] = chances[number + 1, kind]
            segment[segments.CHANCES + kind] = ALL_WAYS[kind]
    found = weighting.mis_weight(ends[0], connection, ends[1], interaction_at(path[last], False, ALL_WAYS))
    store(ends[0], 0, found.own / found.total)
    return ends[0, 0, 0]


def random_path(events, seed):
    kinds, rng = ["terminal", *events, "terminal"], np.random.default_rng(seed)
    path = rng.lognormal(0, 1, (len(kinds), INVERSE_TRANSMITTANCE + 1))
    for vertex, kind in zip(path, kinds, strict=True):
        vertex[REFLECTS], vertex[NORMAL : NORMAL + 3] = kind in NORMALS, NORMALS.get(kind, 0)
        vertex[CONNECTION_ODDS] *= kind in (*NORMALS, "deflection")
        if kind not in NORMALS:
            vertex[[PDF_BACK, ODDS, AREA_ODDS]] = vertex[PDF_ON], 1, 0
    return kinds, path


def can_be_drawn(vertices):
    """A connection passes no broad scattering, and has no crooked leg that starts and ends in one plane."""
    stops = [(place, kind) for place, kind in enumerate(vertices) if kind in NORMALS]
    returns = any(a == b and later > place + 1 for (place, a), (later, b) in itertools.pairwise(stops))
    return "scattering" not in vertices[1:-1] and not returns


EVENTS = st.lists(st.sampled_from(["floor", "floor", "wall", "deflection", "scattering"]), max_size=6)


@given(EVENTS | st.just(["deflection", "floor", "deflection", "floor"]), st.integers(0, 99))
def test_the_weights_of_the_strategies_that_can_be_drawn_add_up_to_1(events, seed):
    kinds, path = random_path(events, seed)
    totals = {True: 0.0, False: 0.0}
    for first, last in itertools.combinations(range(len(kinds)), 2):
        reflections = [place for place in range(first + 1, last) if kinds[place] in NORMALS]
        for ways in itertools.product(WAYS.values(), repeat=len(reflections)):
            chances = np.zeros((len(kinds), 2))
            chances[reflections] = np.reshape(ways, (-1, 2))
            totals[can_be_drawn(kinds[first : last + 1])] += weight_of(path, first, last, chances)
    assert totals == {True: pytest.approx(1, abs=1e-4), False: 0}


SATIN = {"reflectance": 0.9, "diffuse_fraction": 0.3, "specular_exponent": 3000}
# Fog over a mirror, with a small pane, a cable and a layer of thinner fog above.
EVERYTHING = {
    "obstacles": [box((3, 3.1), (149, 151), (0.5, 1.5), SATIN), box((-50, 50), (20, 20.1), (3, 3.1), SATIN)],
    "atmosphere.layers": [{"top_m": 5, "visibility_km": 0.2}],
    "atmosphere.visibility_km": 0.4,
    "mcpt.photons": 1.5e6,
}


def traced(seed):
    config = DATA / "missed" / "fog_over_mirror.yaml"
    return mcpt.run(mcpt.load(config, EVERYTHING | {"mcpt.seed": seed}))["mcpt"]


@pytest.mark.parametrize(
    ("module", "name", "values"),
    [
        (tuning, "MIRROR_AIM", (0.05, 20)),
        (tuning, "PATCH_RATE", (0.02, 5)),
        (air, "_STRAY_ODDS", (0.02, 1)),
        (air, "_CEILING", (1, 6)),
    ],
)
def test_no_constant_of_the_weights_moves_the_mean(module, name, values, monkeypatch):
    runs = []
    for seed, value in enumerate(values):
        monkeypatch.setattr(module, name, value)
        runs.append(traced(seed))
    assert_same_gain(*runs, precision=0.015)
