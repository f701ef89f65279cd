"""The keys and files of spectra, filters, detectors and the sun."""

import math

import numpy as np
import pytest
from helpers import box, saved
from helpers_of_light import BUDGET, BY_DAY, EXPECTED, FOLDER, PARTS, at_wavelength, loaded
from hypothesis import given
from hypothesis import strategies as st

import mcpt
from mcpt.analysis.exposure import exposure_distance
from mcpt.atmosphere.bands import bands_of


def table(heading, values, first="Wavelength (nm)", wavelengths=(250, 275, 300, 1100)):
    return {
        "file": saved(
            "curve.csv",
            f"{first},{heading}\n" + "".join(f"{a},{b}\n" for a, b in zip(wavelengths, values, strict=True)),
        )
    }


def point(*changes):
    return loaded(*changes).sweep.point(0)


@pytest.mark.parametrize(
    ("part", "heading", "values", "keys"),
    [
        ("filter", "transmission", [0.01, 0.1, 0.01, 0.01], {}),
        ("filter", "% Transmission", [1, 10, 1, 1], {}),
        ("filter", "Optical Density", [2, 1, 2, 2], {}),
        ("filter", "value", [1, 10, 1, 1], {"value_scale": "percent"}),
        ("detector", "QE (%)", [1, 10, 1, 1], {}),
        ("detector", "Responsivity (A/W)", [0.01, 0.0221802, 0.01, 0.01], {}),
        ("detector", "Sensitivity [mA/W]", [10, 22.1802, 10, 10], {}),
        ("detector", "response", [10, 22.1802, 10, 10], {"value_scale": "ma_per_w"}),
    ],
)
def test_a_heading_or_a_key_gives_the_scale(part, heading, values, keys):
    detection = point({f"receiver.{part}": table(heading, values) | keys}).light.detection
    assert detection.at(np.array(275.0)) == pytest.approx(0.1, rel=1e-4)


@pytest.mark.parametrize(
    ("part", "heading", "values", "cause"),
    [
        ("filter", "transmission", [1, 10, 1, 1], "set value_scale"),
        ("filter", "value", [0.1, 0.2, 0.1, 0.1], "set value_scale"),
        ("detector", "response", [0.1, 0.2, 0.1, 0.1], "set value_scale"),
        ("detector", "Relative response (%)", [10, 100, 10, 1], "is relative"),
        ("detector", "A/W", [10, 20, 10, 1], "has at most 1"),
        ("filter", "T (%)", [-10, 20, 10, 1], "above 0"),
    ],
)
def test_a_doubtful_scale_is_refused(part, heading, values, cause):
    with pytest.raises(mcpt.InputError, match=cause):
        loaded({f"receiver.{part}": table(heading, values)})


def test_wavelengths_are_converted_or_refused():
    microns = 0.3, 0.28, 0.27, 0.25
    spectrum = point(
        {"transmitter.spectrum": table("power", [0, 1, 1, 0], "Wavelength (um)", microns)}
    ).light.spectrum
    assert spectrum.mean_wavelength == pytest.approx(275)
    with pytest.raises(mcpt.InputError, match="no wavelengths of light"):
        loaded({"transmitter.spectrum": table("power", [0, 1, 1, 0], "x", microns)})


def test_a_spectrometers_dark_level_is_refused_until_it_is_stated():
    lines = np.arange(200, 900.0)
    file = table("counts", 2800 + 5e4 * np.exp(-(((lines - 280) / 6) ** 2)), wavelengths=lines)
    with pytest.raises(mcpt.InputError, match="floor of about 2800"):
        loaded({"transmitter.spectrum": file})
    assert point(
        {"transmitter.spectrum": file | {"dark_level": 2800}}
    ).light.spectrum.mean_wavelength == pytest.approx(280)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"sun": {"elevation_deg": 30, "azimuth_deg": 0}}, "receiver.filter and receiver.detector"),
        (BY_DAY | {"sun": {"time": "2026-06-21T12:00"}}, "no time zone"),
        (BY_DAY | {"sun": {"time": "2026-06-21T12:00Z"}}, "add origin"),
        (BY_DAY | {"sun": {"elevation_deg": 30}}, "azimuth_deg or heading_deg"),
        (BY_DAY | {"sun.ozone_column_du": 0.3}, "Dobson"),
        (PARTS | {"receiver.filter.peak_transmission": 30}, "not per cent"),
        (PARTS | BUDGET | {"link.quantum_efficiency": 0.2}, "on top of receiver.detector"),
        (BUDGET, "add this key, or receiver.filter"),
        ({"transmitter.spectrum.peak_nm": 205}, "of its power outside"),
        ({"transmitter.spectrum.file": "led.csv"}, "not both"),
        ({"receiver.filter": {"center_nm": 270}}, "did you mean centre_nm"),
    ],
)
def test_bad_values_name_their_cause(changes, cause):
    with pytest.raises(mcpt.InputError, match=cause):
        loaded(changes)


