"""Seeded scenes of every kind that the tracer takes, with the hard cases over-represented."""

import numpy as np
from helpers import REFERENCE

import mcpt


def _spread(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _surface(rng):
    return {
        "reflectance": rng.uniform(0.05, 0.9),
        "diffuse_fraction": rng.choice([0, 1, rng.uniform(), rng.uniform()]),
        "specular_exponent": _spread(rng, 1, rng.choice([20, 3000])),
    }


def _obstacle(rng, scale):
    shape = str(rng.choice(["rectangle", "triangle", "pentagon", "polygon"]))
    center, size = rng.uniform(-0.7, 0.7, 2) * scale, rng.uniform(0.1, 0.4) * scale
    keys = {"shape": shape, "height_m": rng.uniform(0.05, 0.8) * scale, "surface": _surface(rng)}
    keys["base_m"] = rng.choice([0, 0, rng.uniform(-0.2, 0.3) * scale])
    if shape == "polygon":
        turns = np.exp(2j * np.pi * (np.arange(8) + rng.uniform(0, 0.5, 8)) / 8)
        star = turns * size * rng.uniform(0.4, 1, 8)
        outline, hole = (center + np.column_stack([z.real, z.imag]) for z in (star, star / 2))
        return keys | {"vertices_m": outline, "holes_m": [hole] * rng.integers(2)}
    sizes = (
        {"length_m": 2 * size, "depth_m": rng.uniform(0.1, 1) * size}
        if shape == "rectangle"
        else {"radius_m": size}
    )
    return keys | sizes | {"center_m": center, "orientation_deg": rng.uniform(0, 360)}


def _aimed(position, target):
    x, y, z = target - position
    azimuth, elevation = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    return {"position_m": position, "azimuth_deg": azimuth, "elevation_deg": elevation}


def _keys(rng):
    scale = _spread(rng, 10, 500)
    ends = rng.uniform([-0.6, -0.6, 0.01], [0.6, 0.6, 0.3], (2, 3)) * scale
    meeting = rng.uniform([-0.5, -0.5, -0.1], [0.5, 0.5, 0.5]) * scale
    face_to_face = rng.uniform() < 0.15
    pattern = str(rng.choice(["lambertian", "uniform"]))
    beam = (
        _spread(rng, 0.03, 3)
        if rng.uniform() < 0.25
        else rng.uniform(3, 80 if pattern == "lambertian" else 180)
    )
    view = _spread(rng, 0.1, 3) if rng.uniform() < 0.25 else rng.uniform(3, 90)
    coefficients = {f"{kind}_per_km": _spread(rng, 0.1, 3) for kind in ("rayleigh", "mie", "absorption")}
    return {
        "atmosphere": coefficients | {"mie_g": rng.uniform(-0.5, 0.98), "mie_f": rng.uniform(0, 0.5)},
        "transmitter": _aimed(ends[0], ends[1] if face_to_face else meeting)
        | {"pattern": pattern, "half_angle_deg": beam},
        "receiver": _aimed(ends[1], ends[0] if face_to_face else meeting)
        | {"half_fov_deg": view, "area_cm2": 1},
        "obstacles": [_obstacle(rng, scale) for _ in range(rng.integers(5))],
        "ground": {"surface": _surface(rng)} if rng.uniform() < 0.5 else None,
    }


def random_study(seed, overrides):
    rng = np.random.default_rng(seed)
    while True:
        try:
            return mcpt.load(REFERENCE / "open_air.yaml", _keys(rng) | {"mcpt.seed": seed} | overrides)
        except mcpt.InputError as error:
            if "is inside" not in str(error):
                raise


def order_1_z_score(seed, photons):
    """Traced less exact, in standard errors; None where both find no light of order 1."""
    overrides = {"models": ["mcpt", "analytic_exact"], "mcpt.max_order": 1, "mcpt.photons": photons}
    result = mcpt.run(random_study(seed, overrides | {"analytic.tolerance_db": 1e-5}))
    traced, exact = result["mcpt"], result["analytic_exact"]
    np.testing.assert_allclose(traced["direct"], exact["direct"], rtol=1e-7, atol=0)
    difference = traced["gain_by_order"][1] - exact["scattered"] - exact["reflected"]
    return float(difference / np.hypot(traced["gain_stderr"], exact["gain_error"])) if difference else None


def district(side):
    """An even `side` squared buildings, 40 m apart about the origin, as in the street scene."""
    rng, centres = np.random.default_rng(0), 40 * (np.arange(side) - (side - 1) / 2)
    return [
        {
            "shape": "rectangle",
            "center_m": [x, y],
            "length_m": rng.uniform(14, 24),
            "depth_m": rng.uniform(14, 24),
            "height_m": rng.uniform(10, 32),
            "orientation_deg": rng.uniform(0, 90),
            "surface": {"reflectance": 0.15, "diffuse_fraction": 0.7, "specular_exponent": 5},
        }
        for x in centres
        for y in centres
    ]


POINTING = {
    "transmitter.azimuth_deg": [-180, 0],
    "transmitter.elevation_deg": [0, 90],
    "receiver.azimuth_deg": [0, 180],
    "receiver.elevation_deg": [0, 90],
}


def pointing_study(seed, overrides):
    """A block between the terminals, and walls on either side of them."""
    rng = np.random.default_rng(seed)

    def block(x, y, length, depth):
        surface = {"reflectance": rng.uniform(0.05, 0.5), "diffuse_fraction": rng.choice([1, 0.5])}
        return {
            "shape": "rectangle",
            "center_m": [x, y],
            "length_m": length,
            "depth_m": depth,
            "height_m": rng.uniform(8, 40),
            "orientation_deg": rng.uniform(-25, 25),
            "surface": surface | {"specular_exponent": _spread(rng, 3, 60)},
        }

    obstacles = [block(rng.uniform(-3, 3), rng.uniform(35, 65), rng.uniform(4, 15), rng.uniform(12, 50))]
    obstacles += [
        block(side * rng.uniform(30, 90), rng.uniform(10, 90), rng.uniform(15, 60), 8) for side in (-1, 1)
    ]
    keys = {
        "transmitter": {"position_m": [0, 100, 2], "half_angle_deg": _spread(rng, 4, 40)},
        "receiver": {"position_m": [0, 0, 2], "half_fov_deg": _spread(rng, 6, 45), "area_cm2": 1},
        "obstacles": obstacles,
        "ground": {"surface": {"reflectance": 0.08}},
    }
    return mcpt.load(REFERENCE / "open_air.yaml", keys | overrides)
