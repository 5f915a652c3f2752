"""Layouts and faults that real loggers produce beside their usual ones, each on a look-alike."""

import io
from functools import reduce
from operator import xor

import numpy as np
import pandas as pd
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal
from readers import lookalikes as like
from scipy.io import savemat
from scipy.sparse import eye_array

from propdata._errors import InputError

FLIGHT = np.array([[47.5 + n / 1000, 8.5, 500.0 + n] for n in range(6)])
ASCENT = np.array([[400.0 + 10 * n, 15 - n / 10, 970 - 1.15 * n, 60.0] for n in range(6)])
WIND = np.full((4, 3), 5.0), np.full((4, 3), 200.0)
TONE = like.tone(1000, 8000, 0.1)


def said(data):
    return data.attrs.get("warnings", "")


def dates(*stamps):
    return pd.to_datetime(list(stamps), format="ISO8601")


# Keys.


@pytest.mark.parametrize("header", ["Altitude MSL", "Altitude AGL", "Baro altitude (m)"])
def test_the_unit_of_altitude_serves_whatever_its_datum(load, header):
    text = like.lines(f"time (s),lat,lon,{header}", "0,47,8,1000", "1,47.1,8,1000")
    data = load(text, units={"altitude": "ft"})
    assert_allclose(data.altitude, 304.8)
    assert not said(data)


def test_the_unit_of_altitude_leaves_a_second_column_its_own(load):
    text = like.lines("time (s),lat,lon,alt,Baro altitude (m)", "0,47,8,1000,290", "1,47.1,8,1000,290")
    data = load(text, units={"altitude": "ft"})
    assert_allclose([data.altitude[0], data.barometric_altitude[0]], [304.8, 290])


@pytest.mark.parametrize(
    ("write", "keys"),
    [
        (like.gpx, {"start_offset": 3}),
        (like.gpx, {"columns": {"altitude": "ele"}}),
        (like.nmea, {"timezone": "UTC+2"}),
        (like.nmea, {"units": {"altitude": "ft"}}),
        (like.nmea, {"date": "2025-03-03"}),
        (like.track_table, {"date": "2025-03-03"}),
        (like.track_table, {"sheet": "a"}),
        (like.track_table, {"units": {"wind_speed": "kt"}}),
    ],
)
def test_a_key_that_changes_nothing_says_so(load, write, keys):
    plain, data = load(write(FLIGHT)), load(write(FLIGHT), **keys)
    assert data.equals(plain) and not said(plain)
    assert f"`{next(iter(keys))}" in said(data) and "had no effect" in said(data)


def test_a_local_track_takes_no_datum(load):
    with pytest.raises(InputError, match="altitude_offset"):
        load(like.lines("time (s),x (m),y (m),alt (m)", "0,5,5,600", "1,6,5,601"), datum="sea_level")


# Tables.


def test_rows_under_another_header_are_not_read_by_the_first(load):
    later = like.zx300(*WIND, stamps=like.marks(8)[4:])
    assert load(like.zx300(*WIND) + later).sizes["time"] == 8
    data = load(like.zx300(*WIND) + later.replace("120m", "200m"))
    assert data.sizes["time"] == 4 and "line 8 is another header" in said(data)


def test_a_table_above_a_fuller_one_is_not_a_title(load):
    first = like.lines("time (s),x (m),y (m)", "0,1,2", "1,2,2")
    data = load(first + like.lines("time (s),x (m),y (m),z (m)", "2,3,2,9", "3,4,2,9"))
    assert "2 rows passed over for standing above the header in line 4" in said(data)


def test_units_go_with_the_names_that_they_stand_under(load):
    head = "n  Height  Altitude   Temp", "        m        ft  deg C"
    data = load(like.lines(*head, "1      10      1000     15"), kind="sounding")
    assert_allclose([data.altitude[0], data.air_temperature[0]], [304.8, 288.15])
    with pytest.raises(InputError, match=r"line 2.*one under each name"):
        load(like.lines("n Height Altitude Temp", "m ft C", "1 10 1000 15"))