def test_the_sun_stands_where_the_almanac_has_it():
    """Reda and Andreas (2004) give a zenith angle of 50.128 before refraction, and a heading of 194.340."""
    sky = point(
        BY_DAY,
        {
            "sun": {"time": "2003-10-17T12:30:30-07:00"},
            "origin": {"longitude_deg": -105.1786, "latitude_deg": 39.742476},
        },
    ).sky
    assert (math.degrees(sky.elevation), 90 - math.degrees(sky.azimuth)) == pytest.approx(
        (39.872, 194.340), abs=0.02
    )
    assert sky.brightness == pytest.approx(0.99654**-2, rel=2e-3)


def test_a_link_outdoors_says_once_that_it_is_night():
    def nights(*changes):
        return sum("night" in warning for warning in loaded(PARTS, BUDGET, *changes).warnings)

    assert nights({"sweep.link.power_w": [1, 2]}) == 1
    assert (
        nights(BY_DAY)
        == nights({"link.background_per_s": 10})
        == nights({"obstacles": [box((-9, 9), (-9, 9), (3, 4))]})
        == 0
    )


def test_a_curve_that_ends_early_matters_only_by_day():
    short = {"receiver.filter": table("T (%)", [1, 10, 1, 1], wavelengths=(240, 275, 300, 400))}
    assert "ends at 400 nm, too early" in loaded(BY_DAY, short).warnings[0]
    assert not loaded(PARTS, short).warnings


def test_check_and_the_figure_show_a_leak():
    case = next(
        own for own in EXPECTED["totals"] if (own["receiver"], own["curves"]) == ("zenith", "leaky_silicon")
    )
    parts = {
        "receiver.filter": {"file": str(FOLDER / "curves/filter_od4.csv")},
        "receiver.detector": {"file": str(FOLDER / "curves/detector_silicon.csv")},
    }
    view = {
        "receiver.elevation_deg": 90,
        "receiver.half_fov_deg": 15,
        "sun.elevation_deg": 70,
        "sun.haze_optical_depth": 0,
    }
    study = loaded(BY_DAY, parts, view)
    share = float(study.describe().split(" % from beyond 400")[0].split()[-1])
    assert share == pytest.approx(100 * case["share_beyond_400nm"], abs=1)
    wavelengths, counts = study.plot("spectra").axes[1].lines[0].get_data()
    assert np.trapezoid(counts, wavelengths) == pytest.approx(case["counts_per_s"], rel=0.05)


def test_the_exposure_distance_follows_the_spectrum():
    lines = np.arange(275, 325.0, 0.5)
    areas = [exposure_distance(point(PARTS, BUDGET, at_wavelength(own))) ** 2 for own in lines]
    wide = exposure_distance(point(PARTS, BUDGET, {"transmitter.spectrum.peak_nm": 300}))
    assert wide**2 == pytest.approx(
        np.average(areas, weights=0.5 ** ((2 * (lines - 300) / 11) ** 2)), rel=0.005
    )


@given(st.floats(240, 380), st.floats(0, 20), st.floats(-15, 15))
def test_the_bands_weights_are_positive_and_add_up(peak, width, offset):
    spectrum = {
        "transmitter.spectrum": {"peak_nm": peak, "fwhm_nm": width},
        "receiver.filter.centre_nm": peak + offset,
    }
    sweep = loaded(PARTS, spectrum).sweep
    light, weights = sweep.point(0).light, bands_of(sweep.point(0), sweep.quadrature).weights
    lines = light.spectrum.wavelengths
    detected = light.spectrum.powers * lines / light.spectrum.mean_wavelength @ light.detection.at(lines)
    assert weights.min() >= 0 and weights.sum(axis=1) == pytest.approx([1, detected], rel=1e-6, abs=0)
