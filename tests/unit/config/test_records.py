"""Axes of ranges, draws, weather records and tracks. The files are made up, in their makers' forms."""

import math

import numpy as np
import pytest
from helpers import saved
from hypothesis import given
from hypothesis import strategies as st

import mcpt
from mcpt.readers.decoding import DataFile
from mcpt.readers.records.columns import ColumnOptions
from mcpt.readers.records.tracks import read_fixes
from mcpt.readers.records.weather import read_reports
from mcpt.readers.tables.rows import TableOptions

AIM = {"azimuth_deg": "facing", "elevation_deg": 30}
BASE = {
    "atmosphere": {"wavelength_nm": 265},
    "transmitter": {"position_m": [0, 100, 2], "half_angle_deg": 15, **AIM},
    "receiver": {"position_m": [0, 0, 2], "half_fov_deg": 20, "area_cm2": 2, **AIM},
}
EPW = "LOCATION,Town,-,-,-,0,41.9,-87.9,-6.0,200\n" + ",".join(
    {0: "1999", 1: "6", 2: "21", 3: "13", 6: "20", 8: "60", 9: "99000", 24: "8.05", 33: "2.54"}.get(
        field, "0"
    )
    for field in range(35)
)
LCD = "DATE,Visibility,RelativeHumidity,DryBulbTemperature,StationPressure,Precipitation\n".replace(
    ",", ",Hourly"
)
ONE_HOUR = {
    "a.epw": EPW,
    "mesonet.csv": "#DEBUG: x\nstation,valid,tmpf,relh,p01i,vsby\nABC,1999-06-21 12:00,68,60,0.1,5\n",
    "isd.csv": "DATE,REPORT_TYPE,VIS,TMP,DEW,AA1\n"
    '1999-06-21T12:00:00,FM-15,"008050,1,9,9","+0200,1","+0120,1","01,0025,9,1"\n',
    "miles.csv": LCD + "1999-06-21T12:00:00,5.00V,60,68,29.2,0.1\n1999-06-21T23:59:00,,,,,\n",
    "km.csv": LCD + "1999-06-21T12:00:00,8.05,60,20,990,2.54\n",
    "own.csv": (
        "time,Visibility (m),Humidity (%),Temperature (K),Rain "
        "(mm/h)\n1999-06-21T12:00Z,8050,60,293.15,2.54\n"
    ),
}
GPX = """<gpx xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>
<trkpt lat="60.001" lon="25"><ele>130</ele><time>2026-01-01T10:00:00Z</time></trkpt>
<trkpt lat="60.002" lon="25"><ele>140</ele><time>2026-01-01T10:00:07Z</time></trkpt>
</trkseg></trk></gpx>"""
USUAL = ColumnOptions(TableOptions(), {}, {})
ORIGIN = {"origin": {"latitude_deg": 60, "longitude_deg": 25}}


def over(axis, overrides=None):
    return mcpt.load(BASE | {"sweep": axis}, overrides or {})


def scenes(study):
    return [study.sweep.point(index).scene for index in range(math.prod(study.sweep.shape))]


def hours(text, **keys):
    return over({"hour": {"weather": {"file": saved("w.csv", text), **keys}}})


def test_a_logarithmic_range():
    study = over({"transmitter.position_m.1": {"start": 10, "stop": 1000, "count": 5, "spacing": "log"}})
    assert study.coords["transmitter.position_m.1"] == pytest.approx(np.geomspace(10, 1000, 5))


def test_draws_are_seeded_and_have_their_distribution():
    def drawn(count, seed):
        draws = {"count": count, "seed": seed, "transmitter.position_m.0": {"normal": [3, 2]}}
        return np.array([scene.transmitter.position[0] for scene in scenes(over({"n": {"draws": draws}}))])

    many = drawn(400, 1)
    assert (many.mean(), many.std()) == pytest.approx((3, 2), abs=4 * 2 / 400**0.5)
    assert (drawn(9, 1) == many[:9]).all() and (drawn(9, 2) != many[:9]).all()


