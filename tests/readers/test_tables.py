"""Tables as people save them."""

import re
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError
from readers.lookalikes import lines

from propdata._errors import InputError
from propdata._readers import DataFile, limits, read
from propdata._readers.text import decode

HEAD = "Time,Altitude MSL (m),Temperature (°C),Pressure (hPa)"
ROWS = ("2025-09-16T18:12:00Z,1087.5,-4.85,889.17", "2025-09-16T18:12:06Z,1117.25,-4.6,885.71")
CLEAN = lines(HEAD, *ROWS)
CONTINENTAL = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "semicolons and decimal commas": CONTINENTAL,
    "thousands points": CONTINENTAL.replace("1087", "1.087").replace("1117", "1.117"),
    "thousands spaces": CONTINENTAL.replace("1087", "1\u00a0087"),
    "thousands commas": CLEAN.replace("1087.5", '"1,087.5"'),
    "tabs in UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "Mac Roman": CLEAN.encode("mac-roman"),
    "Shift JIS": CLEAN.replace("°C", "℃").encode("cp932"),
    "title": lines("Temperature and pressure, flight 2", "Latitude,47.5", "", HEAD, *ROWS),
    "empty rows": lines(HEAD, ROWS[0], "", ",,,", ROWS[1], ",,,"),
    "total": lines(HEAD, *ROWS, "Total,2204.75,-9.45,1774.88"),
    "repeated header": lines(HEAD, ROWS[0], HEAD, ROWS[1]),
    "capitals": lines(HEAD.upper().replace(",", " , "), *ROWS),
    "snake case": lines("time,altitude_m_amsl,temp_degC,pres_mbar", *ROWS),
    "row of units": lines("Time,Altitude MSL,T,P", ",m,°C,hPa", *ROWS),
    "units in cells": lines(
        "Time,Altitude MSL,T,P", *(re.sub(r"(,.*)(,.*)(,.*)", r"\1 m\2°C\3hPa", r) for r in ROWS)
    ),
    "spaces": lines(
        "# time alt_msl[m] T [C] p [hPa]", *(r.replace(",", "  ").replace("T", " ") for r in ROWS)
    ),
    "minus sign": CLEAN.replace(",-", ",−"),
    "note over two lines": lines("Note," + HEAD, '"calm,\nclear",' + ROWS[0], "," + ROWS[1]),
    "elapsed time too": lines("time," + HEAD.replace("Time", "Timestamp"), "0," + ROWS[0], "6," + ROWS[1]),
    "code fence": lines("```csv", HEAD, *ROWS, "```"),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_saved_file_gives_the_clean_result(load, how):
    data = load(SAVED[how])
    assert_array_equal(data.time, pd.to_datetime(["2025-09-16 18:12:00", "2025-09-16 18:12:06"]))
    assert_allclose(data.altitude, [1087.5, 1117.25])
    assert_allclose(data.air_temperature, [268.3, 268.55])
    assert_allclose(data.air_pressure, [88917, 88571])
    assert data.altitude.datum == "sea_level"


def one_time(load, stamp, **keys):
    return load(lines("time;height_m;temperature_C", f"{stamp};1;2"), **keys).time.values[0]


@pytest.mark.parametrize(
    "stamp",
    [
        "2025-09-16 18:12:00+00:00",
        "2025-09-16T23:42:00+0530",
        "2025-09-16T13:12:00.000-05:00",
        "16/09/2025 18:12",
        "9/16/25 6:12:00 PM",
        "16.09.2025 18:12:00,0",
        "Tue, 16 Sep 2025 18:12:00 GMT",
        "September 16, 2025 6:12 pm",
        "20250916T181200Z",
        "20250916181200",
        "1758046320",
        "1758046320000",
        "45916,7583333333",
    ],
)
def test_spellings_of_a_time(load, stamp):
    assert one_time(load, stamp) == np.datetime64("2025-09-16T18:12")


def test_twelve_in_the_morning_is_midnight(load):
    assert one_time(load, "9/16/2025 12:05 AM") == np.datetime64("2025-09-16T00:05")


def test_day_and_month_must_be_settled(load):
    with pytest.raises(InputError, match=r"line 2: '03/04/2025 10:00'.*date_order"):
        one_time(load, "03/04/2025 10:00")
    assert one_time(load, "03/04/2025 10:00", date_order="month-first") == np.datetime64("2025-03-04T10")
    assert one_time(load, "03/04/2025 10:00", name="log_2025-04-03.csv") == np.datetime64("2025-04-03T10")


