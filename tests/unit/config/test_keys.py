"""The declared keys: their schema, those that take arrays, and `mcpt.map`."""

import json

import jsonschema
import numpy as np
import pytest
import yaml
from helpers import DATA, MATT, ROOT, error_of, saved, study

import mcpt
from mcpt.config.schema.json_schema import json_schema

VERTICES = np.array([[-9, 40, 0], [9, 40, 0], [9, 40, 9], [0, 40, 3], [-9, 40, 9], [0, 60, 0.5]])
FACES = [[0, 1, 2, 3, 4], [0, 1, 5]]
ANGLES = np.arange(0, 91, 5.0)
VALUES = np.cos(np.radians(ANGLES)) ** 3


def keys_in(schema):
    if isinstance(schema, list):
        for entry in schema:
            yield from keys_in(entry)
    elif isinstance(schema, dict):
        yield from schema.get("properties", {}).items()
        yield from keys_in([*schema.get("properties", {}).values(), schema.get("allOf"), schema.get("anyOf")])
        yield from keys_in([schema.get(word) for word in ("items", "then", "additionalProperties")])


def test_the_schema_describes_every_key(command):
    schema = json.loads(command("schema")[1])
    jsonschema.Draft202012Validator.check_schema(schema)
    keys = list(keys_in(schema))
    assert len(keys) > 200 and not [name for name, key in keys if not key.get("description")]
    assert dict(keys)["ozone_ppb"].items() >= {"default": 30, "unit": "ppb", "maximum": 10_000}.items()


def test_the_schema_takes_good_configs_and_finds_slips():
    validator = jsonschema.Draft202012Validator(json_schema())
    for path in *(ROOT / "configs").glob("*.yaml"), *(DATA / "reference").glob("*.yaml"):
        validator.validate(yaml.safe_load(path.read_text("utf-8")))
    good = yaml.safe_load((DATA / "reference" / "wall.yaml").read_text())
    for slip in (
        {"reciever": {}},
        {"receiver": good["receiver"] | {"area": 1}},
        {"receiver": good["receiver"] | {"half_fov_deg": 200}},
        {"receiver": good["receiver"] | {"position_m": [0, 0]}},
        {"obstacles": [good["obstacles"][0] | {"radius_m": 1}]},
    ):
        assert not validator.is_valid(good | slip)


def test_describe_gives_the_text_of_check(command):
    path = ROOT / "configs" / "link_budget.yaml"
    assert command("check", path)[1] == mcpt.load(path).describe() + "\n"


@pytest.mark.parametrize("role", ["transmitter", "receiver"])
@pytest.mark.parametrize("as_given", [np.array, list])
def test_a_pattern_table_is_the_same_as_its_file(role, as_given):
    width = {
        f"{role}.half_{'angle' if role == 'transmitter' else 'fov'}_deg": None,
        f"{role}.pattern": "measured",
    }
    file = saved("pattern.csv", "\n".join(f"{a},{v}" for a, v in zip(ANGLES, VALUES, strict=True)))
    table = {"angle_deg": as_given(ANGLES), "value": as_given(VALUES)}
    first, second = (
        getattr(study("open_air", width | {f"{role}.{key}": value}).sweep.point(0).scene, role).curve
        for key, value in {"pattern_file": file, "pattern_table": table}.items()
    )
    np.testing.assert_array_equal(first.densities, second.densities)


def test_a_phase_table():
    angles = np.arange(181.0)
    table = {"angle_deg": angles, "value": (1.25 - np.cos(np.radians(angles))) ** -1.5}
    air = study("open_air", {"atmosphere.mie_phase_table": table}).sweep.point(0).scene.air
    assert air.mean_cosine == pytest.approx(0.5, abs=1e-3)


def mesh_of(loaded):
    return loaded.sweep.point(0).scene.site.meshes[0].corners


