"""Meshes, terrain, and maps over them."""

import math
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
import trimesh
from helpers import MATT, ROOT, assert_identical, assert_same_gain, box, error_of, saved, study, trace

import mcpt
from mcpt.sampling import tuning
from mcpt.sampling.tuning import ALONE

GLOSSY = {"reflectance": 0.5, "diffuse_fraction": 0.5, "specular_exponent": 5}
WALL, SHED = ((-25, -15), (10, 90), (0, 40)), ((10, 20), (40, 50), (0, 25))
ORIGIN = {"longitude_deg": 7, "latitude_deg": 45}
TO_UTM = pyproj.Transformer.from_crs(4326, 32632, always_xy=True)


def solid(ranges, name=None):
    mesh = trimesh.creation.box(bounds=np.transpose(ranges))
    mesh.visual = trimesh.visual.TextureVisuals(material=trimesh.visual.material.PBRMaterial(name=name))
    return mesh


def as_obj(*parts):
    """With relative indices, and no file of materials."""
    lines = []
    for heading, mesh in parts:
        lines += [heading, *("v {!r} {!r} {!r}".format(*v) for v in mesh.vertices.tolist())]
        lines += ["f {} {} {}".format(*face) for face in mesh.faces - len(mesh.vertices)]
    return "\n".join(lines)


def mesh_entry(name, contents, **keys):
    return {"shape": "mesh", "file": saved(name, contents), "surface": MATT} | keys


def y_up(mesh):
    return mesh.copy().apply_transform(trimesh.transformations.rotation_matrix(-math.pi / 2, (1, 0, 0)))


def doubled_and_degenerate(mesh):
    return trimesh.Trimesh(mesh.vertices, [*mesh.faces, *mesh.faces[:, ::-1], (0, 0, 1)], process=False)


def named_scene():
    return trimesh.Scene({"wall": y_up(solid(WALL, "Glass")), "Shed": y_up(solid(SHED, "wood"))})


BOTH = trimesh.util.concatenate([solid(WALL), solid(SHED)])
FORMS = {
    "a.ply": lambda: (doubled_and_degenerate(BOTH).export(file_type="ply"), {}),
    "fine.ply": lambda: (
        BOTH.subdivide().subdivide().subdivide().export(file_type="ply", encoding="ascii"),
        {},
    ),
    "a.stl": lambda: (BOTH.copy().apply_scale(1000).export(file_type="stl"), {"unit": "mm"}),
    "a.glb": lambda: (named_scene().export(file_type="glb"), {}),
    "a.obj": lambda: (as_obj(("o a", y_up(solid(WALL))), ("o b", y_up(solid(SHED)))), {"up": "y"}),
    "utm.obj": lambda: (
        as_obj(("", BOTH.copy().apply_translation((4e5, 6e6, 0)))),
        {"offset_m": [-4e5, -6e6, 0]},
    ),
}


@pytest.mark.parametrize("name", FORMS)
def test_a_mesh_gives_what_its_prisms_give(name):
    contents, keys = FORMS[name]()
    overrides = {"obstacles": [mesh_entry(name, contents, **keys)]}
    assert not study("open_air", overrides).warnings
    assert_same_gain(
        trace("open_air", overrides, photons=5e5),
        trace("open_air", {"obstacles": [box(*WALL), box(*SHED)]}),
        0.004,
    )