def test_zones_rank_stamp_then_key_then_site(load):
    assert "taken as UTC" in load(CLEAN.replace("Z", "")).warnings
    assert one_time(load, "2025-07-01 12:00", site_zone="Europe/Paris") == np.datetime64("2025-07-01T10")
    keys = {"site_zone": "Europe/Paris", "timezone": "UTC-3"}
    assert one_time(load, "2025-07-01 12:00", **keys) == np.datetime64("2025-07-01T15")
    assert one_time(load, "2025-07-01 12:00Z", **keys) == np.datetime64("2025-07-01T12")
    with pytest.raises(InputError, match="clocks change"):
        one_time(load, "2025-10-26 02:30", timezone="Europe/Paris")


def test_a_clock_without_a_date_rolls_over(load):
    text = lines("UTC,x_m,y_m,z_m", "23:59:59,0,0,9", "00:00:01,1,0,9")
    with pytest.raises(InputError, match="date = "):
        load(text)
    assert load(text, date="2025-12-31").time[1] == np.datetime64("2026-01-01T00:00:01")


def test_a_day_listed_once_for_each_height_does_not_roll_over(load):
    rows = (f"2025-03-14 {hour}:00Z,{z},3,90" for z in (10, 50) for hour in ("01", "23"))
    assert load(lines("time,height_m,ws_ms,wd_deg", *rows)).wind_speed.shape == (2, 2)


def test_a_date_in_parts_and_a_stamp_at_the_end(load):
    head = ("Time stamps indicate the end of the time step.", "Year,Month,Day,Hour,Minute,WS 10m,WD 10m")
    data = load(lines(*head, "2025,3,4,9,0,3,90", "2025,3,4,9,10,4,90"))
    assert_array_equal(data.time, pd.to_datetime(["2025-03-04 08:55", "2025-03-04 09:05"]))
    assert data.averaging_period == 600


def test_imperial_units_and_dew_point(load):
    head = "time_s,Height AGL (ft),Temp (°F),Dew point (°F),Pressure (inHg),Wind speed (mph),Wind dir"
    data = load(lines(head, "0,1000,68,50,29.92,10,270")).isel(record=0)
    assert_allclose([data.height, data.air_temperature, data.wind_speed], [304.8, 293.15, 4.4704])
    assert data.air_pressure == pytest.approx(101321, abs=1)
    # Tables give saturation pressures of 1228 Pa at 10 °C and 2339 Pa at 20 °C.
    assert data.relative_humidity == pytest.approx(100 * 1228 / 2339, abs=0.1)


def test_columns_and_units_by_key(load):
    text = lines("quand;Nord;Ost;H2", "0;1;2;100", "1;1;3;200")
    with pytest.raises(InputError, match="columns = "):
        load(text)
    columns = {"time": "quand", "north": "Nord", "east": "Ost", "height": "H2"}
    data = load(text, columns=columns, units={"height": "ft"})
    assert_allclose([data.east, data.height], [[2, 3], [30.48, 60.96]])
    with pytest.raises(InputError, match="no column 'H3'"):
        load(text, columns=columns | {"height": "H3"})


def test_wide_headers_by_pattern(load):
    text = lines(
        "Timestamp,Spd80mN (kt),Spd40mN (kt),Spd40mS (kt),V80,V40", "2025-03-14 10:00Z,20,10,9,181,180"
    )
    data = load(text, columns={"wind_speed": "Spd{height}mN (kt)", "wind_from_direction": "V{height}"})
    assert_allclose(data.wind_speed.sel(height=[40, 80]), [[5.1444, 10.2889]], atol=1e-4)
    assert_array_equal(data.wind_from_direction, [[180, 181]])


def test_an_assumed_unit_is_reported(load):
    assert 'altitude = "m"' in load(CLEAN.replace(" MSL (m)", "")).warnings
    assert "warnings" not in load(CLEAN).attrs


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lines("time_s,height_m,temp", "0,1,75"), "states no unit.*air_temperature"),
        (lines("time_s,height_m,temp_C,rh", "0,1,5,0.6"), "states no unit.*relative_humidity"),
        (CLEAN.replace("°C", "K"), "line 2: air_temperature.*impossible"),
        (CLEAN.replace("(m)", "(furlong)"), "'furlong'.*units = "),
        (CLEAN.replace("1087.5", "1087.5 ft"), "mix the units"),
        (CLEAN.replace(".", ","), "semicolons"),
        (lines("time_s;x_m;y_m;z_m", "0;1;1;1,250", "1;2;1;1,500"), "line 2.*decimal = "),
        (lines("alt,temp_C,p_hPa", "0,15,1013", "1000,13,977", "2000,11,942"), "seem to be feet"),
        (lines("height_m,c_m_s", "0,340", "0,341"), "line 3.*twice"),
        (lines("f_Hz,angle_deg,level_dB", "50,0,1", "50,90,2", "100,0,3"), "exactly one level"),
        (lines(HEAD), "no rows"),
        ("", "empty"),
        (b"\x1f\x8b\x08", "Unpack"),
        ("x" * (limits.LINE_LENGTH + 1), "longer than"),
    ],
    ids=lambda value: repr(value[:24]),
)
def test_what_cannot_be_read_safely_is_refused(load, text, message):
    with pytest.raises(InputError, match=rf"data\.txt.*{message}"):
        load(text)