def test_a_mesh_of_arrays_is_the_same_as_its_file_and_is_kept_in_the_config():
    lines = [f"v {x} {y} {z}" for x, y, z in VERTICES]
    lines += ["f " + " ".join(str(corner + 1) for corner in face) for face in FACES]
    entry = {"shape": "mesh", "surface": MATT, "offset_m": [1, 2, 3]}
    from_file = study("open_air", {"obstacles": [entry | {"file": saved("mesh.obj", "\n".join(lines))}]})
    given = study("open_air", {"obstacles": [entry | {"vertices_m": VERTICES, "faces": FACES}]})
    assert sorted(mesh_of(given).tolist()) == sorted(mesh_of(from_file).tolist()) and len(mesh_of(given)) == 4
    np.testing.assert_array_equal(mesh_of(mcpt.load(saved("again.yaml", given.config))), mesh_of(given))


@pytest.mark.compiles
def test_a_large_mesh_is_stored_whole():
    vertices = np.random.default_rng(0).uniform(10, 30, (210_000, 3))
    entry = {
        "shape": "mesh",
        "vertices_m": vertices,
        "faces": np.arange(210_000).reshape(-1, 3),
        "surface": MATT,
    }
    result = mcpt.run(study("open_air", {"obstacles": [entry]}, photons=100), "out.h5")
    assert mcpt.run(mcpt.load("out.h5"))["mcpt"]["gain"] == result["mcpt"]["gain"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"faces": [[1, 2, 6]]}, "faces: has the corner 6, but the 6 vertices are counted from 0"),
        ({"faces": np.array([[0, 1, -1]])}, "counted from 0, not -1"),
        ({"faces": [[0, 1, 2.5]]}, "not 2.5"),
        ({"faces": [[0, 1]]}, "face 0 has 2 corners"),
        ({"faces": [0, 1, 2]}, "expected a list of lists"),
        ({"faces": [[0, 1, 1]]}, "no triangle with an area"),
        ({"faces": None}, "vertices_m and faces go together"),
        ({"vertices_m": VERTICES[:, :2]}, "vertex 0 has 2 values"),
        ({"vertices_m": VERTICES * [[1], [1], [np.nan], [1], [1], [1]]}, "vertex 2 is not a finite place"),
        ({"file": "mesh.obj"}, "not both"),
        ({"unit": "ft"}, "belong to a file"),
    ],
)
def test_a_bad_mesh_names_the_cause(keys, message):
    entry = {"shape": "mesh", "vertices_m": VERTICES, "faces": FACES, "surface": MATT} | keys
    assert message in error_of("open_air", {"obstacles": [entry]})


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"angle_deg": [0, 10, 20], "value": [1, 0.5]}, "3 angles but 2 values"),
        ({"angle_deg": [0, 10, 20], "value": [0, -3, -10]}, "not negative"),
        ({"angle_deg": [0, 10, 20], "value": [1, np.nan, 0]}, "value.1: must be a finite number"),
        ({"angle_deg": [0, 10, 20], "values": [1, 0.5, 0]}, "did you mean value?"),
    ],
)
def test_a_bad_table_names_the_cause(table, message):
    keys = {
        "transmitter.half_angle_deg": None,
        "transmitter.pattern": None,
        "transmitter.pattern_table": table,
    }
    assert message in error_of("open_air", keys)


@pytest.mark.parametrize(
    ("cells", "stated", "axes"), [(8, None, (0, 1)), (8, False, ()), (3, None, ()), (3, True, (0, 1))]
)
def test_the_user_may_say_what_is_a_map(cells, stated, axes):
    sweep = {f"receiver.position_m.{axis}": range(cells) for axis in range(2)}
    assert study("open_air", {"sweep": sweep, "mcpt.map": stated}).sweep.map_axes == axes


def test_a_map_needs_an_axis_that_moves_a_terminal():
    assert "moves a terminal" in error_of("open_air", {"mcpt.map": True, "sweep": {"mcpt.seed": [1, 2]}})
    assert "cannot be swept" in error_of("open_air", {"sweep": {"mcpt.map": [True, False]}})