def test_a_title_that_begins_like_a_sound_file(load):
    assert load("FORMAT 2\n" + like.track_table(FLIGHT)).kind == "track"


def test_dropped_points_are_counted_in_a_file_of_one_line(load):
    text = like.gpx(FLIGHT).replace("\n", "").replace("<ele>501.0</ele>", "").replace("<ele>502.0</ele>", "")
    assert "2 rows dropped" in said(load(text))


# Wind.


def test_zx300_scans_that_lost_their_seconds_in_a_spreadsheet(load):
    data = load(like.zx300(*WIND, stamps=like.times(4, 17), date="%d/%m/%Y %H:%M"))
    assert_array_equal(data.time, like.times(4, 17))
    assert data.averaging_period == 0


def test_sparse_zx300_scans_are_not_averages(load):
    assert_array_equal(load(like.zx300(*WIND, stamps=like.times(4, 77))).time, like.times(4, 77))


def test_a_period_shorter_than_the_step_is_reported(load):
    text = like.zx300(*WIND, stamps=like.marks(12)[::3])
    assert "30 minutes apart" in said(load(text))
    assert not said(load(text, averaging_period=1800))


def test_windcube_files_joined_across_a_change_of_heights(load):
    first = like.windcube_old(*WIND)
    later = first.replace("/03/", "/04/")
    assert load(first + later).sizes["time"] == 8
    with pytest.raises(InputError, match="Altitudes differs"):
        load(first + later.replace("40\t80", "50\t90"))


def test_a_windcube_zone_that_cannot_be_read_is_not_the_sites(load):
    text = like.windcube_sta(*WIND).replace("UTC+2", "Athens")
    with pytest.raises(InputError, match=r"Athens.*`timezone`"):
        load(text, site_zone="UTC")
    assert load(text, timezone="UTC+2").time[0] == np.datetime64("2025-03-04T23:45")


def test_a_raw_halo_scan_is_named(load):
    with pytest.raises(InputError, match="raw beams"):
        load("Filename:\tStare_1_20250304_23.hpl\nSystem ID:\t1\nNumber of gates:\t9\n")


# Soundings.

RELEASE = "Balloon release date\t04/03/25", "Balloon release time\t23:59:57"


@pytest.mark.parametrize(
    ("name", "unit", "cells"),
    [
        ("Elapsed time", "mm:ss", ("00:04", "10:03")),
        ("Elapsed time", "hh:mm:ss", ("00:00:04", "00:10:03")),
        ("Time", "min  s", ("0  4", "10  3")),
        ("TimeUTC", "hh:mm:ss", ("00:00:01", "00:10:00")),
    ],
)
def test_the_clocks_of_a_vaisala_report(load, name, unit, cells):
    rows = (f"{cell:>12}      20  1000     5" for cell in cells)
    head = f"{name:>12} Hgt/MSL     P  Temp", f"{unit:>12}       m   hPa  degC"
    data = load(like.lines(*RELEASE, *head, *rows))
    assert_array_equal(data.time, dates("2025-03-05 00:00:01", "2025-03-05 00:10:00"))
    assert_allclose([data.altitude[1], data.air_pressure[1]], [20, 1e5])


def test_an_elapsed_time_of_two_parts_needs_its_layout(load):
    with pytest.raises(InputError, match="hours or minutes"):
        load(like.lines("elapsed,x (m),y (m),z (m)", "00:01,0,0,9", "00:02,1,0,9"))


def test_a_vaisala_date_in_another_layout_is_reported(load):
    assert "date_order" not in said(load(like.vaisala(ASCENT)))
    assert "date_order" in said(load(like.vaisala(ASCENT).replace("04/03/25", "04/03/2025")))


IMET_NAMES = "ID,{0}Pressure,{0}Air Temperature,{0}Humidity,{0}Humidity Temp,Date,Time,{0}Longitude,"
IMET_NAMES += "{0}Latitude,{0}Altitude,{0}Sat Count"


