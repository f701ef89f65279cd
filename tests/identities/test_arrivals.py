"""Angles of arrival."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray
from helpers import MATT, VACUUM, assert_agrees, assert_identical, box, error_of, study, trace

import mcpt

IMAGE = {"arrival": {"bin_deg": 10}, "receiver.half_fov_deg": 60}
TOWN = {
    "origin": {"longitude_deg": 24.9443, "latitude_deg": 60.17},
    "obstacles": [{"shape": "footprints", "file": "example:helsinki.geojson", "surface": MATT}],
    "ground": {"surface": MATT},
    "transmitter.position_m": [0, 100, 2],
    "receiver.position_m": [-40, 130, 1.5],
}


@pytest.mark.parametrize(
    ("scene", "overrides"),
    [("fog_dense", {}), ("fog_in_sight", {}), ("mirror_street", {}), ("open_air", TOWN)],
)
def test_the_rings_add_up_to_narrower_fields_of_view(scene, overrides):
    whole = trace(scene, overrides | IMAGE)
    assert whole["gain_by_arrival"].sum() == pytest.approx(whole["gain"], rel=1e-9, abs=0)
    for rings in 1, 3:
        narrow = trace(scene, overrides | {"receiver.half_fov_deg": 10 * rings}, seed=2)
        error = np.linalg.norm(whole["gain_by_arrival_stderr"][:rings])
        assert_agrees(whole["gain_by_arrival"][:rings].sum(), error, narrow["gain"], narrow["gain_stderr"])
    assert error < 0.05 * narrow["gain"]


@pytest.mark.parametrize("estimator", ["bidirectional", "classic"])
def test_light_comes_from_where_the_wall_and_the_transmitter_are(estimator):
    """The receiver looks along +y, with the transmitter 15 degrees above that and a wall to the right."""
    overrides = IMAGE | {
        "atmosphere": VACUUM,
        "transmitter": {
            "position_m": [-1, 100, 27],
            "azimuth_deg": -80,
            "elevation_deg": -20,
            "half_angle_deg": 50,
        },
        "receiver.azimuth_deg": 90,
        "receiver.elevation_deg": 0,
        "obstacles": [box((34, 35), (48, 52), (-4, -2))],
    }
    found = trace("open_air", overrides, estimator=estimator)
    assert np.argwhere(found["gain_by_arrival"]).tolist() == [[1, 35], [3, 9]]
    assert found["gain_by_arrival"][1, 35] == found["direct"]


def test_an_upright_receiver_has_its_azimuth_down():
    overrides = IMAGE | {
        "receiver.elevation_deg": 90,
        "receiver.azimuth_deg": 45,
        "transmitter.azimuth_deg": 0,
    }
    gains = trace("open_air", overrides | {"transmitter.elevation_deg": 90})["gain_by_arrival"]
    assert gains.sum(axis=0).argmax() == 22  # the beam rises at an azimuth of 90, to the left of the bottom


def test_the_cells_errors_are_honest():
    runs = mcpt.run(study("fog_light", IMAGE | {"sweep": {"mcpt.seed": list(range(20))}}, photons=5e4))[
        "mcpt"
    ]
    truth = trace("fog_light", IMAGE, photons=3e6, seed=99)
    errors = np.hypot(runs["gain_by_arrival_stderr"], truth["gain_by_arrival_stderr"])
    assert 0.92 < np.mean(abs(runs["gain_by_arrival"] - truth["gain_by_arrival"]) < 2 * errors) < 0.995


def test_asking_for_it_changes_nothing_else():
    plain, imaged = trace("wall"), trace("wall", {"arrival": {"bin_deg": 5}})
    assert_identical(plain, {name: array for name, array in imaged.items() if "arrival" not in name})


def test_it_is_stored_resumed_printed_and_drawn(command):
    overrides = IMAGE | {"sweep": {"receiver.half_fov_deg": [15, 25]}, "arrival.bin_deg": 10}
    mcpt.run(study("wall", overrides, photons=1e4), "out.h5")
    result = mcpt.run(study("wall", overrides, photons=3e4), "out.h5", resume=True)
    assert (
        not result["mcpt"]["gain_by_arrival"][0, 2].any()
        and not result["mcpt"]["gain_by_arrival_stderr"][0, 2].any()
    )
    with xarray.open_dataset("out.h5", group="mcpt") as data:
        assert data.off_axis_deg.values.tolist() == [5, 15, 25]
        np.testing.assert_allclose(
            data.gain_by_arrival.sum(["off_axis_deg", "about_axis_deg"]), data.gain, rtol=1e-9
        )
    rings = json.loads(command("show", "out.h5", "--json")[1])["points"][1]["mcpt"]["gain_by_arrival"]
    assert np.shape(rings) == (3, 36)
    assert command("plot", "out.h5", "--kind", "arrival")[0] == 0 and Path("out.png").exists()


def test_its_names_still_serve_as_parameters():
    overrides = {"parameters": {"arrival": 3}, "sweep": {"off_axis_deg": [1, 2]}}
    overrides["receiver.elevation_deg"] = "arrival + off_axis_deg"
    mcpt.run(study("open_air", overrides, photons=100), "out.h5")
    assert mcpt.read("out.h5").coords["off_axis_deg"].tolist() == [1, 2]


def test_faults_name_their_cause():
    assert "widen bin_deg" in error_of("wall", IMAGE | {"arrival.bin_deg": 0.1})
    assert "add mcpt to models" in error_of("wall", IMAGE | {"models": ["analytic"]})
