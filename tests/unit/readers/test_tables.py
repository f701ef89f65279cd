"""Logs and curves, as text and as workbooks: the same numbers, or a message that names the cause."""

import csv
import io
import math
import re

import numpy as np
import openpyxl
import pytest
from helpers import saved, study
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import mcpt

in_one_folder = settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])


def with_log(contents, keys=None, name="log.csv", **options):
    keys = {"transmitter.position_m.1": "range_m"} if keys is None else keys
    return study("open_air", keys | {"sweep": {"trial": {"file": saved(name, contents), **options}}})


def places(loaded):
    return np.array([loaded.sweep.point(n).scene.transmitter.position for n in range(loaded.sweep.size)])


def ranges(loaded):
    return places(loaded)[:, 1].tolist()


def workbook(formats=(), **sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell, shown in dict(formats).items():
            sheet[cell].number_format = shown
    book.save(file)
    return file.getvalue()


SPARE = {
    "date": lambda rng: f"{rng.integers(1, 28):02}.{rng.integers(1, 13):02}.2026",
    "time": lambda rng: f"{rng.integers(24):02}:{rng.integers(60):02}",
    "note": lambda rng: str(rng.choice(["", "dry, calm", 'the 2" lens', "lamp warm\nsecond try", "LED #2"])),
    "leds": lambda rng: f"{rng.integers(1, 5)},{rng.integers(5, 9)}",
    "address": lambda rng: f"192.168.{rng.integers(100, 200)}.{rng.integers(100, 200)}",
    "log": lambda rng: str(rng.choice(["M", "NA", "-999", "3.2"])),
}


@in_one_folder
@given(
    seed=st.integers(0, 2**32),
    spare=st.lists(st.sampled_from(list(SPARE)), unique=True),
    delimiter=st.sampled_from(",;\t"),
    mark=st.sampled_from(".,"),
    decimals=st.sampled_from([1, 2, 3, 5]),
    unit=st.sampled_from([("m", 1), ("ft", 0.3048), ("cm", 0.01)]),
    unit_stands=st.sampled_from(["in brackets", "after a slash", "in a row", "in the cells"]),
)
def test_a_random_log_reads_back(seed, spare, delimiter, mark, decimals, unit, unit_stands):
    rng, (symbol, metres) = np.random.default_rng(seed), unit
    values = rng.uniform(1, 900, (rng.integers(1, 8), 2)).round(decimals)
    heading = {"in brackets": f"{{}} ({symbol})", "after a slash": f"{{}} / {symbol}"}.get(unit_stands, "{}")
    after = f" {symbol}" if unit_stands == "in the cells" else ""
    columns = [
        [heading.format(name), symbol, *(f"{value:.{decimals}f}{after}".replace(".", mark) for value in own)]
        for name, own in zip(("Range", "Mast"), values.T, strict=True)
    ] + [[name, "", *(SPARE[name](rng) for _ in values)] for name in spare]
    rows = list(zip(*(columns[place] for place in rng.permutation(len(columns))), strict=True))
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(
        rows if unit_stands == "in a row" else rows[:1] + rows[2:]
    )
    keys = {"transmitter.position_m": [0, "range", "mast"]}
    try:
        loaded = with_log(text.getvalue(), keys)
    except mcpt.InputError as error:
        assert decimals == 3 and "set decimal_mark" in str(error)
        loaded = with_log(text.getvalue(), keys, decimal_mark="point" if mark == "." else "comma")
    np.testing.assert_allclose(places(loaded)[:, 1:], values * metres, rtol=1e-12)


@pytest.mark.parametrize(
    ("log", "warning"),
    [
        ("Range (km)\n0.05\n1.2\n", "converted from km to m"),
        ("range_m (km)\n0.05\n1.2\n", "converted from km to m"),
        ("range_m\n50 m\n1.2 km\n", "converted|^$"),
        ("range_m,unit\n0.05,km\n1200,m\n", "no key uses the column unit"),
        ("range_m,Range (ft)\n50,164\n1200,3937\n", "no key uses the column range_ft"),
        ("range_m\n50\n1 200\n", "^$"),
        ("range_m\n5e1\n1.2\u00d710\u00b3\n", "^$"),
        ("label,range_m\na,50\nb,1200\nTotal,1250\n", r"sums up the other rows: line 4"),
        ("label,range_m\na,50\nb,1200\nMean,625\nMin,50\nMax,1200\n", r"line 4 .*line 5 .*line 6"),
        ("label,range_m\nmean,50\nhigh,1200\n", "^$"),
        ("range_m,label\n50,a\n#70,b\n1200,c\n", r"is a comment: line 3"),
        ("range_m,label\n50,a\nrange_m,label\n1200,c\n", "^$"),
        ('range_m,label\n50,"\n1200,"\n', "^$"),
        ("TOA5,mast\nrecord,range_m\nRN,m\n,Avg\n1,50\n2,1200\n", "has no numbers: line 4"),
        ("| label | range_m |\n|---|---|\n| a | 50 |\n| b | 1200 |\n", "^$"),
    ],
)
def test_logs_as_people_keep_them(log, warning):
    loaded = with_log(log)
    assert ranges(loaded) == pytest.approx([50, 1200], rel=1e-12)
    assert re.search(warning, "\n".join(loaded.warnings))


@pytest.mark.parametrize(
    ("log", "message"),
    [
        ("range_m\n50\n(90)\n", r"no plain number in line 3 \('\(90\)'\)"),
        ("range_m\n50\n80-100\n", "no plain number in line 3"),
        ("range_m\n2026-06-03\n", "no plain number in line 2"),
        ("range_m,label\n50,a\n,b\nNA,c\n", r"missing value in line 3, 4 \('NA'\)"),
        ("range_m,label\nM,a\n50,b\n", "missing value in line 2"),
        ("range_m\n164 ft\n328\n", "ft in some cells only"),
        ("Range (m)\nft\n164\n", "another unit in line 2"),
        ("range_m,measured_path_loss_db\nleagues,dB\n1,99\n", "unknown unit 'leagues'"),
        ("range_m\ndeg\n50\n", "cannot be converted to m"),
        ("range_m,Measured path loss (dBm)\n50,-70\n", "no key uses|dBm"),
        ("range_m;note\n1,500;a\n2,250;b\n", "set decimal_mark"),
        ("range_m;temp\n1.500;12,5\n2.250;13,5\n", "set decimal_mark"),
    ],
)
def test_doubt_in_a_log_is_named(log, message):
    try:
        said = "\n".join(with_log(log).warnings)
    except mcpt.InputError as error:
        said = str(error)
    assert re.search(message, said)


@pytest.mark.parametrize(
    "cell", ["48\u00b030'18\"N", "48\u00b0 30.3' N", "N 48.505", "48-30-18", "48\u00b030\u203218\u2033"]
)
def test_degrees_minutes_and_seconds(cell):
    loaded = with_log(
        f"label;tilt_deg\na;{cell}\nb;10\u00b030'S\n", {"transmitter.elevation_deg": "tilt_deg"}
    )
    found = [math.degrees(loaded.sweep.point(n).scene.transmitter.elevation) for n in range(2)]
    assert found == pytest.approx([48.505, -10.5])


def test_an_expression_has_to_convert_a_column_itself():
    log = "Height (ft)\n100\n"
    for right in "height_ft * 0.3048", "height_ft / 3.28084", "mast_m + 0":
        loaded = with_log(log, {"parameters.mast_m": "height_ft", "transmitter.position_m.2": right})
        assert places(loaded)[0, 2] == pytest.approx(30.48, rel=1e-6)
    with pytest.raises(mcpt.InputError, match="height_ft is in ft, and the key in m"):
        with_log(log, {"transmitter.position_m.2": "height_ft + 1.5"})
    assert "is in ft" in with_log(log, {"transmitter.position_m.2": "height_ft / 2"}).warnings[0]


def test_a_multiple_of_a_unit_counts_where_the_key_is_of_its_kind():
    log, air = (
        "T (0.1 \u00b0C),Ozone (10 m)\n215,40\n",
        {"temperature_c": "t_0_1_degc", "ozone_ppb": "ozone_10_m"},
    )
    air = with_log(log, {"atmosphere": air | {"wavelength_nm": 265}}).sweep.point(0).sections.atmosphere
    assert (air.temperature_c, air.ozone_ppb) == pytest.approx((21.5, 40))


def test_a_first_row_of_words_is_a_point():
    keys = {"atmosphere": {"wavelength_nm": 265, "aerosol": "haze"}}
    assert with_log("label,haze,measured_path_loss_db\nC,urban,\nD,rural,99\n", keys).coords == {
        "trial": ["C", "D"]
    }


def test_the_weather_is_converted():
    keys = {"atmosphere": {"wavelength_nm": 265, "temperature_c": "temp", "visibility_km": "vis"}}
    air = with_log("temp,vis\n\u00b0F,miles\n68,10\n", keys).sweep.point(0).sections.atmosphere
    assert (air.temperature_c, air.visibility_km) == pytest.approx((20, 16.09344))


def test_the_command_line_can_name_another_log():
    config = saved("trial.yaml", with_log("range_m\n50\n").config)
    assert ranges(mcpt.load(config, [f"sweep.trial.file={saved('b.csv', 'range_m' + chr(10) + '70')}"])) == [
        70
    ]


def test_a_heading_is_clockwise_from_north():
    for heading, azimuth in (0, 90), (90, 0), (210, -120):
        scene = study("open_air", {"transmitter.heading_deg": heading}).sweep.point(0).scene
        assert math.degrees(scene.transmitter.azimuth) == pytest.approx(azimuth)
    with pytest.raises(mcpt.InputError, match="azimuth_deg or heading_deg"):
        study("open_air", {"transmitter.azimuth_deg": None})


def test_a_workbooks_numbers_are_as_it_shows_them():
    rows = [["Trial"], [], ["range_m", "rh"], [1.125, 0.8], [300, 0.55]]
    book = workbook({"B4": "0%", "B5": "0.0%"}, Notes=[["dry"]], Log=rows)
    keys = {
        "transmitter.position_m.1": "range_m",
        "atmosphere": {"wavelength_nm": 265, "humidity_percent": "rh"},
    }
    loaded = with_log(book, keys, "log.xlsx")
    assert ranges(loaded) == [1.125, 300] and not loaded.warnings
    assert loaded.sweep.point(0).sections.atmosphere.humidity_percent == 80
    assert ranges(with_log(workbook({"A2": '0 "ft"'}, Log=[["range_m"], [100]]), name="log.xlsx")) == [30.48]


def test_what_a_workbook_leaves_open_is_refused():
    book = workbook(May=[["range_m"], [50]], June=[["range_m"], [70]])
    with pytest.raises(mcpt.InputError, match="set sheet to one of May, June"):
        with_log(book, name="log.xlsx")
    assert ranges(with_log(book, name="log.xlsx", sheet="june")) == [70]
    with pytest.raises(mcpt.InputError, match="formula without a saved value"):
        with_log(workbook(Log=[["range_m"], [50], ["=A2*2"]]), name="log.xlsx")
    with pytest.raises(mcpt.InputError, match="damaged workbook"):
        with_log(book[:-200], name="log.xlsx")


ANGLES = np.arange(0, 61, 5.0)
RESPONSE = np.cos(np.radians(ANGLES)) ** 3
RATIO = RESPONSE / np.cos(np.radians(ANGLES))


def with_response(contents, name="part.csv", **more):
    keys = {"pattern": "measured", "half_fov_deg": None, "pattern_file": saved(name, contents), **more}
    return study("open_air", {f"receiver.{key}": value for key, value in keys.items()})


def assert_is_the_response(loaded):
    curve = loaded.sweep.point(0).scene.receiver.curve
    found = np.array([curve.at(1 - math.cos(math.radians(angle))) for angle in ANGLES[:-1]])
    np.testing.assert_allclose(found / found[0], RESPONSE[:-1], rtol=1e-3)


def table(heading, *columns):
    return heading + "\n" + "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        table("Angle (mrad),Signal (V)", 1000 * np.radians(ANGLES), RESPONSE),
        table("Angle [gon],Signal at -3 dB point", ANGLES / 0.9, RESPONSE),
        table("Angle at 265 nm,OD 4 filter", ANGLES, RESPONSE),
        table("Angle,log I", ANGLES, 3 + np.log10(RESPONSE)),
        table("Angle (0.1 deg),Signal", 10 * ANGLES, RESPONSE),
        table("Angle,OD", ANGLES, 1 - np.log10(RESPONSE)),
        table("Angle,Attenuation (dB)", ANGLES, -10 * np.log10(RESPONSE)),
        table("Angle,log10(I)", ANGLES, 3 + np.log10(RESPONSE)),
        table("Angle,Response / cos(theta)", ANGLES, RATIO),
        table("Angle,Deviation from cosine [%]", ANGLES, 100 * (RATIO - 1)),
        table("Date,Angle,Signal,Operator", ["03.06.2026"] * 13, ANGLES, RESPONSE, ["A. N."] * 13),
        table("Angle,Signal", ANGLES, RESPONSE) + "End of data\n",
    ],
)
def test_curves_in_the_scales_of_data_sheets(text):
    assert_is_the_response(with_response(text))


