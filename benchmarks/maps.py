"""Maps and terrain at the sizes that a planner brings."""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from common import ROOT, Rows, config_of, from_shell, last_release, print_parts, sites, study

import mcpt

MAP = config_of("helsinki_map")
METRE = "--set=sweep={east_m: {start: -499, stop: 500, step: 1}, north_m: {start: -599, stop: 400, step: 1}}"
FOG = {
    "rayleigh_per_km": 0.27,
    "mie_per_km": 20,
    "absorption_per_km": 0.8,
    "mie_phase_file": "fog_droplets.csv",
}
GLASS = {"reflectance": 0.2, "diffuse_fraction": 0.2, "specular_exponent": 1e4}
# The command itself, which also says when it has its first cells and how long each save takes.
WATCHED = """
import sys, time
from mcpt.cli import main
from mcpt.runtime import running, tracing
def timed(self, *arguments, save=running._Saver.save, **keywords):
    start = time.time()
    save(self, *arguments, **keywords)
    print("save", time.time() - start, file=sys.stderr)
def noted(self, publish=tracing.TraceJob.publish):
    publish(self)
    if self.is_finished:
        print("cells", time.time(), file=sys.stderr)
running._Saver.save, tracing.TraceJob.publish = timed, noted
sys.exit(main())
"""


def speed() -> Rows:
    for release in ROOT, last_release():
        from_shell(config_of("helsinki_up"), "--set=mcpt.photons=1e4", release=release)
    new, old = np.array(
        [[from_shell(MAP, release=own).seconds for own in (ROOT, last_release())] for _ in range(2)]
    ).T
    yield (
        "200 by 200 from the shell; speed over the last release",
        f"{new.mean():.0f} s; {old.sum() / new.sum():.2f}",
    )


def _with_glass() -> dict[str, Any]:
    whole = json.loads((sites() / "helsinki_clean.geojson").read_text())
    for name, is_glass in ("glass", True), ("matt", False):
        features = [own for index, own in enumerate(whole["features"]) if (index % 4 == 0) == is_glass]
        (sites() / f"{name}.geojson").write_text(json.dumps(whole | {"features": features}))
    origin = {"longitude_deg": 24.9443, "latitude_deg": 60.17}
    glass = {"shape": "footprints", "file": "glass.geojson", "origin": origin, "surface": GLASS}
    return {"obstacles.0.file": "matt.geojson", "obstacles.1": glass}


def coverage() -> Rows:
    """On a block near the transmitter and a far one. Every other row and column is judged."""
    east, north = np.arange(-98, 0, 4), np.append(np.arange(-398, -300, 4), np.arange(2, 100, 4))
    for name, overrides in ("clear", {}), ("fog", {"atmosphere": FOG}), ("a quarter glass", _with_glass()):
        cells, truth = (
            mcpt.run(
                study(
                    "helsinki_map",
                    overrides | {"sweep": {"east_m": east[::step], "north_m": north[::step]}},
                    **keys,
                )
            )["mcpt"]
            for step, keys in ((1, {}), (2, {"target_relative_error": 0.01, "seed": 2}))
        )
        errors = np.hypot(cells["gain_stderr"][::2, ::2], truth["gain_stderr"])
        scores = ((cells["gain"][::2, ::2] - truth["gain"]) / errors)[cells["converged"][::2, ::2]]
        yield (
            f"Cells within two errors, {name}; the furthest; time per cell",
            f"{100 * np.mean(abs(scores) < 2):.1f} % of {len(scores)}; {abs(scores).max():.1f} errors; "
            f"{1e3 * np.nanmean(cells['seconds']):.1f} ms",
        )


class Watched(NamedTuple):
    seconds: float
    megabytes: float
    to_first_cells: float
    saving: float
    stopping: float


def _watched(*arguments: Any, stop_after: float | None = None) -> Watched:
    with tempfile.TemporaryFile("w+") as messages:
        start = stopped = time.time()
        command = [sys.executable, "-c", WATCHED, *map(str, arguments)]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=messages)
        if stop_after:
            time.sleep(stop_after)
            os.kill(process.pid, signal.SIGTERM)
            stopped = time.time()
        _, status, usage = os.wait4(process.pid, 0)
        end = time.time()
        messages.seek(0)
        said = messages.read()
    assert stop_after or status == 0, said
    cells, saves = (
        [float(own) for own in re.findall(rf"{word} ([\d.]+)", said)] for word in ("cells", "save")
    )
    return Watched(
        end - start, usage.ru_maxrss / 1024, min(cells, default=end) - start, sum(saves), end - stopped
    )


def _on_a_cluster(path: Path) -> Watched:
    from distributed import LocalCluster

    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        return _watched("run", MAP, METRE, "-o", path, "--scheduler", cluster.scheduler_address)


def _open_cells(path: Path) -> int:
    return int(np.sum(mcpt.read(path)["mcpt"]["status"] == "done"))


