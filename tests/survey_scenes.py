"""Links that a researcher might bring, each drawn from a number: a site, an air, two terminals and an aim."""

import json
import math
from pathlib import Path

import numpy as np

SURVEY = Path(__file__).parent / "data" / "survey"
GIVEN = json.loads((SURVEY / "given.json").read_text())
TRAPS = json.loads((SURVEY / "traps" / "expected.json").read_text())


class Dice:
    def __init__(self, number):
        self.rng = np.random.default_rng([20_000, number])

    def between(self, low, high):
        return round(float(self.rng.uniform(low, high)), 2)

    def log_between(self, low, high):
        return float(f"{math.exp(self.rng.uniform(math.log(low), math.log(high))):.3g}")

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def chance(self, share):
        return self.rng.random() < share


def box(x, y, z, surface):
    """A rectangle from its (low, high) ranges."""
    return {
        "shape": "rectangle",
        "center_m": [sum(x) / 2, sum(y) / 2],
        "depth_m": x[1] - x[0],
        "length_m": y[1] - y[0],
        "base_m": z[0],
        "height_m": z[1] - z[0],
        "surface": surface,
    }


def glossy(reflectance, diffuse_fraction, exponent):
    return {"reflectance": reflectance, "diffuse_fraction": diffuse_fraction, "specular_exponent": exponent}


def _wall(dice):
    return {"reflectance": dice.between(0.08, 0.4)}


def _mesh(triangles, surface, path):
    corners = np.reshape(triangles, (-1, 3))
    lines = [f"v {x:.4f} {y:.4f} {z:.4f}" for x, y, z in corners]
    lines += [f"f {first} {first + 1} {first + 2}" for first in range(1, len(corners), 3)]
    path.write_text("\n".join(lines) + "\n")
    return {"shape": "mesh", "file": path.name, "surface": surface}


# Each site changes a config whose receiver is at x = y = 0, and whose transmitter is `distance` along y.


def _open(config, dice, distance, stem):
    if dice.chance(0.3):
        config["ground"]["surface"] = {"reflectance": 0.85}


def _wet(config, dice, distance, stem):
    exponent = dice.pick(30, 300, 3000, 30_000)
    config["ground"]["surface"] = glossy(dice.between(0.05, 0.3), dice.between(0.1, 0.6), exponent)


def _street(config, dice, distance, stem, fronts=None):
    fronts, width, along = fronts or _wall(dice), dice.between(5, 15), (-30, distance + 30)
    config["obstacles"] = [
        box((-width - 15, -width), along, (0, dice.between(10, 40)), fronts),
        box((0.7 * width, width + 15), along, (0, dice.between(10, 40)), fronts),
    ]
    if dice.chance(0.6):
        middle = distance / 2 - 4, distance / 2 + 4
        config["obstacles"].append(box((-3, 3), middle, (0, dice.between(3, 8)), _wall(dice)))


def _glass(config, dice, distance, stem):
    fronts = glossy(dice.between(0.1, 0.5), dice.between(0.05, 0.3), dice.pick(200, 1e4, 1e5))
    _street(config, dice, distance, stem, fronts)


def _town(config, dice, distance, stem):
    wall, glass = _wall(dice), glossy(0.2, 0.2, 1e4)
    config["obstacles"] = [
        box((x + 7, x + 43), (y + 7, y + 43), (0, dice.between(8, 35)), dice.pick(wall, wall, wall, glass))
        for x in range(-150, 150, 50)
        for y in range(-100, 350, 50)
    ]
    config["transmitter"]["position_m"][0] = dice.pick(0, 50, 100)


def _terrain(config, dice, distance, stem):
    config["ground"]["elevation_file"] = "example:hill.asc"
    for role, y in ("transmitter", distance / 2), ("receiver", -distance / 2):
        config[role]["position_m"][:2] = dice.between(-80, 80), y
        config[role]["above_ground"] = True
    for layer in config["atmosphere"].get("layers", ()):
        layer["top_m"] += 130


def _indoor(config, dice, distance, stem):
    wall, half_width = {"reflectance": dice.between(0.1, 0.6)}, dice.between(0.3, 1)
    whole, front, storey = (-2.8, 2.8), (2.5, 2.8), (0, 3)
    config["obstacles"] = [
        box((-2.8, -2.5), whole, storey, wall),
        box((2.5, 2.8), whole, storey, wall),
        box(whole, (-2.8, -2.5), storey, wall),
        box(whole, whole, (3, 3.3), wall),
        box((-2.8, -half_width), front, storey, wall),
        box((half_width, 2.8), front, storey, wall),
        box(whole, front, (0, 1), wall),
        box(whole, front, (1 + dice.between(0.6, 1.5), 3), wall),
    ]
    config["receiver"]["position_m"][:2] = dice.between(-1.5, 1.5), dice.between(-1.5, 1.5)


def _court(config, dice, distance, stem):
    corners, half_side = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]), dice.between(4, 10)
    outline, hole = (corners * (half_side + 10)).tolist(), (corners * half_side).tolist()
    block = {"shape": "polygon", "vertices_m": outline, "holes_m": [hole], "height_m": dice.between(12, 30)}
    config["obstacles"] = [block | {"surface": _wall(dice)}]