def test_a_key_states_what_a_heading_leaves_open():
    text = table("Angle,Log amp output", ANGLES, RESPONSE)
    with pytest.raises(mcpt.InputError, match="set value_scale to linear or log10"):
        with_response(text)
    assert_is_the_response(with_response(text, value_scale="linear"))
    assert_is_the_response(with_response(table("x,y", ANGLES, RATIO), value_scale="cosine_ratio"))
    flat = table("Angle,Response", np.arange(0, 91, 10), np.ones(10))
    assert "value_scale: cosine_ratio" in with_response(flat).warnings[0]
    assert not with_response(flat, value_scale="linear").warnings
    with pytest.raises(mcpt.InputError, match="is in nm"):
        with_response(table("Wavelength (nm),T", 200 + ANGLES, RESPONSE))


def test_a_makers_workbook_with_notes_beside_its_curves():
    notes = ["", "", "Product raw data", "Item #", *[""] * 9]
    rows = [
        [note or None, 350 if note == "Item #" else None, a, -math.log10(v), 100 * v]
        for note, a, v in zip(notes, ANGLES, RESPONSE, strict=True)
    ]
    book = workbook(Data=[[None, None, "Angle (deg)", "Optical Density", "% Transmission"], *rows[::-1]])
    with pytest.raises(mcpt.InputError, match="set value_column"):
        with_response(book, "part.xlsx")
    for column in "density", "transmission":
        assert_is_the_response(with_response(book, "part.xlsx", value_column=column))


def test_curves_side_by_side_have_their_own_angles():
    text = table("Angle,265 nm,Angle,280 nm", ANGLES / 2, RATIO, ANGLES, RESPONSE)
    assert_is_the_response(with_response(text, value_column="280"))
