"""Measured LED patterns and phase functions."""

from pathlib import Path

import numpy as np
import pytest
from helpers import assert_identical, assert_same_gain, study

import mcpt

BOTH = {"models": ["mcpt", "analytic_exact"]}
ANGLES = np.arange(0, 91, 2.0)
LAMBERTIAN = np.cos(np.radians(ANGLES)) ** (-np.log(2) / np.log(np.cos(np.radians(30))))


def table(angles, values, separator=","):
    return "".join(f"{angle}{separator}{value:.9f}\n" for angle, value in zip(angles, values, strict=True))


def saved(text):
    Path("part.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return Path("part.csv").resolve()


def with_led(text):
    keys = {"pattern": "measured", "half_angle_deg": None, "pattern_file": saved(text)}
    return study("wall", BOTH | {f"transmitter.{key}": value for key, value in keys.items()}, photons=2e6)


def assert_alike(tabulated, built_in):
    assert_same_gain(tabulated["mcpt"], built_in["mcpt"], precision=0.002)
    assert tabulated["analytic_exact"]["gain"] == pytest.approx(
        built_in["analytic_exact"]["gain"], rel=3e-4, abs=0
    )


def test_a_tabulated_lambertian_is_the_built_in_one_and_is_stored():
    result = mcpt.run(with_led(table(ANGLES, LAMBERTIAN)), "out.h5")
    assert_alike(result, mcpt.run(study("wall", BOTH, photons=2e6, seed=2)))
    Path("part.csv").unlink()
    assert_identical(result["mcpt"], mcpt.run(mcpt.load("out.h5"))["mcpt"])


@pytest.mark.parametrize("g", [0.72, -0.4])
def test_a_tabulated_henyey_greenstein_is_the_built_in_one(g):
    angles = np.arange(181.0)
    file = saved(table(angles, (1 + g * g - 2 * g * np.cos(np.radians(angles))) ** -1.5))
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
}


@pytest.mark.parametrize("name", SAVED_DIFFERENTLY)
def test_tables_as_people_save_them(name):
    found, plain = (
        with_led(text).points[0].scene.transmitter.curve for text in (SAVED_DIFFERENTLY[name], PLAIN)
    )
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
    ],
)
def test_bad_tables_name_the_cause(text, message):
    with pytest.raises(mcpt.InputError, match=message):
        with_led(text)


def test_a_phase_function_must_cover_the_sphere():
    with pytest.raises(mcpt.InputError, match="0 to 180"):
        study("wall", {"atmosphere.mie_phase_file": saved(PLAIN)})