@pytest.mark.parametrize("name", ["a.glb", "a.gltf", "a.obj"])
def test_surfaces_by_material_or_part_and_the_stored_files(name):
    if name == "a.gltf":
        files = named_scene().export(file_type="gltf")
        contents = files.pop("model.gltf")
        for buffer, data in files.items():
            saved(buffer, data)
    else:
        parts = ("o wall\nusemtl Glass", solid(WALL)), ("o Shed\nusemtl wood", solid(SHED))
        contents = as_obj(*parts) if name == "a.obj" else named_scene().export(file_type="glb")
    entry = mesh_entry(name, contents, surfaces={"glass": GLOSSY, "SHED": {"reflectance": 0.9}})
    result = mcpt.run(study("open_air", {"obstacles": [entry]}, photons=5e5), "out.h5")["mcpt"]
    assert_same_gain(
        result,
        trace("open_air", {"obstacles": [box(*WALL, GLOSSY), box(*SHED, {"reflectance": 0.9})]}),
        0.004,
    )
    message = error_of("open_air", {"obstacles": [entry | {"surfaces": {"steel": MATT}}]})
    assert "glass" in message.partition("it has")[2]
    for file in set(Path().iterdir()) - {Path("out.h5")}:
        file.unlink()
    assert_identical(result, mcpt.run(mcpt.load("out.h5"))["mcpt"])


@pytest.mark.parametrize("face", ["f 1 2 3 4", "f 4 3 2 1"])
def test_an_open_sheet_reflects_on_both_sides_beside_prisms(face):
    sheet = mesh_entry("a.obj", "v -15 10 0\nv -15 90 0\nv -15 90 40\nv -15 10 40\n" + face)
    thin = box((-15.001, -15), *WALL[1:])
    assert_same_gain(*(trace("open_air", {"obstacles": [wall, box(*SHED)]}) for wall in (sheet, thin)), 0.005)


def test_a_concave_face_is_not_filled():
    corners = [(4, 0), (4, 1), (1, 1), (1, 4), (0, 4), (0, 0)]
    entry = mesh_entry("a.obj", "".join(f"v {x} {y} 9\n" for x, y in corners) + "f 1 2 3 4 5 6")
    (mesh,) = study("open_air", {"obstacles": [entry]}).sweep.point(0).scene.site.meshes
    assert trimesh.triangles.area(mesh.corners).sum() == pytest.approx(7)


@pytest.mark.parametrize("centre", [0, 100])
def test_no_light_leaks_into_or_out_of_a_closed_mesh(centre):
    """`classic` has no test for being sealed in, and the white walls keep walks going."""
    shell = trimesh.creation.icosphere(2, 3).apply_translation((0.3, centre + 0.2, 0.1))
    overrides = {
        "obstacles": [mesh_entry("a.ply", shell.export(file_type="ply"), surface={"reflectance": 0.9})]
    }
    assert trace("open_air", overrides, estimator="classic", survival_threshold=1e-3)["gain"] == 0
    result = trace("open_air", overrides, photons=1e9, target_relative_error=0.02)
    assert (result["gain"], result["photons"] < 5000, "sealed in" in result["note"]) == (0, True, True)


def test_a_terminal_on_a_roof_stands_on_it():
    house = (-9, 9), (-9, 9), (-5, 0)
    overrides = {"receiver.elevation_deg": 5}
    on_mesh = trace(
        "open_air", overrides | {"obstacles": [mesh_entry("a.ply", solid(house).export(file_type="ply"))]}
    )
    assert_same_gain(on_mesh, trace("open_air", overrides | {"obstacles": [box(*house)]}, seed=2))


@pytest.mark.parametrize(
    ("mesh", "warning"),
    [
        (lambda: y_up(BOTH), "set up: y"),
        (lambda: BOTH.copy().apply_scale(1000), "unit: mm"),
        (lambda: BOTH.copy().apply_translation((4e5, 6e6, 0)), "single precision"),
        (lambda: BOTH.copy().apply_translation((4e4, 0, 0)), "nowhere near"),
    ],
)
def test_a_mesh_in_another_frame_is_warned_of(mesh, warning):
    assert (
        warning
        in study("open_air", {"obstacles": [mesh_entry("a.ply", mesh().export(file_type="ply"))]}).warnings[0]
    )