def _tunnel(config, dice, distance, stem):
    wall, along = _wall(dice), (-10, min(dice.log_between(5, 60), distance / 2))
    config["obstacles"] = [
        box((-3, -2), along, (0, 3), wall),
        box((2, 3), along, (0, 3), wall),
        box((-3, 3), along, (3, 4), wall),
        box((-3, 3), (-11, -10), (0, 4), wall),
    ]
    config["transmitter"]["position_m"][0] = dice.between(0, 20)


def _mesh_huts(config, dice, distance, stem):
    """Pyramids on either side of the link and across it, as triangles."""
    triangles = []
    for _ in range(20):
        centre = np.array([dice.between(-60, 60), dice.between(15, distance - 15), 0])
        turns = dice.between(0, 2) + np.arange(5) * np.pi / 2
        feet = centre + dice.between(4, 12) * np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])
        apex = centre + np.array([0, 0, dice.between(5, 30)])
        triangles += [(feet[side], feet[side + 1], apex) for side in range(4)]
    surface = dice.pick(_wall(dice), glossy(0.3, 0.3, dice.pick(20, 3000)))
    config["obstacles"] = [_mesh(triangles, surface, stem.with_suffix(".obj"))]


def _foliage(config, dice, distance, stem):
    """A crown of loose leaves over the receiver."""
    leaves = dice.pick(300, 3000)
    centres = dice.rng.uniform([-8, -8, 4], [8, 12, 12], (leaves, 1, 3))
    triangles = centres + dice.rng.normal(0, 0.4, (leaves, 3, 3))
    config["obstacles"] = [_mesh(triangles, {"reflectance": 0.05}, stem.with_suffix(".obj"))]


def _bare(config, dice, distance, stem):
    pass


def _sun(config, dice, distance, stem):
    """A source far beyond the air, which ends at 10 km."""
    air, elevation = config["atmosphere"], dice.between(15, 80)
    vacuum = {"top_m": 1e7, "rayleigh_per_km": 0, "mie_per_km": 0, "absorption_per_km": 0}
    air["layers"] = [*air.get("layers", []), {"top_m": 1000}, {"top_m": 1e4, "aerosol": "none"}, vacuum]
    air |= {"wavelength_nm": 365, "visibility_km": max(air["visibility_km"], 0.5)}
    place = [0, 3e6 * math.cos(math.radians(elevation)), 3e6 * math.sin(math.radians(elevation))]
    pointing = {"azimuth_deg": -90, "elevation_deg": -elevation}
    config["transmitter"] = {"position_m": place, **pointing, "pattern": "uniform", "half_angle_deg": 2}


# Each site with the least and the greatest range of its links. Their number is prime to that of the airs.
SITES = (
    ("open", _open, 10, 5000),
    ("wet", _wet, 20, 1500),
    ("street", _street, 30, 400),
    ("glass", _glass, 30, 400),
    ("town", _town, 60, 300),
    ("terrain", _terrain, 150, 700),
    ("indoor", _indoor, 30, 400),
    ("court", _court, 30, 400),
    ("tunnel", _tunnel, 30, 400),
    ("drone", _bare, 50, 3000),
    ("mesh", _mesh_huts, 60, 300),
    ("foliage", _foliage, 30, 400),
    ("sun", _sun, 100, 101),
)
AIRS = "haze", "fog", "bank", "cloud", "clean"


def _air(kind, dice, distance, heights):
    wavelength, fog = dice.pick(255, 265, 275, 280), dice.pick("radiation_fog", "advection_fog")
    if kind == "fog":
        visibility = dice.log_between(min(max(0.03, distance / 6e3), 0.9), 1)
        return {"wavelength_nm": wavelength, "aerosol": fog, "visibility_km": visibility}
    air = {
        "wavelength_nm": wavelength,
        "aerosol": dice.pick("rural", "urban", "maritime"),
        "visibility_km": dice.log_between(1, 20),
        "humidity_percent": dice.pick(50, 70, 90),
    }
    if kind == "clean":  # it hardly absorbs
        air |= {"wavelength_nm": 340, "ozone_ppb": 1, "aerosol": "maritime"}
    if kind == "bank":
        near_a_terminal = heights[1], heights[1] + 0.3, heights[0], max(heights[0] - 1, 0.5)
        top = dice.pick(*near_a_terminal, dice.log_between(5, 80), dice.log_between(5, 80))
        visibility = dice.log_between(min(max(0.03, distance / 1e4), 0.4), 0.5)
        air["layers"] = [{"top_m": round(top, 2), "aerosol": fog, "visibility_km": visibility}]
    if kind == "cloud":
        base, visibility = dice.log_between(60, 590), dice.log_between(0.04, 0.3)
        cloud = {"top_m": base + dice.log_between(50, 400), "aerosol": fog, "visibility_km": visibility}
        air["layers"] = [{"top_m": base}, cloud]
    return air


