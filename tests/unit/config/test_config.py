"""Configs as people write and save them."""

import codecs
import tracemalloc
from pathlib import Path

import pytest
from helpers import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st

import mcpt
from mcpt.config.expansion import Expansion
from mcpt.config.loading import load_text

CLEAN = """\
title: Café link
parameters: {range_m: 100}
atmosphere: {rayleigh_per_km: 0.24, mie_per_km: 0.25, absorption_per_km: 0.9}
transmitter:
  position_m: [0, range_m, 0]
  azimuth_deg: -95
  elevation_deg: 45
  pattern: lambertian
  half_angle_deg: 30
receiver:
  position_m: [0, 0, 1.5]
  azimuth_deg: 95
  elevation_deg: 45
  half_fov_deg: 30
  area_cm2: 1.92
obstacles:
  - shape: triangle
    center_m: [-40, 50]
    radius_m: 25
    height_m: 80
    surface: {reflectance: 0.1}
mcpt: {photons: 10000000}
"""


def load(text=CLEAN, *overrides):
    return mcpt.Study(
        load_text(text if isinstance(text, bytes) else text.encode(), "link.yaml", Path(), overrides)
    )


def edited(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new, 1)


def error_of(text, *overrides):
    with pytest.raises(mcpt.InputError) as caught:
        load(text, *overrides)
    return str(caught.value)


SAME = {
    "utf-8 mark": codecs.BOM_UTF8 + CLEAN.encode(),
    **{name: CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "code page in a comment": (CLEAN + "# 35\u00b0 \u2013 \u00b5m\n").encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "tab indents": CLEAN.replace("\n  position", "\n\tposition")
    .replace("\n  azi", "\n\tazi")
    .replace("\n  ele", "\n\tele")
    .replace("\n  half", "\n\thalf")
    .replace("\n  pat", "\n\tpat")
    .replace("\n  area", "\n\tarea"),
    "tab after a colon": edited("azimuth_deg: 95", "azimuth_deg:\t95"),
    "no-break spaces": CLEAN.replace(" ", "\u00a0"),
    "minus sign": edited("-95", "\u221295"),
    "pi": edited("elevation_deg: 45", "elevation_deg: degrees(\u03c0/4)"),
    "caret": edited("10000000", "10^7"),
    "letter case": edited("pattern: lambertian", "Pattern: Lambertian").replace("receiver", "RECEIVER"),
    "decimal comma": edited("1.92", "1,92"),
    "units": edited("1.92", "1.92 cm\u00b2").replace("80", "80 m").replace("-95", "-95\u00b0"),
    "anchor": edited("deg: 45", "deg: &up 45").replace("deg: 45", "deg: *up"),
    "leading zero": edited("deg: 45", "deg: 045"),
    "full angle": edited("half_angle_deg: 30", "full_angle_deg: 60").replace(
        "full_angle_deg: 60", "half_angle_deg: 60/2"
    ),
    **{number: edited("10000000", number) for number in ("1e7", "1.0e7", "10_000_000", "1E+7")},
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_config_saved_differently(name):
    study = load(SAME[name])
    assert study.sweep.point(0).sections == load().sweep.point(0).sections
    assert study.title == "Café link"


@pytest.mark.parametrize(
    ("text", "value"), [("1e7", 10**7), ("1.0e7", 10**7), ("10_000_000", 10**7), ("045", 45)]
)
def test_numbers_in_overrides_and_sweeps(text, value):
    for override in f"mcpt.photons={text}", f"sweep.mcpt.photons=[{text}]":
        assert load(CLEAN, override).sweep.point(0).sections.mcpt.photons == value


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mcpt:", "receiver: {}\nmcpt:", "link.yaml:22: receiver: duplicate key, first given on line 10"),
        (
            "elevation_deg",
            "elevaton_deg",
            "link.yaml:7: transmitter.elevaton_deg: unknown key; did you mean elevation_deg?",
        ),
        ("[0, 0, 1.5]", "[0, 1,5, 0]", "comma"),
        ("[0, 0, 1.5]", "[0, 1,5]", "comma"),
        ("0.24", "0,24", "comma"),
        ("80", "1,500", "ambiguous"),
        ("80", "80 ft", "'ft'"),
        ("80", ".nan", "finite"),
        ("80", "1e999", "finite"),
        ("80", "-1", "at least"),
        ("80", "9**9**9", "too large"),
        ("80", "1+" * 300 + "1", "limit"),
        ("80", "__import__('os').getcwd()", "unknown function"),
        ("80", "range_m.real", "arithmetic"),
        ("80", "!!python/object/apply:os.getcwd []", "tag"),
        ("80", "1/0", "cannot be evaluated"),
        ("80", "rang_m", "did you mean range_m?"),
        ("Café link", '"a\\0b"', "not text"),
        ("range_m: 100", "range_m: range_m + 1", "circle"),
        ("0.9}", "0.9, mie_g: 1}", "mie_g"),
        ("0.9}", "0.9, mie_g: 0.5, mie_f: 9}", "negative"),
        ("10000000", "1.5", "whole"),
        ("half_fov_deg: 30", "half_fov_deg: 30\n  full_fov_deg: 60", "not both"),
        ("[0, 0, 1.5]", "[0, 100, 0]", "same place"),
        ("[-40, 50]", "[-40, 50", "not valid YAML"),
    ],
)
def test_errors_name_the_cause(old, new, message):
    assert message in error_of(edited(old, new))