@pytest.mark.parametrize("head", [(), (IMET_NAMES.format("XQ-iMet-XQ "),)])
def test_an_imets_own_whole_numbers(load, head):
    row = "XQ,+097012,-0125,+0604,+0300,2025/03/04,23:59:57,-0085000000,+0475000000,+00412500,09"
    first = load(like.lines(*head, row, row)).isel(record=0)
    assert first.time == like.START
    assert_allclose(
        [first.air_pressure, first.air_temperature, first.relative_humidity], [97012, 271.9, 60.4]
    )
    assert_allclose([first.longitude, first.latitude, first.altitude], [-8.5, 47.5, 412.5])


def test_an_imets_clock_after_a_restart_and_without_any_fix(load):
    unfixed = "1001,16,50,30,2015/10/18,00:00:25,0,0,-17,0"
    data = load(like.imet(ASCENT) + f"2025/06/01 10:00:00.1,0,0,{unfixed},\n")
    assert_array_equal(np.isnat(data.time), [False] * 6 + [True])
    assert not {"time", "altitude"} & load(like.imet(ASCENT[:0], [unfixed] * 2)).variables.keys()


def test_a_sounding_from_a_station_of_unknown_position(load):
    data = load(like.wyoming(ASCENT).replace("8.5,47.5", "-99.99,-99.99"))
    assert_allclose(data.altitude, ASCENT[:, 0])
    assert "longitude" not in data and "impossible latitude" in said(data)


def test_a_barometer_needs_no_fix_and_no_wind_is_supersonic(load):
    head = "time (s),lat,lon,baro alt (m),temp (C),ws (m/s),wd"
    data = load(like.lines(head, "0,0,0,5,10,3,90", "1,47,8,15,10,444,90"), kind="sounding")
    assert_array_equal([data.altitude, data.wind_speed], [[5, 15], [3, np.nan]])


# Tracks.


def sentences(*bodies):
    return like.lines(*(f"${body}*{reduce(xor, body.encode()):02X}" for body in bodies))


def gga(clock, quality=1):
    return f"GPGGA,{clock},4730.0,N,00830.0,E,{quality},09,1.0,500.0,M,47.0,M,,"


def rmc(clock, date):
    return f"GPRMC,{clock},A,4730.0,N,00830.0,E,0,0,{date},,"


def test_an_nmea_fix_takes_the_date_that_follows_it_after_a_pause(load):
    data = load(sentences(gga(120000), rmc(120000, "010325"), gga(130000), rmc(130000, "050325")))
    assert_array_equal(data.time, dates("2025-03-01 12:00", "2025-03-05 13:00"))


def test_one_date_serves_an_nmea_log_of_days(load):
    fixes = [gga(f"{hour % 24:02}0000") for hour in range(20, 70, 5)]
    data = load(sentences(*fixes[:2], "GPZDA,010000,05,03,2025,00,00", *fixes[2:]))
    assert_array_equal(data.time, pd.date_range("2025-03-04 20:00", periods=10, freq="5h"))


def test_a_receiver_that_is_1024_weeks_behind(load):
    text = sentences(rmc(120000, "190705"), gga(120000), gga(120001))
    assert load(text, date="2025-03-04").time[0] == np.datetime64("2025-03-04T12:00")


def test_gns_sentences_and_estimated_fixes(load):
    fixes = (f"GNGNS,12000{n},4730.0,S,00830.0,E,{mode},9,1,500.0,47.0,," for n, mode in enumerate("ANEA"))
    data = load(sentences(rmc(120000, "040325"), *fixes))
    assert_allclose(
        [data.latitude, data.altitude, data.ellipsoid_altitude], [[-47.5] * 3, [500] * 3, [547] * 3]
    )
    assert "1 row with a position that the receiver estimated" in said(data)
    assert "estimated" in said(load(sentences(gga(120000), gga(120001, 6)), date="2025-03-04"))