@pytest.mark.parametrize("name", ONE_HOUR)
def test_each_kind_of_record_gives_the_same_hour(name):
    reports = read_reports(DataFile(name, ONE_HOUR[name].encode(), {}), USUAL, [])
    for role, value in {"visibility": 8.05, "humidity": 60, "temperature": 20, "rain": 2.54}.items():
        assert reports.values[role] == pytest.approx([value], rel=0.02)
    assert reports.times[0].hour == 12


@given(
    st.sampled_from([*ONE_HOUR.values(), GPX]), st.integers(0, 300), st.integers(0, 30), st.text(max_size=4)
)
def test_a_damaged_record_is_read_or_refused(text, start, length, patch):
    file = DataFile("a.csv", (text[:start] + patch + text[start + length :]).encode(), {})
    try:
        found = read_fixes(file, USUAL, []) if text == GPX else read_reports(file, USUAL, [])
    except ValueError as error:
        assert str(error)
    else:
        assert all(len(own) == len(found.times) for own in found.values.values())


def test_fog_is_fog_and_rain_is_not_counted_twice():
    wet, fog = scenes(hours("visibility_km,rain_mm_per_h\n2,5\n0.2,0\n"))
    (as_fog,) = scenes(over({}, {"atmosphere.aerosol": "radiation_fog", "atmosphere.visibility_km": 0.2}))
    assert fog.air.mie == pytest.approx(as_fog.air.mie)
    without_rain = 2.996 / (2.996 / 2 - 0.365 * 5**0.63)
    (by_hand,) = scenes(over({}, {"atmosphere.rain_mm_per_h": 5, "atmosphere.visibility_km": without_rain}))
    assert wet.air.mie == pytest.approx(by_hand.air.mie, rel=0.01)


def test_bad_hours_the_cap_and_the_ozone_are_named():
    text = "visibility_km,humidity\n" + "16.1,50\n" * 6 + "3,50\nNA,50\n"
    said = " ".join(hours(text).warnings)
    assert "1 of 8 hours (12.5 %) will be skipped" in said
    assert "cap of 16.1 km" in said and "ozone is not recorded" in said


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        ("vis,rh\n1,2\n", {}, "visibility"),
        ("visibility,rh\n1,2\n", {}, "unit"),
        ("visibility_km,rh\n8000,2\n", {}, "cannot be in km"),
        ("visibility_km,rh\nNA,2\n", {}, "no visibility"),
        ("visibility_km,rh\n8,2\n", {"columns": {"rain": "wet"}}, "wet"),
    ],
)
def test_a_doubtful_record_is_refused(text, keys, cause):
    with pytest.raises(mcpt.InputError, match=cause):
        hours(text, **keys)


def test_a_track_keeps_its_time():
    track = {"file": saved("a.gpx", GPX), "terminal": "transmitter", "ground_elevation_m": 100}
    study = over({"fix": {"track": track}}, ORIGIN)
    assert study.coords["fix"] == [0, 7]
    places = [scene.transmitter.position for scene in scenes(study)]
    np.testing.assert_allclose(places, [[0, 111.4, 30], [0, 222.8, 40]], atol=0.1)


def test_a_terminal_is_aimed_in_its_crafts_frame():
    log = "time (s),lat,lon,height (ft),heading,pitch,roll\n0,60.001,25,100,90,20,0\n1,60.001,25,100,0,0,30\n"
    track = {"fix": {"track": {"file": saved("a.csv", log), "terminal": "transmitter"}}}
    ahead, _ = scenes(over(track, ORIGIN | {"transmitter.azimuth_deg": 0, "transmitter.elevation_deg": 0}))
    _, up = scenes(over(track, ORIGIN | {"transmitter.azimuth_deg": 0, "transmitter.elevation_deg": 90}))
    assert ahead.transmitter.position[2] == pytest.approx(30.48)
    assert ahead.transmitter.axis == pytest.approx([0.9397, 0, 0.3420], abs=1e-3)
    assert up.transmitter.axis == pytest.approx([0.5, 0, 0.8660], abs=1e-3)