def test_all_errors_come_at_once():
    text = (
        edited("azimuth_deg", "azimth_deg").replace("1.92", "-1").replace("triangle", "cone")
        + "colour: red\n"
    )
    assert [line.split(":")[1] for line in error_of(text).splitlines()] == ["6", "15", "17", "23"]


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12)
)


@pytest.mark.parametrize(
    "text",
    [
        BOMB,
        "a: " + "[" * 100_000,
        CLEAN + "sweep: {range_m: {start: 1, stop: 1e12, step: 1}}",
        CLEAN + "sweep: {range_m: {start: 1, stop: 1e4, step: 1}, mcpt.seed: {start: 1, stop: 1e4, step: 1}}",
        CLEAN + "impulse_response: {bin_ns: 1e-3, duration_ns: 1e9}",
        CLEAN.partition("obstacles")[0] + "obstacles: [" + "0, " * 100_001 + "]",
    ],
    ids=["aliases", "nesting", "range", "grid", "bins", "obstacles"],
)
def test_limits_are_refused_in_bounded_memory(text):
    tracemalloc.start()
    message = error_of(text)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "limit" in message
    assert peak < 150e6


def test_a_huge_file_is_refused():
    Path("huge.yaml").write_text(CLEAN + "#" * 9_000_000)
    with pytest.raises(mcpt.InputError, match="limit of 8 MiB"):
        mcpt.load("huge.yaml")


def test_likely_unit_slips_are_warned_of():
    radians = CLEAN.replace("95", "1.66").replace("45", "0.79").replace("deg: 30", "deg: 0.52")
    assert not load().warnings
    assert "radians" in load(radians).warnings[0]
    assert (
        "per metre"
        in load(edited("0.24", "0.24e-3").replace("0.25", "0.25e-3").replace("0.9", "9e-4")).warnings[0]
    )


def test_a_sweep_is_row_major_and_includes_its_stop():
    study = load(
        CLEAN + "sweep:\n  obstacles.0.height_m: {start: 0.1, stop: 0.3, step: 0.1}\n  range_m: [50, 2*40]"
    )
    found = [
        (p.scene.site.prisms[0].top, p.scene.transmitter.position[1]) for p in study.sweep.checked.values()
    ]
    assert found == [(height, y) for height in (0.1, 0.2, 0.3) for y in (50, 80)]


