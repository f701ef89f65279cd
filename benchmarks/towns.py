"""Real sites: agreement with Mitsuba's values, and scaling with a site's size."""

import json
import math
import time
from pathlib import Path

import numpy as np
from common import TOWNS, Rows, Sample, print_parts, sites, study

import mcpt

ORIGIN = {"longitude_deg": 24.9443, "latitude_deg": 60.17}
METRES_PER_DEGREE = np.array([55_520, 111_415])  # there


def _traced(scene: str, overrides: dict | None = None) -> Sample:
    found = mcpt.run(study(scene, overrides, photons=1e7))["mcpt"]
    return Sample(float(found["gain"]), float(found["gain_stderr"]))


def _difference(first: Sample, second: Sample) -> str:
    return f"{100 * (first.gain / second.gain - 1):+.2f} %, {first.z_score(second):+.1f} SE"


def agreement() -> Rows:
    expected = json.loads((sites() / "expected.json").read_text())
    traced = {scene: _traced(scene) for scene in TOWNS}
    for scene, own in traced.items():
        yield f"{scene} less Mitsuba", _difference(own, Sample(*expected[scene].values()))
    keys = {"shape": "footprints", "file": "helsinki_clean.geojson", "origin": ORIGIN}
    for scene in TOWNS[:2]:
        footprints = _traced(
            scene, {f"obstacles.0.{key}": value for key, value in keys.items()} | {"mcpt.seed": 2}
        )
        yield f"{scene}, footprints less mesh", _difference(footprints, traced[scene])


def _district(path: Path, count: int) -> None:
    """Turned blocks, 40 m apart about the origin."""
    rng, side, features = np.random.default_rng(0), math.isqrt(count) + 1, []
    for index in range(count):
        centre = 40 * (np.array(divmod(index, side)) - side // 2) + 20
        turns = rng.uniform(0, 2) + np.pi / 2 * np.array([0, 1, 2, 3, 0])
        ring = (centre + 14 * np.column_stack([np.cos(turns), np.sin(turns)])) / METRES_PER_DEGREE + list(
            ORIGIN.values()
        )
        geometry = {"type": "Polygon", "coordinates": [ring.tolist()]}
        features.append(
            {"type": "Feature", "properties": {"height": rng.uniform(10, 32)}, "geometry": geometry}
        )
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def _timed(overrides: dict) -> tuple[float, float]:
    """Seconds to load and pack, and per cell."""
    streets = {"start": -400, "stop": 400, "step": 40}
    keys = {
        "sweep.east_m": streets,
        "sweep.north_m": streets | {"step": 20},
    }
    start = time.perf_counter()
    loaded = study("helsinki_map", keys | overrides, photons=4096, target_relative_error=None)
    cells = mcpt.run(loaded)["mcpt"]["seconds"]
    first = time.perf_counter()
    mcpt.run(loaded)
    again = time.perf_counter() - first
    return first - start - again, again / np.isfinite(cells).sum()


def buildings() -> Rows:
    _timed({})
    for count in 5000, 50_000:
        _district(sites() / f"{count}.geojson", count)
    small, large = (_timed({"obstacles.0.file": f"{count}.geojson"}) for count in (5000, 50_000))
    yield "Loading, 50,000 buildings over 5,000", f"{large[0] / small[0]:.1f} ({large[0]:.1f} s)"
    yield "Time per cell, 50,000 buildings over 5,000", f"{large[1] / small[1]:.2f}"


def triangles() -> Rows:
    import trimesh

    timings = []
    for side in 72, 708:
        x, y = np.meshgrid(*[np.linspace(-1000, 1000, side + 1)] * 2)
        vertices = np.stack([x, y, 10 * np.sin(x / 60) * np.cos(y / 45) - 10], axis=2).reshape(-1, 3)
        low = np.arange(len(vertices)).reshape(x.shape)[:-1, :-1].reshape(-1, 1, 1)
        faces = (low + np.array([[0, 1, side + 2], [0, side + 2, side + 1]])).reshape(-1, 3)
        trimesh.Trimesh(vertices, faces, process=False).export(sites() / f"{side}.ply")
        hills = {"shape": "mesh", "file": f"{side}.ply", "surface": {"reflectance": 0.1}}
        timings.append(_timed({"obstacles": [hills], "ground": None}))
    yield "Loading a million triangles", f"{timings[1][0]:.0f} s"
    yield "Time per cell, a million triangles over 10,000", f"{timings[1][1] / timings[0][1]:.2f}"


if __name__ == "__main__":
    print_parts(__doc__, agreement, buildings, triangles)
