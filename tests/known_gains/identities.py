"""Scenes whose gain follows from an identity: images, reciprocity and the conservation of energy."""

import itertools
import math

import numpy as np
from scipy.spatial import ConvexHull
from survey_scenes import box, glossy

from known_gains.cases import Case, axis_of, mesh, posed, traced, unit, written
from known_gains.small_things import clutter, prism

_SHARPEST = 1e8  # a lobe of 0.1 mrad, which these scenes cannot tell from a perfect mirror


def _weather(dice, distance):
    """Its name and its keys."""
    kind, air = dice.pick("haze", "fog", "fog", "rain"), {"wavelength_nm": dice.pick(255, 265, 280)}
    if kind == "fog":
        fog, visibility = dice.pick("radiation_fog", "advection_fog"), distance * dice.log_between(0.6, 6)
        return kind, air | {"aerosol": fog, "visibility_km": visibility / 1e3}
    air |= {"aerosol": dice.pick("rural", "urban", "maritime"), "visibility_km": dice.log_between(1, 20)}
    return kind, air | ({"rain_mm_per_h": dice.log_between(2, 80)} if kind == "rain" else {})


def images(dice, stem):
    """Perfect mirrors, a ground and perhaps a wall, equal the source and its images in open air."""
    distance, gap = dice.log_between(30, 600), dice.log_between(2, 30)
    kind, air = _weather(dice, distance)
    rises = [dice.pick(0, 0, dice.between(-0.1, 0.1), dice.between(0.1, 0.8)) for _ in range(2)]
    source = posed((0, distance, dice.log_between(1, 10)), (dice.between(-0.1, 0.1), -1, rises[0]))
    source["half_angle_deg"] = dice.pick(2, 10, 30, 60)
    sink = posed((0, 0, dice.pick(1, 1, 1, 0.02) * dice.log_between(1, 10)), (0, 1, rises[1]))
    in_the_open = {
        "atmosphere": air,
        "transmitter": source,
        "receiver": sink | {"half_fov_deg": dice.pick(15, 40, 80), "area_cm2": 1},
    }
    mirror, has_wall = glossy(1, 0, _SHARPEST), dice.chance(0.3)
    config = in_the_open | {"title": f"{kind}{', wall' * has_wall}", "ground": {"surface": mirror}}
    if has_wall:
        config["obstacles"] = [box((gap, gap + 10), (-2e4, 2e4), (0, 2e4), mirror)]
    twins = []
    for x, z in itertools.product((1, -1)[: 1 + has_wall], (1, -1)):
        position = np.multiply(source["position_m"], (x, 1, z)) + np.array([gap * (1 - x), 0, 0])
        twins.append(in_the_open | {"transmitter": source | posed(position, axis_of(source) * (x, 1, z))})
    return Case(written(config, stem), lambda photons: traced(twins, photons / len(twins)))


def reciprocity(dice, stem):
    """Among matt things, a source of 60 degrees and a receiver of 90 may change places."""
    distance = dice.log_between(8, 150)
    kind, air = _weather(dice, 5 * distance)
    ends = [(0, distance, dice.between(1, 3)), (0, 0, dice.between(1, 3))]
    poses = [posed(end, dice.rng.normal(size=3) + np.array([0, 0, 1])) for end in ends]
    screen = box((-2, 2), (0.45 * distance, 0.5 * distance), (0, 4), {"reflectance": 0.2})
    things = [prism(*thing) for thing in clutter(dice, distance, most_exponent=0)]

    def config(source, sink):
        return {
            "title": kind,
            "atmosphere": air,
            "transmitter": source | {"half_angle_deg": 60},
            "receiver": sink | {"half_fov_deg": 90, "area_cm2": 1},
            "obstacles": [screen, *things],
            "ground": {"surface": {"reflectance": 0.1}},
        }

    return Case(written(config(*poses), stem), lambda photons: traced([config(*poses[::-1])], photons))


def _in_a_sphere(dice, stem, config):
    """An integrating sphere: reflections light its wall evenly, by rho / (1 - rho) over its area."""
    radius, reflectance, count = dice.log_between(0.05, 500), dice.pick(0.5, 0.8, 0.95, 0.98), 3000
    z, turn = 1 - (2 * np.arange(count) + 1) / count, math.pi * (1 + 5**0.5) * np.arange(count)
    ring = np.sqrt(1 - z * z)
    hull = ConvexHull(radius * np.column_stack([ring * np.cos(turn), ring * np.sin(turn), z]))
    axis = unit(dice.rng.normal(size=3))
    # The source is at the centre and lights all walls alike. The receiver turns its back on it.
    config["transmitter"] |= posed((0, 0, 0), axis)
    config["receiver"] |= posed(radius * dice.between(0.1, 0.7) * axis, axis)
    config["receiver"]["area_cm2"] = radius**2
    config["obstacles"] = [
        mesh(hull.points[hull.simplices], {"reflectance": reflectance}, stem.with_suffix(".obj"))
    ]
    view = math.sin(math.radians(config["receiver"]["half_fov_deg"])) ** 2
    gain = 1e-4 * radius**2 * view * reflectance / (1 - reflectance) / hull.area
    config["title"] = f"sphere of {reflectance}"
    return gain, 5e-4 * gain  # for its flat facets


def _in_a_box_of_mirrors(dice, config):
    """The source's images fill space."""
    size, reflectance = dice.log_between(0.1, 100) * dice.rng.uniform(1, 2, 3), dice.between(0.2, 0.6)
    source, sink = size * dice.rng.uniform(0.1, 0.9, (2, 3))
    axis, area = unit(dice.rng.normal(size=3)), size[0] ** 2 / 100
    config["transmitter"] |= posed(source, axis)
    config["receiver"] |= posed(sink, axis) | {"area_cm2": area, "half_fov_deg": 90}
    around = [(-length, 2 * length) for length in size]
    config["obstacles"] = [
        box(*around[:number], side, *around[number + 1 :], glossy(reflectance, 0, _SHARPEST))
        for number, length in enumerate(size)
        for side in ((-length, 0), (length, 2 * length))
    ]
    cells = np.array(list(itertools.product(range(-25, 26), repeat=3)))
    offsets = cells * size + np.where(cells % 2, size - source, source) - sink
    taken = np.maximum(offsets @ axis, 0) / np.linalg.norm(offsets, axis=1) ** 3
    gain = 1e-4 * area / (4 * math.pi) * (taken @ reflectance ** np.abs(cells).sum(axis=1))
    config["title"] = f"box of mirrors of {reflectance}"
    return gain, 1e-4 * gain  # for the width of the lobes


def furnace(dice, stem):
    """A closed space without air, about a source that shines in all directions."""
    config = {
        "atmosphere": {"rayleigh_per_km": 0, "mie_per_km": 0, "absorption_per_km": 0},
        "transmitter": {"pattern": "uniform", "half_angle_deg": 180},
        "receiver": {"half_fov_deg": dice.pick(10, 45, 85)},
    }
    truth = _in_a_sphere(dice, stem, config) if dice.chance(0.6) else _in_a_box_of_mirrors(dice, config)
    return Case(written(config, stem), lambda _: truth)