def test_sweeps_over_words_and_whole_entries():
    words = load(edited("shape: triangle", "shape: kind"), "sweep.kind=[triangle, pentagon]")
    assert [len(point.scene.site.prisms[0].rings[0]) for point in words.sweep.checked.values()] == [3, 5]
    assert mcpt.load(ROOT / "configs" / "fig6.yaml").coords["obstacles.0"] == [
        "triangle",
        "rectangle",
        "pentagon",
    ]


def test_overrides():
    study = load(
        CLEAN + "sweep: {range_m: [1, 2]}",
        "range_m=70",
        "ground.surface.reflectance=0.2",
        "receiver.full_fov_deg=20",
    )
    point = study.sweep.point(0)
    assert (point.scene.transmitter.position[1], point.scene.surfaces[0].reflectance) == (70, 0.2)
    assert point.sections.receiver.half_fov_deg is None
    assert load(study.config).sweep.point(0).sections == point.sections
    assert "did you mean range_m" in error_of(CLEAN, "rang_m=1")
    assert "KEY=VALUE" in error_of(CLEAN, "range_m")


WORDS = [
    "null",
    "~",
    "1e999",
    "1e-320",
    "*a",
    "0",
    "-1",
    "range_m",
    "π",
    "[]",
    "{}",
    "polygon",
    "geojson",
    "facing",
    "mesh",
]
MARKUP = [
    "",
    "<<: ",
    "&a ",
    "sweep: ",
    "cases: ",
    "rows: ",
    "[1, 2]",
    "{start: 1, stop: 3, step: 1}",
    "parameters: ",
    "? ",
    "---\n",
]
PIECES = st.sampled_from([*"[]{}:,-#&*!|>'\"\n\t %@\x00", *WORDS, *MARKUP])
KEYS = [
    "sweep",
    "sweep.range_m",
    "sweep.obstacles.0",
    "range_m",
    "obstacles",
    "obstacles.0.shape",
    "obstacles.1",
    "models",
]
KEYS += [
    "title",
    "parameters",
    "mcpt",
    "receiver.position_m",
    "receiver.position_m.7",
    "link",
    "impulse_response",
    "optimize",
    "optimize.range_m",
    "atmosphere.layers",
    "atmosphere.aerosol",
    "sweep.trial",
    "",
]


def assert_loads_or_is_refused(text, *overrides):
    try:
        study = load(text, *overrides)
    except mcpt.InputError as error:
        assert str(error).startswith("link.yaml")
    else:
        assert [p.sections for p in load(study.config).sweep.checked.values()] == [
            p.sections for p in study.sweep.checked.values()
        ]


@settings(max_examples=600)
@given(
    st.lists(
        st.tuples(st.integers(0, len(CLEAN)), st.integers(0, 12), PIECES | st.text(max_size=3)), max_size=3
    )
)
def test_no_edit_gives_a_traceback(edits):
    text = CLEAN
    for at, removed, inserted in edits:
        text = text[:at] + inserted + text[at + removed :]
    assert_loads_or_is_refused(text)


@settings(max_examples=400)
@given(st.lists(st.tuples(st.sampled_from(KEYS), st.lists(PIECES, max_size=4).map("".join)), max_size=3))
def test_no_override_gives_a_traceback(overrides):
    assert_loads_or_is_refused(CLEAN, *(f"{key}={value}" for key, value in overrides))


@given(st.binary(max_size=200))
def test_no_bytes_give_a_traceback(data):
    assert_loads_or_is_refused(data)


