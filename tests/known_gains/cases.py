"""What the generators of scenes share."""

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import mcpt
from known_gains import plain_tracer


class Case(NamedTuple):
    config: Path
    truth: Callable  # takes the photons that it may spend, and gives the gain and its standard error


def written(config, stem):
    path = stem.with_suffix(".yaml")
    path.write_text(json.dumps(config, indent=1))
    return path


def unit(vector):
    return np.asarray(vector, float) / np.linalg.norm(vector)


def posed(position, axis):
    x, y, z = unit(axis)
    return {
        "position_m": list(map(float, position)),
        "azimuth_deg": math.degrees(math.atan2(y, x)),
        "elevation_deg": math.degrees(math.atan2(z, math.hypot(x, y))),
    }


def axis_of(terminal):
    azimuth, elevation = math.radians(terminal["azimuth_deg"]), math.radians(terminal["elevation_deg"])
    return np.array([math.cos(azimuth), math.sin(azimuth), math.tan(elevation)]) * math.cos(elevation)


def haze(dice, scale=1.0):
    """Air that the plain tracer and the analytic models take too. Its lengths grow with the scale."""
    return {
        "rayleigh_per_km": dice.between(0.1, 0.4) / scale,
        "mie_per_km": dice.log_between(0.1, 2) / scale,
        "absorption_per_km": dice.between(0.5, 2) / scale,
        "rayleigh_gamma": 0,
        "mie_g": dice.between(0.5, 0.8),
        "mie_f": 0,
    }


def rectangle(centre, normal, width, height, turn=0.0):
    """A corner and two sides. Before the turn about the normal, in radians, the width is level."""
    level = unit(np.cross(normal, (1e-9, 0, 1)))
    rising = np.cross(unit(normal), level)
    u = width * (math.cos(turn) * level + math.sin(turn) * rising)
    v = height * (math.cos(turn) * rising - math.sin(turn) * level)
    return np.array([centre - (u + v) / 2, u, v])


def sides_of(outline, base, top):
    """The rectangles about an upright prism on four corners."""
    low = np.column_stack([outline, np.full(4, base)])
    edges, up = np.roll(low, -1, axis=0) - low, np.array([0, 0, top - base])
    caps = [[low[0] + lift, edges[0], -edges[3]] for lift in (0, up)]
    return np.array([*([corner, edge, up] for corner, edge in zip(low, edges, strict=True)), *caps])


def triangles_of(rectangles):
    corner, u, v = np.moveaxis(np.reshape(rectangles, (-1, 3, 3)), 1, 0)
    return np.stack([corner, corner + u, corner + u + v, corner, corner + u + v, corner + v], 1)


def mesh(triangles, surface, path):
    corners = np.reshape(triangles, (-1, 3)).tolist()
    lines = [f"v {x!r} {y!r} {z!r}" for x, y, z in corners]
    lines += [f"f {first} {first + 1} {first + 2}" for first in range(1, len(corners), 3)]
    path.write_text("\n".join(lines) + "\n")
    return {"shape": "mesh", "file": path.name, "surface": surface}


def _end(keys, *pattern):
    return plain_tracer.End(tuple(map(float, keys["position_m"])), tuple(axis_of(keys).tolist()), *pattern)


def for_plain_tracer(config, things):
    """The link, air and solids. `things` pairs arrays of rectangles with their surface's keys."""
    source, sink, air = config["transmitter"], config["receiver"], config["atmosphere"]
    exponent = -math.log(2) / math.log(math.cos(math.radians(source["half_angle_deg"])))
    link = plain_tracer.Link(
        _end(source, exponent, 0.0, (exponent + 1) / (2 * math.pi)),
        _end(sink, 1.0, math.cos(math.radians(sink["half_fov_deg"])), 1e-4 * sink["area_cm2"]),
    )
    rates = (1e-3 * air[f"{name}_per_km"] for name in ("rayleigh", "mie", "absorption"))
    surfaces = [
        (keys["reflectance"], keys.get("diffuse_fraction", 1), keys.get("specular_exponent", 1))
        for rectangles, keys in things
        for _ in rectangles
    ]
    solids = plain_tracer.Solids(
        np.array([own for rectangles, _ in things for own in rectangles], float).reshape(-1, 3, 3),
        np.array(surfaces, float).reshape(-1, 3),
        float(config["ground"]["surface"]["reflectance"]) if "ground" in config else -1.0,
    )
    return link, plain_tracer.Air(*rates, air["mie_g"]), solids


def mean_and_error(estimates):
    return float(np.mean(estimates)), float(np.std(estimates, ddof=1) / math.sqrt(len(estimates)))


def traced(configs, photons):
    """The sum of the gains of other scenes than the one in question, and its standard error."""
    runs = [
        mcpt.run(mcpt.load(config, {"mcpt.photons": int(photons), "mcpt.seed": 2**40 + number}))["mcpt"]
        for number, config in enumerate(configs)
    ]
    return float(sum(run["gain"] for run in runs)), math.hypot(*(run["gain_stderr"] for run in runs))