@pytest.mark.parametrize(
    ("head", "factor"),
    [("timestamp,icao24,latitude,longitude,altitude", like.FOOT), ("time,icao24,lat,lon,baroaltitude", 1)],
)
def test_the_steps_of_a_transponder_outrank_the_names_of_the_columns(load, head, factor):
    feet = np.array([1000, 1025, 1075, 1100])
    data = load(like.lines(head, *(f"{1741132800 + z},abc,47,8,{z * factor:.2f}" for z in feet)))
    assert_allclose(data.altitude, feet * like.FOOT)
    assert "as their steps show" in said(data)


def test_a_kml_track_cut_short(load):
    data = load(like.kml(FLIGHT)[:-90])
    assert_array_equal(data.altitude, FLIGHT[:4, 2])
    assert data.altitude.datum == "sea_level" and "cut short" in said(data)


def test_a_long_taxi_does_not_outvote_the_flight(load):
    taxi = like.kml(FLIGHT * [1, 1, 0], "clampToGround")
    assert "0 throughout" in said(load(taxi))
    data = load(taxi.replace("</kml>", "") + like.kml(FLIGHT[:3]).replace("<kml>", ""))
    assert_array_equal(data.altitude, FLIGHT[:3, 2])


# Recordings.


def test_bw64(load):
    soundfile.write(content := io.BytesIO(), TONE, 8000, "FLOAT", format="RF64")
    assert_allclose(load(b"BW64" + content.getvalue()[4:]).pressure[0], TONE, atol=1e-7)


def uff(function=1, abscissa=17, unit="s", step=1.25e-4):
    def axis(kind, unit):
        return f"{kind:10}    0    0    0 {'NONE':20} {unit:20}"

    head = f"{function:5}         0    0         0 NONE               0   0 NONE               0   0"
    sizes = f"{2:10}{4:10}{1:10}{0:13.5E}{step:13.5E}{0:13.5E}"
    axes = axis(abscissa, unit), axis(15, "Pa"), axis(0, "NONE"), axis(0, "NONE")
    return like.lines("    -1", "    58", *["NONE"] * 5, head, sizes, *axes, " 1.0 -2.0 3.0 -1.5", "    -1")


def test_the_abscissa_of_a_universal_file(load):
    assert load(uff(unit="ms", step=0.125)).sample_rate == 8000
    assert load(uff(function=0, abscissa=0, unit="NONE")).sample_rate == 8000
    with pytest.raises(InputError, match="no time record"):
        load(uff(function=0, abscissa=18, unit="Hz", step=0.5))


@pytest.mark.parametrize(("factor", "calibrated"), [("1.0D+00", True), ("1.0D+03", False)])
def test_a_label_that_the_files_system_of_units_belies(load, factor, calibrated):
    system = like.lines("    -1", "   164", "         9", f"  {factor}  {factor}  1.0D+00", "  0.0", "    -1")
    assert (load(system + uff()).calibration != "uncalibrated") == calibrated


def mat(**variables):
    savemat(content := io.BytesIO(), variables)
    return content.getvalue()


def test_a_spectrum_or_a_mask_beside_the_sound_is_not_taken_for_it(load):
    others = {"X": np.fft.fft(TONE, 4096), "loud": TONE > 0, "S": eye_array(900, format="csc")}
    for content in (mat(p=TONE, Fs=8000, **others), mat(run={"p": TONE, "Fs": 8000} | others)):
        assert_array_equal(load(content).pressure[0], TONE)


def test_a_matlab_object_beside_the_sound(load):
    # Such as a datetime: an element of class 17, with three names and then a matrix.
    def element(kind, body):
        return np.array([kind, len(body)], "<u4").tobytes() + body + bytes(-len(body) % 8)

    names = b"".join(element(1, name) for name in (b"when", b"MCOS", b"datetime"))
    opaque = element(14, element(6, np.array([17, 0], "<u4").tobytes()) + names + mat(a=1)[128:])
    assert_array_equal(load(mat(p=TONE, Fs=8000) + opaque).pressure[0], TONE)