def test_null_removes_a_key():
    study = load(
        CLEAN + "sweep: {range_m: [1, 2]}", "mcpt.seed=null", "mcpt.photons=null", "sweep.range_m=null"
    )
    assert (
        study.sweep.point(0).sections.mcpt.seed,
        study.sweep.point(0).sections.mcpt.photons,
        study.coords,
    ) == (
        1,
        10**7,
        {},
    )
    assert "area_cm2: missing" in error_of(CLEAN, "receiver.area_cm2=null")


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("impulse_response={bin_ns: 1, duration_ns: 1000}", "time bins"),
        ("transmitter.half_angel_deg=3", "did you mean half_angle_deg"),
        ("sweep.obstacles.0.surface=[{reflectance: 0.1}, {reflectnce: 0.2}]", "did you mean reflectance"),
    ],
)
def test_a_fault_is_found_before_a_large_sweep_is_built(override, message, monkeypatch):
    built, whole = [], Expansion.point
    monkeypatch.setattr(Expansion, "point", lambda *arguments: built.append(1) or whole(*arguments))
    assert message in error_of(CLEAN, override, "sweep.range_m={start: 1, stop: 20000, step: 1}")
    assert len(built) < 500


def with_angles(key, expression):
    parameters = "parameters={range_m: 100, turn_deg: 30, same: turn_deg, turn_rad: 0.5, per_degree: pi/180}"
    return load(CLEAN, parameters, f"{key}={expression}")


@pytest.mark.parametrize(
    ("key", "expression", "warning"),
    [
        ("range_m", "100*cos(turn_deg)", "use cosd"),
        ("range_m", "100*tan(90 - same/2)", "use tand"),
        ("range_m", "100*sin(30)", "use sind"),
        ("range_m", "100*sind(atan(2))", "use sin"),
        ("receiver.elevation_deg", "atan2(30, range_m)", "radians reach"),
        ("receiver.elevation_deg", "pi/4", "radians reach"),
        ("receiver.elevation_deg", "turn_rad", "radians reach"),
        ("range_m", "100*cos(radians(turn_deg))", None),
        ("range_m", "100*cos(turn_deg*pi/180)", None),
        ("range_m", "100*cos(same*per_degree)", None),
        ("range_m", "100*cos(turn_deg/57.2958) + sin(turn_rad) + cos(pi/3)", None),
        ("receiver.elevation_deg", "atan(0.3)*180/pi", None),
        ("receiver.elevation_deg", "180/pi*turn_rad", None),
        ("receiver.elevation_deg", "degrees(turn_rad) + turn_deg*sin(turn_rad)", None),
    ],
)
def test_degrees_and_radians_that_are_mixed_up(key, expression, warning):
    found = with_angles(key, expression).warnings
    assert [warning in text for text in found] == [True] if warning else not found


def test_functions_in_degrees():
    assert with_angles("range_m", "100*sind(turn_deg) + cosd(90) + tand(45)").sweep.point(
        0
    ).scene.transmitter.position[1] == pytest.approx(51)
    assert (
        with_angles("receiver.azimuth_deg", "atan2d(1, -1) + asind(1) - acosd(0) + atand(0)")
        .sweep.point(0)
        .sections.receiver.azimuth_deg
        == 135
    )


def test_facing():
    facing = (
        "receiver.azimuth_deg=facing",
        "receiver.elevation_deg=Facing",
        "transmitter.position_m=[-30, -40, 51.5]",
    )
    receiver = load(CLEAN, *facing).sweep.point(0).scene.receiver
    assert receiver.axis == pytest.approx([-0.6 / 2**0.5, -0.8 / 2**0.5, 0.5**0.5])
    assert load(CLEAN, facing[0], "parameters.facing=12").sweep.point(0).sections.receiver.azimuth_deg == 12


@pytest.mark.parametrize(
    "name", ["origin", "optimize", "electrical_bandwidth_hz", "mie_per_km", "exposure_distance_m"]
)
@pytest.mark.compiles
def test_a_parameter_may_have_a_name_that_came_later(name):
    text = edited("height_m: 80", f"height_m: {name}") + f"sweep: {{{name}: [10, 20]}}\n"
    extras = "mcpt.photons=1e3", "impulse_response={bin_ns: 50, duration_ns: 900}"
    result = mcpt.run(load(text, *extras), "out.h5")
    assert list(mcpt.read("out.h5").points()) == list(result.points())
    assert list(result.coords[name]) == [10, 20]
    assert load(text, f"{name}=15").sweep.point(0).scene.site.prisms[0].top == 15