@pytest.mark.parametrize(
    ("name", "contents", "message"),
    [
        ("a.ply", lambda: BOTH.export(file_type="ply")[:-40], "damaged"),
        ("a.ply", lambda: BOTH.export(file_type="ply", encoding="ascii")[:-40], "damaged"),
        ("a.ply", lambda: BOTH.export(file_type="ply").replace(b"face 24", b"face 90000000"), "limit"),
        ("a.stl", lambda: BOTH.export(file_type="stl")[:-40], "damaged"),
        ("a.glb", lambda: BOTH.export(file_type="glb")[:-40], "damaged"),
        ("a.obj", lambda: "v 0 0 0\nv 1 0 0\nv 1 1\nf 1 2 3", "line 3"),
        ("a.obj", lambda: "v 0 0 0\nv 1 0 0\nf 1 2 3", "beyond its 2"),
        ("a.obj", lambda: "v 0 0 0\nv 1 0 0\nv nan 1 1\nf 1 2 3", "finite"),
        ("a.obj", lambda: "", "no triangles"),
        ("a.fbx", lambda: "x", "must end in"),
    ],
)
def test_a_bad_mesh_names_the_cause(name, contents, message):
    assert message in error_of("open_air", {"obstacles": [mesh_entry(name, contents())]})


def ascii_grid(heights, cell):
    corner = -cell * (len(heights) - 1) / 2
    header = f"ncols {len(heights)}\nnrows {len(heights)}\n"
    header += f"xllcenter {corner}\nyllcenter {corner}\ncellsize {cell}\n"
    return (
        header
        + "NODATA_value -9999\n"
        + "\n".join(" ".join(map(repr, row)) for row in np.asarray(heights).tolist())
    )


def ground(name, contents, **keys):
    return {"ground": {"elevation_file": saved(name, contents), "surface": MATT} | keys}


def geotiff(heights, system, transform):
    profile = {
        "height": len(heights),
        "width": len(heights),
        "count": 1,
        "dtype": "float32",
        "nodata": -32768,
    }
    with rasterio.MemoryFile() as memory:
        with memory.open(driver="GTiff", crs=system, transform=transform, **profile) as file:
            file.write(np.float32(heights), 1)
        return memory.read()


def test_a_tilted_plane_is_the_flat_scene_turned():
    tilt = math.radians(20)
    turn = np.array([[1, 0, 0], [0, math.cos(tilt), -math.sin(tilt)], [0, math.sin(tilt), math.cos(tilt)]])
    flat = {"ground.surface": GLOSSY, "transmitter.position_m.2": 2, "receiver.position_m.2": 3}
    flat |= {"transmitter.elevation_deg": 5, "receiver.elevation_deg": 5}
    scene = study("open_air", flat).sweep.point(0).scene
    turned = ground(
        "a.asc",
        ascii_grid(np.linspace(5000, -5000, 41)[:, None] * np.full(41, math.tan(tilt)) + 700, 250),
        surface=GLOSSY,
    )
    for role in "transmitter", "receiver":
        terminal = getattr(scene, role)
        x, y, z = turn @ terminal.axis
        turned[f"{role}.position_m"] = turn @ terminal.position + (0, 0, 700)
        turned |= {
            f"{role}.azimuth_deg": math.degrees(math.atan2(y, x)),
            f"{role}.elevation_deg": math.degrees(math.asin(z)),
        }
    on_terrain, level = trace("open_air", turned, photons=1e6), trace("open_air", flat, photons=1e6)
    assert_same_gain(on_terrain, level, 0.002)
    assert level["reflected"] > 0.05 * level["gain"]