def district() -> Rows:
    """Helsinki at 1000 by 1000, stopped once and resumed."""
    small, path, other = (sites() / f"{name}.h5" for name in ("small", "large", "cluster"))
    point = min(from_shell(MAP, "--set=east_m=0", "--set=north_m=90").seconds for _ in range(2))
    per_small = _watched("run", MAP, "-o", small).seconds / _open_cells(small)
    first = _watched("run", MAP, METRE, "-o", path, stop_after=300)
    second = _watched("run", MAP, METRE, "-o", path, "--resume")
    seconds = first.seconds + second.seconds
    yield "First cells, over a single point's whole run", f"{first.to_first_cells / point:.1f}"
    yield "Memory: run; resumed", f"{first.megabytes:.0f} MB; {second.megabytes:.0f} MB"
    yield (
        "Whole time; share of saves",
        f"{seconds:.0f} s; {100 * (first.saving + second.saving) / seconds:.1f} %",
    )
    yield "Time to stop; file", f"{first.stopping:.1f} s; {path.stat().st_size / 1e6:.0f} MB"
    for suffix in ".png", ".tif":
        drawn = _watched("plot", path, "-o", path.with_suffix(suffix))
        yield f"`plot` to {suffix}", f"{drawn.seconds:.0f} s, {drawn.megabytes:.0f} MB"
    client = _on_a_cluster(other)
    yield "Time per cell, over that at 200 by 200", f"{seconds / _open_cells(path) / per_small:.2f}"
    local, remote = mcpt.read(path)["mcpt"], mcpt.read(other)["mcpt"]
    is_done = local["status"] == "done"
    same = np.sum(
        ((local["gain"] == remote["gain"]) & (local["gain_stderr"] == remote["gain_stderr"]))[is_done]
    )
    yield (
        "On two Dask workers: cells with the same bits; the client's memory",
        f"{same:,} of {is_done.sum():,}; {client.megabytes:.0f} MB",
    )
    yield (
        "There: first cells, over a single point's run; time, over the local one; share of saves",
        f"{client.to_first_cells / point:.1f}; {client.seconds / seconds:.1f}; "
        f"{100 * client.saving / client.seconds:.1f} %",
    )


def _hills(cells: int) -> str:
    """The same 2 km of land at any size of cell, and rough at each."""
    import rasterio

    step = 2000 / cells
    x, y = np.meshgrid(*[step * (np.arange(cells) + 0.5) - 1000] * 2, sparse=True)
    heights = (
        100 + 10 * np.sin(x / 60) * np.cos(y / 45) + np.random.default_rng(0).normal(0, 0.1, (cells, cells))
    )
    profile = {"width": cells, "height": cells, "count": 1, "dtype": "float32", "crs": "EPSG:3067"}
    transform = rasterio.Affine(step, 0, 385_930 - 1000, 0, -step, 6_672_140 + 1000)
    with rasterio.open(sites() / f"{cells}.tif", "w", driver="GTiff", transform=transform, **profile) as file:
        file.write(heights.astype(np.float32), 1)
    return f"{cells}.tif"


def _on_hills(file: str, **ground: Any) -> dict[str, Any]:
    return {
        "origin": {"longitude_deg": 24.9443, "latitude_deg": 60.17},
        "obstacles": [],
        "ground": {"elevation_file": file, "surface": {"reflectance": 0.3}} | ground,
        "transmitter.above_ground": True,
        "receiver.above_ground": True,
    }


def terrain() -> Rows:
    import trimesh

    files = {cells: _hills(cells) for cells in (100, 1000, 4000)}

    def loaded(cells: int, release: Path) -> Any:
        keys = _on_hills(files[cells]) | {"east_m": 0, "north_m": 0, "mcpt.photons": 1000}
        return from_shell(
            MAP, *(f"--set={key}={json.dumps(value)}" for key, value in keys.items()), release=release
        )

    loaded(100, last_release())
    new, old = loaded(4000, ROOT), loaded(1000, last_release())
    yield "A first point on 4000 by 4000 heights", f"{new.seconds:.1f} s, {new.megabytes:.0f} MB"
    yield "Its time, over that of 1000 by 1000 in the last release", f"{new.seconds / old.seconds:.2f}"
    steps = {"start": -400, "stop": 400, "step": 20}
    sweep = {"sweep": {"east_m": steps, "north_m": steps}}
    coarse, fine = (
        np.nanmean(mcpt.run(study("helsinki_map", _on_hills(files[cells]) | sweep))["mcpt"]["seconds"])
        for cells in (100, 4000)
    )
    yield "Time per cell, over that on 100 by 100", f"{fine / coarse:.2f}"

    link = {"east_m": 0, "north_m": -90, "receiver.elevation_deg": 10, "receiver.azimuth_deg": 90}
    part = study(
        "helsinki_map", _on_hills(files[4000], radius_m=110) | link, photons=1e7, target_relative_error=None
    )
    scene = part.sweep.point(0).scene
    corners = scene.site.terrain.triangles(*map(range, scene.site.terrain.heights.shape))
    trimesh.Trimesh(**trimesh.triangles.to_kwargs(corners), process=False).export(sites() / "part.ply")
    keys = {
        "ground": None,
        "obstacles": [{"shape": "mesh", "file": "part.ply", "surface": {"reflectance": 0.3}}],
    }
    keys |= {f"{role}.position_m": getattr(scene, role).position for role in ("transmitter", "receiver")}
    mesh = study(
        "helsinki_map", {"sweep": None} | link | keys, photons=1e7, target_relative_error=None, seed=2
    )
    first, second = (mcpt.run(own)["mcpt"] for own in (part, mesh))
    errors = (first["gain"] - second["gain"]) / np.hypot(first["gain_stderr"], second["gain_stderr"])
    yield (
        "Grid less triangle mesh, on a part",
        f"{100 * (first['gain'] / second['gain'] - 1):+.3f} %, {errors:+.1f} errors",
    )


if __name__ == "__main__":
    print_parts(__doc__, speed, coverage, district, terrain)
