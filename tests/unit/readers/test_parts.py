"""Measured LED patterns and phase functions."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, assert_identical, assert_same_gain, saved, study

import mcpt

BOTH = {"models": ["mcpt", "analytic_exact"]}
ANGLES = np.arange(0, 91, 2.0)
LAMBERTIAN = np.cos(np.radians(ANGLES)) ** (-np.log(2) / np.log(np.cos(np.radians(30))))


def table(angles, values, separator=","):
    return "".join(f"{angle}{separator}{value:.9f}\n" for angle, value in zip(angles, values, strict=True))


def with_led(text, **more):
    keys = {"pattern": "measured", "half_angle_deg": None, "pattern_file": saved("part.csv", text), **more}
    return study("wall", BOTH | {f"transmitter.{key}": value for key, value in keys.items()}, photons=2e6)


def assert_alike(tabulated, built_in):
    assert_same_gain(tabulated["mcpt"], built_in["mcpt"], precision=0.002)
    assert tabulated["analytic_exact"]["gain"] == pytest.approx(
        built_in["analytic_exact"]["gain"], rel=3e-4, abs=0
    )


@pytest.mark.compiles
def test_a_tabulated_lambertian_is_the_built_in_one_and_is_stored():
    result = mcpt.run(with_led(table(ANGLES, LAMBERTIAN)), "out.h5")
    assert_alike(result, mcpt.run(study("wall", BOTH, photons=2e6, seed=2)))
    Path("part.csv").unlink()
    assert_identical(result["mcpt"], mcpt.run(mcpt.load("out.h5"))["mcpt"])


@pytest.mark.parametrize("g", [0.72, -0.4])
@pytest.mark.compiles
def test_a_tabulated_henyey_greenstein_is_the_built_in_one(g):
    angles = np.arange(181.0)
    file = saved("part.csv", table(angles, (1 + g * g - 2 * g * np.cos(np.radians(angles))) ** -1.5))
    tabulated = mcpt.run(study("long_range", BOTH | {"atmosphere.mie_phase_file": file}, photons=2e6))
    built_in = study("long_range", BOTH | {"atmosphere.mie_g": g, "atmosphere.mie_f": 0}, photons=2e6, seed=2)
    assert_alike(tabulated, mcpt.run(built_in))


PLAIN = table(ANGLES, LAMBERTIAN)
SAVED_DIFFERENTLY = {
    "header": "Angle (deg),Intensity\n" + PLAIN,
    "semicolons and decimal commas": "Winkel;Intensität\n" + table(ANGLES, LAMBERTIAN, ";").replace(".", ","),
    "quoted decimal commas": '"'
    + table(ANGLES, LAMBERTIAN, '"|"').replace(".", ",").replace("|", ",").replace("\n", '"\n"')[:-1],
    "tabs in utf-16": table(ANGLES, LAMBERTIAN, "\t").replace("\n", "\r\n").encode("utf-16"),
    "a digitiser's spaces": table(ANGLES, LAMBERTIAN, ", "),
    "unsorted": "".join(sorted(PLAIN.splitlines(True))),
    "both sides": table(-ANGLES, LAMBERTIAN) + PLAIN,
    "in per cent": table(ANGLES, 100 * LAMBERTIAN),
    "value first": "Relative intensity,Angle\n"
    + "".join(f"{v:.9f},{a}\n" for a, v in zip(ANGLES, LAMBERTIAN, strict=True)),
    "radians": "theta_rad radiant_intensity\n" + table(np.radians(ANGLES), LAMBERTIAN, " "),
    "cosines": "cos(theta);I\n" + table(np.cos(np.radians(ANGLES)), LAMBERTIAN, ";"),
    "decibels, with a row of units": "angle,level\ndeg,dBm\n"
    + table(ANGLES, 10 * np.log10(LAMBERTIAN + 1e-30) + 3),
    "a title and remarks": "265 nm LED\n\n# as in the data sheet\nangle,I\n" + PLAIN.replace("\n", " # ok\n"),
    "an index": ",angle,value\n" + "".join(f"{n},{line}" for n, line in enumerate(PLAIN.splitlines(True))),
    "thousands": "".join(f'{a},"{1e9 * v:,.1f}"\n' for a, v in zip(ANGLES, LAMBERTIAN, strict=True)),
    "fortran": "".join(
        f"{a:.3E} {v:.9E}\n".replace("E", "D") for a, v in zip(ANGLES, LAMBERTIAN, strict=True)
    ),
    "ies, with four planes": f"IESNA:LM-63-2002\nTILT=NONE\n1 -1 1 {len(ANGLES)} 4 1 2 0 0 0\n1 1 9\n"
    + " ".join(map(str, [*ANGLES, 0, 90, 180, 270, *np.outer([0.95, 1.05] * 2, LAMBERTIAN).ravel()])),
}


@pytest.mark.parametrize("name", SAVED_DIFFERENTLY)
def test_tables_as_people_save_them(name):
    studies = [with_led(text) for text in (SAVED_DIFFERENTLY[name], PLAIN)]
    found, plain = (each.sweep.point(0).scene.transmitter.curve for each in studies)
    assert not studies[0].warnings
    for versine in 0, 0.05, 0.3:
        assert found.at(versine) == pytest.approx(plain.at(versine), rel=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "three rows"),
        ("0,1\n10,oops\n20,0.5\n", "line 2"),
        ("0,1,0\n10,0,9\n20,0,5\n", "semicolons"),
        ("0,0\n10,-3\n20,-10\n", "decibels"),
        ("0,1\n10,nan\n20,0\n", "line 2"),
        ("a,b\nNaN,1\n10,0.9\n20,0.5\n30,n/a\n40,0\n", "line 2 .*line 5"),
        (",1\n10,0.9\n20,0.5\n30,0\n", "line 1"),
        ("0,1\n10,0.9\n20,0\n0,0.5\n10,0.4\n", r"contradict each other at 0 degrees \(lines 1, 4\)"),
        ("0;1,250\n10;40\n20;30\n", "thousands"),
        ("angle,a,b\n0,1,1\n10,0.5,0.4\n20,0,0\n", r"value_column to one of 2 \('a'\), 3"),
        (b"PK\x03\x04 and so on", "workbook"),
        ("IESNA\nTILT=NONE\n1 -1 1 3 1 1 2 0 0 0\n1 1 1\n0 10 20\n0\n9 8", "damaged IES"),
        ("Maker\n1\n1\n" + "0\n" * 60, "EULUMDAT"),
    ],
)
def test_bad_tables_name_the_cause(text, message):
    with pytest.raises(mcpt.InputError, match=message):
        with_led(text)


def test_a_phase_function_must_cover_the_sphere():
    with pytest.raises(mcpt.InputError, match="0 to 180"):
        study("wall", {"atmosphere.mie_phase_file": saved("part.csv", PLAIN)})


@pytest.mark.parametrize("column", ["280nm", "3"])
def test_a_column_of_a_wider_table(column):
    rows = "".join(f"{a} {1 - a / 90} {v}\n" for a, v in zip(ANGLES, LAMBERTIAN, strict=True))
    source = with_led("# angle 265nm 280nm\n" + rows, value_column=column).sweep.point(0).scene.transmitter
    assert np.degrees(source.half_angle) == pytest.approx(30, abs=0.05)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (table(2 * ANGLES, np.sin(np.radians(2 * ANGLES)) ** 8), "peaks off its axis, at (88|92)"),
        (table(ANGLES[5:], LAMBERTIAN[5:]), "no rows for 0 to 10"),
        (table([0, 10, 20, 30], [1, 0.02, 0.01, 0]), "too narrow for the steps"),
        (table(np.r_[-ANGLES[:0:-1], ANGLES] + 12, np.r_[LAMBERTIAN[:0:-1], LAMBERTIAN]), "two sides differ"),
    ],
)
def test_a_suspect_pattern_is_warned_of(text, warning):
    assert re.search(warning, "\n".join(with_led(text).warnings))


def test_check_says_what_it_understood(command):
    printed = command("check", ROOT / "configs" / "measured_parts.yaml")[1]
    assert re.search(r"measured, half angle \d", printed)
    assert re.search(r"mean cosine of the particles 0\.\d+; example:haze.csv integrates to", printed)
    assert (
        command("plot", ROOT / "configs" / "measured_parts.yaml", "--kind", "curves", "-o", "curves.svg")[0]
        == 0
    )
    assert "mean cosine" in Path("curves.svg").read_text()


def test_a_column_of_remarks_is_passed_over():
    rows = "".join(f"{a},{v},{'seen twice' * int(a > 9)}\n" for a, v in zip(ANGLES, LAMBERTIAN, strict=True))
    source = with_led("angle,intensity,Remarks\n" + rows).sweep.point(0).scene.transmitter
    assert np.degrees(source.half_angle) == pytest.approx(30, abs=0.05)
