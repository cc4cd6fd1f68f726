"""What a file says about its readings: their unit, their quality and their tariff."""

import numpy as np
import pytest

from swarmcast.errors import DataError
from swarmcast.reading.columns.units import unit_in
from tests.forecasting.reading.writing import assert_same, lines, truth

QUARTERS = truth("2024-02-05", step="15min")
HOURS = truth("2024-02-05", days=6)
ENERGY = QUARTERS["load"].sum()
AS_ONE = {"total": "all", "keep": ["series=all"]}


def notes_of(readings):
    return "\n".join(readings.attrs["notes"])


@pytest.mark.parametrize(
    ("text", "symbol"),
    [
        ("Delivered energy in kilowatt-hours", "kWh"),
        ("Kilowatt Hours", "kWh"),
        ("megawatthours", "MWh"),
        ("Verbrauch in Kilowattstunden", "kWh"),
        ("kW·h", "kWh"),
        ("kW-hr", "kWh"),
        ("importKWh", "kWh"),
        ("кВт·ч", "kWh"),
        ("kilowatts", "kW"),
        ("MWh/h", "MW"),
        ("MW hour ending", "MW"),
        ("p/kWh", None),
        ("Wholesale", None),
    ],
)
def test_a_unit_is_known_however_it_is_spelt(text, symbol):
    assert getattr(unit_in(text), "symbol", None) == symbol


@pytest.mark.parametrize(
    ("header", "cell", "total"),
    [
        ("Demand in kilowatt-hours,site", "Mill", ENERGY),
        ("value,Kind", "Interval import (kW)", ENERGY / 4),
        ("load,Mengeneinheit", "KWH", ENERGY),
        ("value,x", "Wh", ENERGY),
        ("usage,tariff", "Night 7 kW", ENERGY),
        ("usage,state", "VA", ENERGY),
        ("usage,contract unit", "kW", ENERGY),
        ("demand,price unit", "kWh", ENERGY / 4),
    ],
)
def test_the_unit_decides_between_sum_and_mean_wherever_it_stands(read, header, cell, total):
    text = lines(QUARTERS, f"time,{header}", lambda row: f"{row.start},{row.load},{cell}")
    assert read(text, resolution="1h")["load"].sum() == pytest.approx(total)


@pytest.mark.parametrize(
    ("remark", "name", "total"), [("Values in kW", "usage", ENERGY / 4), ("Peak (kW): 12", "usage", ENERGY)]
)
def test_a_line_above_the_table_gives_the_unit_if_it_is_about_the_load(read, remark, name, total):
    text = lines(QUARTERS, f"{remark}\ntime,{name}", lambda row: f"{row.start},{row.load}")
    assert read(text, resolution="1h")["load"].sum() == pytest.approx(total)


def test_a_table_of_days_by_quarters_without_a_unit_asks(read):
    header = ",".join(["day", *QUARTERS["start"][:96].dt.strftime("%H:%M")])
    rows = [",".join([str(day), *map(str, each["load"])]) for day, each in QUARTERS.groupby(QUARTERS["start"].dt.date)]
    text = "\n".join([header, *rows])
    with pytest.raises(DataError, match="--quantity"):
        read(text, resolution="1h")
    assert read(text, resolution="1h", quantity="energy")["load"].sum() == ENERGY
    assert_same(read(text), QUARTERS)


def test_a_guess_from_the_name_alone_is_told_when_it_matters(read):
    text = lines(QUARTERS, "time,load", lambda row: f"{row.start},{row.load}")
    assert "pass --quantity energy" in notes_of(read(text, resolution="1h"))
    assert not notes_of(read(text))


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_a_change_of_unit_is_named_by_its_date(read, factor):
    table = HOURS.assign(load=HOURS["load"] * np.where(HOURS["start"] >= "2024-02-08", factor, 1))
    readings = read(lines(table, "time,usage", lambda row: f"{row.start},{row.load:.4f}"))
    assert "From 2024-02-08 00:00 the load is about a thousand times" in notes_of(readings)


def test_a_charger_that_idles_and_charges_has_not_changed_its_unit(read):
    table = HOURS.assign(load=np.where(HOURS["start"].dt.hour < 5, 7.0, 0.007))
    assert not notes_of(read(lines(table, "time,usage", lambda row: f"{row.start},{row.load:.4f}")))


def marked(column, good, bad, value=0):
    def row_of(row):
        return f"{row.start},{value},{bad}" if row.Index >= 120 else f"{row.start},{row.load},{good}"

    return lines(HOURS, f"time,usage (kWh),{column}", row_of)