@pytest.mark.parametrize("system", ["EPSG:32632", "EPSG:4326"])
def test_buildings_and_terminals_stand_on_a_raster_with_gaps(system):
    heights = np.full((60, 60), 312.5)
    heights[28:31, 29:33] = -32768
    (x, y), cell = (TO_UTM.transform(7, 45), 100) if "32632" in system else ((7, 45), 1e-3)
    overrides = ground(
        "a.tif", geotiff(heights, system, rasterio.Affine(cell, 0, x - 30 * cell, 0, -cell, y + 30 * cell))
    )
    overrides |= {
        "origin": ORIGIN,
        "obstacles": [box(*WALL), box(*SHED[:2], (10, 25))],
        "receiver.above_ground": True,
    }
    overrides["transmitter.location"] = {
        "longitude_deg": 7,
        "latitude_deg": 45 + 100 / 111_131.8,
        "height_m": 0,
    }
    hilly = study("open_air", overrides, photons=5e5)
    assert "12 of 3,600 cells have no data" in hilly.warnings[0]
    assert hilly.sweep.point(0).scene.transmitter.position == pytest.approx((0, 100, 312.5), abs=0.002)
    flat = trace("open_air", {"ground.surface": MATT, "obstacles": overrides["obstacles"]}, photons=5e5)
    assert_same_gain(mcpt.run(hilly)["mcpt"], flat, 0.003)
    analytic = mcpt.run(study("open_air", overrides | {"models": ["analytic_exact"]}))
    assert "not meshes or terrain" in analytic["analytic_exact"]["note"].item()


def test_a_slope_lies_the_right_way_in_a_projected_system():
    x, y = TO_UTM.transform(7, 45)
    east, north = np.meshgrid(10 * np.arange(-49.5, 50), 10 * np.arange(49.5, -50, -1))
    raster = geotiff(
        500 + 0.1 * east + 0.3 * north, "EPSG:32632", rasterio.Affine(10, 0, x - 500, 0, -10, y + 500)
    )
    overrides = ground("a.tif", raster, radius_m=200) | {"origin": ORIGIN, "receiver.above_ground": True}
    overrides["transmitter.location"] = {"longitude_deg": 7.001, "latitude_deg": 45.001, "height_m": 2}
    scene = study("open_air", overrides).sweep.point(0).scene
    expected = 502 + np.subtract(TO_UTM.transform(7.001, 45.001), (x, y)) @ (0.1, 0.3)
    assert scene.transmitter.position[2] == pytest.approx(expected, abs=0.01)
    assert scene.site.terrain.heights.size < 50**2


@pytest.mark.parametrize(
    "surface", [MATT, {"reflectance": 0.5, "diffuse_fraction": 0.3, "specular_exponent": 1e3}]
)
def test_a_rough_raster_gives_the_gain_of_its_mesh(surface):
    heights = np.maximum(np.random.default_rng(0).normal(-1, 1.5, (41, 41)), 0)  # islands in a lake
    terminals = {"transmitter.position_m.2": 6, "receiver.position_m.2": 5}
    terminals |= {"transmitter.elevation_deg": -3, "receiver.elevation_deg": -17, "receiver.half_fov_deg": 15}
    raster = study(
        "open_air", ground("a.asc", ascii_grid(heights, 8), surface=surface) | terminals, photons=1e6
    )
    corners = raster.sweep.point(0).scene.site.terrain.triangles(range(41), range(41))
    file = saved("a.ply", trimesh.Trimesh(**trimesh.triangles.to_kwargs(corners)).export(file_type="ply"))
    mesh = trace(
        "open_air",
        {"obstacles": [{"shape": "mesh", "file": file, "surface": surface}]} | terminals,
        photons=1e6,
    )
    assert_same_gain(mcpt.run(raster)["mcpt"], mesh, 0.02)
    assert mesh["reflected"] > 0.3 * mesh["gain"]


def test_swept_surfaces_share_one_site():
    sweep = {"ground.surface.reflectance": [0.1, 0.2], "obstacles.0.surface.reflectance": [0.3, 0.4]}
    overrides = ground("a.asc", ascii_grid(np.full((9, 9), -1.0), 100)) | {
        "obstacles": [box(*WALL)],
        "sweep": sweep,
    }
    scenes = [point.scene for point in study("open_air", overrides).sweep.checked.values()]
    assert len({scene.site for scene in scenes}) == 1
    assert [surface.reflectance for surface in scenes[2].surfaces.by_number] == [0.2, 0.3]


LEVEL = np.full((5, 5), 10.0)