def _pointings(aim, dice, beam, slope, is_aloft):
    """The azimuth and elevation of the transmitter, then of the receiver."""
    if aim == "sight":
        return (-90, -slope + dice.between(0, 1.5) * dice.pick(beam, 1)), (90, slope)
    low, high = (1, 8) if aim == "low" else (10, 60)
    sending, taking = dice.between(low, high), dice.between(low, high)
    if aim == "up":
        sending, taking = 90, dice.pick(90, dice.between(30, 70))
    if is_aloft:
        sending = dice.pick(-90, 0) if aim == "up" else sending - slope - 20
        taking += slope / 2
    turns = (dice.between(-60, 60), dice.between(-40, 40)) if aim == "skew" else (0, 0)
    return (-90 + turns[0], sending), (90 + turns[1], taking)


def _terminal(place, pointing):
    azimuth, elevation = pointing
    return {"position_m": place, "azimuth_deg": azimuth, "elevation_deg": max(min(elevation, 90), -90)}


def _measured_pattern(beam, dice, path):
    """A main lobe with a faint ring about it."""
    angles = np.linspace(0, min(4 * beam, 90), 81)
    ring = dice.between(0.01, 0.2) * np.exp(-((4 * (angles / beam - 2)) ** 2))
    rows = np.column_stack([angles, 0.5 ** ((angles / beam) ** 2) + ring])
    np.savetxt(path, rows, "%.6g", ",", header="angle_deg,intensity", comments="")
    return {"pattern": "measured", "pattern_file": path.name}


def _filter(view, dice, path):
    """It closes at the half angle of view, and may leak beyond."""
    angles = np.union1d(np.linspace(0, min(2 * view, 90), 61), np.linspace(0, 90, 31)).round(4)
    leak = dice.pick(0, 1e-3, 0.02)
    response = np.cos(np.radians(angles)) * (leak + 0.5 ** np.minimum((angles / view) ** 6, 99))
    np.savetxt(
        path, np.column_stack([angles, response]), "%.6g", ",", header="angle_deg,response", comments=""
    )
    return {"pattern": "measured", "pattern_file": path.name}


def _add_parts(config, dice, stem):
    """Some of a measured receiver, smooth surfaces and rain."""
    if dice.chance(0.3):
        view = config["receiver"].pop("half_fov_deg")
        config["receiver"] |= _filter(view, dice, stem.with_suffix(".response.csv"))
        config["title"] += " filter"
    material = dice.pick(None, "glass", "glass", "water", "steel", "aluminium")
    for solid in config["ground"], *config.get("obstacles", ()):
        if material and (exponent := solid["surface"].get("specular_exponent")):
            body = solid["surface"]["reflectance"] * solid["surface"]["diffuse_fraction"]
            solid["surface"] = {"material": material, "reflectance": body, "specular_exponent": exponent}
            config["title"] = config["title"].removesuffix(f" {material}") + f" {material}"
    air, rate = config["atmosphere"], dice.log_between(0.5, 60)
    if dice.chance(0.3):
        air.setdefault("layers", [{"top_m": dice.log_between(500, 2000)}])[0]["rain_mm_per_h"] = rate
        config["title"] += " rain"


def fresh(number, folder):
    """Writes the scene's config and data files into a folder, and returns the config's path."""
    dice, stem = Dice(number), Path(folder, f"fresh{number}")
    (site, build, *ranges), air = SITES[number % len(SITES)], AIRS[number % len(AIRS)]
    distance = dice.log_between(*ranges)
    heights = dice.log_between(20, 500) if site == "drone" else dice.between(1, 3), dice.between(1, 2.5)
    beam, view = dice.pick(0.03, 0.3, 3, 10, 30, 60), dice.pick(1, 5, 15, 30, 60, 85)
    aim = dice.pick("tilt", "tilt", "low", "up", "skew", "sight")
    slope = math.degrees(math.atan2(heights[0] - heights[1], distance))
    sending, taking = _pointings(aim, dice, beam, slope, site == "drone")
    pattern = {"pattern": dice.pick("lambertian", "uniform"), "half_angle_deg": beam}
    if beam >= 3 and dice.chance(0.25):
        pattern = _measured_pattern(beam, dice, stem.with_suffix(".csv"))
    config = {
        "title": f"{site}/{air}/{aim} r={distance:g} beam={beam} fov={view}",
        "atmosphere": _air(air, dice, distance, heights),
        "transmitter": _terminal([0, distance, heights[0]], sending) | pattern,
        "receiver": _terminal([0, 0, heights[1]], taking) | {"half_fov_deg": view, "area_cm2": 1.92},
        "ground": {"surface": {"reflectance": dice.between(0.03, 0.2)}},
    }
    build(config, dice, distance, stem)
    _add_parts(config, dice, stem)
    return _written(config, stem)


def given(number, folder):
    """Likewise for one of the scenes whose gain is stored."""
    entry = GIVEN[str(number)]
    return _written({"title": entry["label"], **entry["config"]}, Path(folder, f"given{number}"))


def _written(config, stem):
    path = stem.with_suffix(".yaml")
    path.write_text(json.dumps(config, indent=1))
    return path