def test_dropped_rows_are_counted(load):
    rows = [f"{n},{n}.50,0,100.25" for n in range(12)]
    rows[2], rows[3], rows[5], rows[-1] = "2,#REF!,0,9", "3,,0,9", "4,9,9,9", "11,11.50,0,10"
    data = load("\n".join(["time_s,east_m,north_m,height_m", *rows]).replace(",9\n", ",9.00\n"))
    assert_array_equal(data.time, [0, 1, 4, 6, 7, 8, 9, 10])
    assert "'#REF!'" in data.warnings
    assert "2 rows dropped as without a readable east (the first at line 4)" in data.warnings
    assert "1 row dropped as a repeat of an earlier time (line 7)" in data.warnings
    assert "1 row dropped for not having the header's 4 cells (line 13)" in data.warnings


def test_a_fast_logger_on_whole_seconds(load):
    true = np.arange(3, 22) / 5
    data = load(lines("time_s,x_m,y_m,z_m", *(f"{int(t)},{50 * t},0,99" for t in true)))
    assert_allclose(data.time, true)


def test_degrees_and_minutes(load):
    data = load(lines("time_s;lat;lon;alt_m", "0;51°20'24\"N;9°30.6' W;5", "1;51.5 S;E 9.25;5"))
    assert_allclose([data.latitude, data.longitude], [[51.34, -51.5], [-9.51, 9.25]])


def test_a_profile_and_a_spectrum(load):
    data = load(
        lines("height_m,sound_speed_m_s,wind_speed_m_s,wind_direction_deg", "10,339,4,270", "0,340,2,0")
    )
    assert data.kind == "profile"
    assert_allclose([data.height, data.wind_east, data.wind_north], [[0, 10], [0, 4], [-2, 0]], atol=1e-12)
    data = load(lines("frequency (kHz),angle (deg),level (dB)", "1,90,4", "1,0,2", "0.5,0,1", "0.5,90,3"))
    assert_array_equal(data.source_level.sel(frequency=[500, 1000], emission_angle=[0, 90]), [[1, 2], [3, 4]])


def test_a_workbook(tmp_path, monkeypatch):
    book, path = openpyxl.Workbook(), tmp_path / "a.xlsx"
    book.active.append(["Notes on the flight"])
    for title, celsius in (("up", 1.234), ("down", 3.0)):
        sheet = book.create_sheet(title)
        sheet.append([None, "Date", "Time UTC", "Height (m)", "Temperature (°C)"])
        sheet.append([None, pd.Timestamp("2025-03-04").date(), pd.Timestamp("10:30").time(), 5, celsius])
    book.save(path)
    with pytest.raises(InputError, match="Set `sheet`"):
        read(path)
    data = read(DataFile(path=path, sheet="up"))
    assert data.time[0] == np.datetime64("2025-03-04T10:30")
    assert data.air_temperature[0] == pytest.approx(274.384)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match="pip install openpyxl"):
        read(path)


def test_decoding(tmp_path, monkeypatch):
    path = tmp_path / "a.toml"
    for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"):
        path.write_bytes('name = "Mât"\r\nb = 1\r'.encode(encoding))
        assert decode(path) == 'name = "Mât"\nb = 1\n'
    path.write_bytes("Мачта".encode("cp1251"))
    assert decode(path, "cp1251") == "Мачта"
    monkeypatch.setattr(limits, "TEXT_BYTES", 3)
    with pytest.raises(InputError, match="limit"):
        decode(path)
    with pytest.raises(InputError, match="does not exist"):
        decode(tmp_path / "b.toml")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"columns": {"altitud": "x"}}, "Did you mean 'altitude'"),
        ({"units": {"altitude": "kt"}}, "not a unit of altitude"),
        ({"timezone": "Mars/Olympus"}, "not a time zone"),
    ],
)
def test_wrong_keys(keys, message):
    with pytest.raises(ValidationError, match=message):
        DataFile(path="a.csv", **keys)