@pytest.mark.parametrize(
    ("name", "contents", "message"),
    [
        ("a.asc", lambda: ascii_grid(LEVEL, 100), "below the terrain.*above_ground"),
        ("a.asc", lambda: ascii_grid(-LEVEL, 10), "outside the elevation raster"),
        ("a.asc", lambda: ascii_grid(LEVEL, 100)[:-12], "23 cells where its header says 25"),
        ("a.asc", lambda: ascii_grid(0 * LEVEL - 9999, 100), "no cell with data"),
        (
            "a.tif",
            lambda: geotiff(LEVEL, "EPSG:32632", rasterio.Affine(9, 0, 4e5, 0, -9, 5e6)),
            "needs origin",
        ),
        ("a.tif", lambda: geotiff(np.ones((99, 99)), None, rasterio.Affine.scale(9))[:9000], "damaged"),
        (
            "a.tif",
            lambda: geotiff(np.ones((5200, 5200), "f4"), None, rasterio.Affine.scale(9)),
            "limit.*radius_m",
        ),
        ("a.png", lambda: b"\x89PNG", "a picture"),
    ],
)
def test_bad_terrain_names_the_cause(name, contents, message):
    with pytest.raises(mcpt.InputError, match=message):
        study("open_air", ground(name, contents()))


def test_a_map_of_a_real_town_is_honest_and_lies_in_place(command):
    steps = {
        "sweep.east_m": {"start": -180, "stop": 180, "step": 20},
        "sweep.north_m": {"start": -85, "stop": 285, "step": 20},
    }
    config = ROOT / "configs" / "city.yaml"
    result = mcpt.run(mcpt.load(config, steps), "map.h5")
    cells = result["mcpt"]
    longer = mcpt.run(mcpt.load(config, steps | {"mcpt": {"photons": 4e4, "seed": 2}}))["mcpt"]
    is_open = cells["status"] == "done"
    z_scores = ((cells["gain"] - longer["gain"]) / np.hypot(cells["gain_stderr"], longer["gain_stderr"]))[
        is_open
    ]
    assert (
        cells["converged"][is_open].mean() > 0.98 and np.median(cells["photons"][is_open]) < ALONE.first_look
    )
    assert 0.9 <= np.mean(np.abs(z_scores) < 2) <= 0.99

    assert command("plot", "map.h5", "-o", "map.tif")[0] == 0
    with rasterio.open("map.tif") as file:
        assert file.descriptions[0] == "mcpt.path_loss_db" and file.transform.e < 0 < file.transform.a
        place = pyproj.Geod(ellps="WGS84").fwd(
            24.9443, 60.17, math.degrees(math.atan2(-20, 135)), math.hypot(20, 135)
        )
        ((found,),) = file.sample(
            [pyproj.Transformer.from_crs(4326, file.crs, always_xy=True).transform(*place[:2])], 1
        )
    assert found == pytest.approx(cells["path_loss_db"][8, 11], abs=1e-4)
    assert command("plot", "map.h5", "--contour", "105", "-o", "map.svg")[0] == 0
    assert all(
        part in Path("map.svg").read_text() for part in ("105 dB", "transmitter", "50 m", "OpenStreetMap")
    )


def test_learning_the_ways_out_of_a_street_leaves_no_bias(monkeypatch):
    """Sobol points make a bias of 0.1 % show."""
    settings = {"east_m": 60, "north_m": 60, "mcpt": {"photons": 1e5, "max_order": 1}}
    config = mcpt.load(ROOT / "configs" / "city.yaml", settings | {"sweep": {"mcpt.seed": list(range(100))}})
    means = []
    for weight in tuning.MOST_MIXTURE_WEIGHT, 0.0:
        monkeypatch.setattr(tuning, "MOST_MIXTURE_WEIGHT", weight)
        gains = mcpt.run(config)["mcpt"]["scattered"]
        means.append({"gain": gains.mean(), "gain_stderr": gains.std() / 10})
    assert_same_gain(*means, precision=4e-4)