@pytest.mark.parametrize(
    ("column", "good", "bad"),
    [("status", "valid", "INVALID"), ("x", "", "no data"), ("is_valid", "true", "false"), ("Güte", "ok", "ungültig")],
)
def test_rows_that_are_marked_invalid_are_missing(read, column, good, bad):
    readings = read(marked(column, good, bad))
    assert_same(readings, HOURS[:120])
    assert f"line 122: 24 readings of 'usage (kWh)' have {bad!r} in column {column!r}" in notes_of(readings)


def test_placeholders_under_an_unknown_mark_are_pointed_out_and_can_be_left_out(read):
    text = marked("Q", "W", "F")
    assert "have 'F' in column 'Q', and are all 0" in notes_of(read(text))
    assert_same(read(text, keep=["Q=W"]), HOURS[:120])


def test_estimates_and_another_columns_faults_stay_readings(read):
    def row_of(row):
        return f"{row.start},{row.load},{'estimated' if row.Index % 9 else 'actual'},3,{'bad' * (row.Index % 7 == 0)}"

    readings = read(lines(HOURS, "time,power (kW),quality,gas,gas_status", row_of), target="power (kW)")
    assert_same(readings, HOURS)
    assert not notes_of(readings)


@pytest.mark.parametrize(("column", "text"), [("air quality", "bad"), ("status", "missing, estimated")])
def test_a_bad_word_that_does_not_void_the_load_loses_no_reading(read, column, text):
    def row_of(row):
        return f'{row.start},{row.load},"{"good" if row.Index % 9 else text}"'

    assert_same(read(lines(HOURS, f"time,usage (kWh),{column}", row_of)), HOURS)


def test_the_zeros_of_a_machine_that_is_off_are_readings(read):
    readings = read(marked("state", "running", "off"))
    assert readings["load"].count() == len(HOURS)
    assert not notes_of(readings)


def is_peak(row):
    return 7 <= row.start.hour < 21


TARIFFS = lines(
    QUARTERS, "time,t_peak kWh,t_off kWh", lambda r: f"{r.start},{r.load}," if is_peak(r) else f"{r.start},,{r.load}"
)


def test_tariff_columns_that_are_blank_in_turn_add_up(read):
    assert_same(read(TARIFFS, target="t_*", **AS_ONE), QUARTERS)
    assert read(TARIFFS, target="t_*", resolution="1d", **AS_ONE)["load"].sum() == ENERGY


def test_tariffs_in_rows_add_up_and_a_time_that_none_has_is_missing(read):
    table = QUARTERS.drop(100)
    text = lines(table, "time,register,kWh", lambda row: f"{row.start},{'high' if is_peak(row) else 'low'},{row.load}")
    assert_same(read(text, series="register", **AS_ONE), table)


@pytest.mark.parametrize("target", ["t_*", "t_peak kWh"])
def test_tariffs_that_are_not_added_up_are_pointed_out(read, target):
    assert "--total all --keep series=all" in notes_of(read(TARIFFS, target=target))


def test_meters_with_gaps_of_their_own_are_no_tariffs(read):
    def row_of(row):
        return f"{row.start},{'' if 10 <= row.Index < 30 else row.load},{'' if 60 <= row.Index < 90 else row.load}"

    readings = read(lines(HOURS, "time,m1,m2", row_of), target="m*", **AS_ONE)
    assert_same(readings, HOURS.drop([*range(10, 30), *range(60, 90)]), scale=2)
    assert "'all' is missing at 50 steps" in notes_of(readings)


def test_tariffs_that_share_the_hour_of_their_change_add_up(read):
    def row_of(row):
        if row.start.hour in (7, 21):
            return f"{row.start},{row.load / 2},{row.load / 2}"
        return f"{row.start},{row.load}," if is_peak(row) else f"{row.start},,{row.load}"

    assert_same(read(lines(HOURS, "time,t_peak kWh,t_off kWh", row_of), target="t_*", **AS_ONE), HOURS)


@pytest.mark.parametrize("name", ["date_var", "Data w UTC"])
def test_a_word_that_is_also_a_unit_does_not_hide_a_column_of_serials(read, name):
    text = lines(HOURS, f"{name},load", lambda row: f"{45327 + row.Index / 24:.6f},{row.load}")
    readings = read(text)
    assert readings["load"].tolist() == HOURS["load"].tolist()
    assert f"{readings['time'][0]:%Y-%m-%d %H:%M}" == "2024-02-05 00:00"
