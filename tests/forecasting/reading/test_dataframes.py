from datetime import timedelta, timezone, tzinfo
from decimal import Decimal
from zoneinfo import ZoneInfo

import dateutil.tz
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal

import swarmcast
from swarmcast import DataError
from swarmcast.errors import TooLargeError
from swarmcast.reading.options import Limits, ReadingOptions
from swarmcast.reading.reader import read_readings

TIMES = pd.date_range("2024-01-01", periods=72, freq="h", unit="us")
LOAD = np.random.default_rng(0).uniform(50, 150, len(TIMES))
PLAIN = pd.DataFrame({"time": TIMES, "load": LOAD})
INDEXED = PLAIN.set_index("time")
LONG = pd.concat([PLAIN.assign(series="1"), PLAIN.assign(series="2", load=2 * LOAD)], ignore_index=True)[
    ["time", "series", "load"]
]
WIDE = pd.DataFrame({1: LOAD, 2: 2 * LOAD}, index=TIMES)


def read(table, **options):
    """Also checks that the caller's table is left as it was."""
    before = table.copy(deep=True)
    result = swarmcast.read(table, **options)
    assert_frame_equal(pd.DataFrame(table), pd.DataFrame(before))
    assert not table.attrs or table.attrs == before.attrs
    return result


def assert_same(result, expected):
    assert_frame_equal(result, expected, check_exact=True)


def notes(result):
    return " ".join(result.attrs["notes"])


SHAPES = {
    "column": PLAIN,
    "named index": INDEXED,
    "unnamed index": INDEXED.rename_axis(None),
    "nanoseconds": PLAIN.astype({"time": "datetime64[ns]"}),
    "seconds": PLAIN.astype({"time": "datetime64[s]"}),
    "periods": INDEXED.to_period("h"),
    "period objects": PLAIN.assign(time=TIMES.to_period("h").astype(object)),
    "intervals": INDEXED.set_axis(pd.interval_range(TIMES[0], periods=72, freq="h", closed="left")),
    "text": PLAIN.assign(time=TIMES.strftime("%d.%m.%Y %H:%M")),
    "text index": INDEXED.set_axis(TIMES.strftime("%Y-%m-%dT%H:%M")),
    "objects": PLAIN.astype(object),
    "nullable": PLAIN.convert_dtypes(),
    "arrow": PLAIN.convert_dtypes(dtype_backend="pyarrow"),
    "categorical": PLAIN.astype("category"),
    "sparse": PLAIN.astype({"load": "Sparse[float]"}),
    "decimals": PLAIN.assign(load=[Decimal(value) for value in LOAD]),
    "date and clock objects": pd.DataFrame({"date": TIMES.date, "clock": TIMES.time, "load": LOAD}),
    "date and timedelta": pd.DataFrame({"date": TIMES.normalize(), "clock": TIMES - TIMES.normalize(), "load": LOAD}),
    "date index and clock": pd.DataFrame({"time": TIMES.time, "load": LOAD}, index=TIMES.normalize()),
    "date and hour levels": pd.Series(LOAD, [TIMES.normalize().rename("date"), TIMES.hour.rename("hour")]),
    "unnamed date and hour levels": pd.Series(LOAD, [TIMES.normalize(), TIMES.hour]),
    "a column for each hour": pd.DataFrame(LOAD.reshape(3, 24), index=TIMES[::24]),
    "shuffled": PLAIN.sample(frac=1, random_state=0),
    "leftover index": PLAIN.set_axis(np.arange(72) * 3 + 20_000),
    "repeating index": PLAIN.set_axis(np.arange(72) % 10),
    "row numbers beside the time": PLAIN.set_index("time", append=True),
    "index repeats a column": PLAIN.set_index("time", drop=False),
    "unnamed index repeats a column": PLAIN.set_axis(TIMES),
    "index beside its text": pd.DataFrame({"stamp": TIMES.strftime("%m/%d/%y %H:%M"), "load": LOAD}, index=TIMES),
    "integer labels": PLAIN.set_axis([0, 1], axis=1),
    "levels of labels": PLAIN.set_axis(pd.MultiIndex.from_tuples([("time", ""), ("load", "MW")]), axis=1),
    "unnamed series": pd.Series(LOAD, TIMES),
    "named series": pd.Series(LOAD, TIMES, name="MT_001"),
    "nested cells": PLAIN.assign(tags=[["a", "b"]] * 72),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_of_one_series_gives_the_same_readings(shape):
    assert_same(read(SHAPES[shape]), PLAIN)


SEVERAL = {
    "column": (LONG, {}),
    "integer ids": (LONG.astype({"series": int}).rename(columns={"series": "meter_id"}), {}),
    "float ids": (LONG.astype({"series": float}), {}),
    "categorical ids": (LONG.astype({"series": "category"}), {}),
    "levels": (LONG.astype({"series": int}).rename(columns={"series": "zone"}).set_index(["zone", "time"]), {}),
    "stacked": (WIDE.stack(), {}),
    "concatenated": (pd.concat({1: INDEXED, 2: 2 * INDEXED}), {}),
    "concatenated with time as a column": (pd.concat({1: PLAIN, 2: PLAIN.assign(load=2 * LOAD)}), {}),
    "wide by pattern": (WIDE, {"target": "*"}),
    "wide by labels": (WIDE, {"target": WIDE.columns}),
}


@pytest.mark.parametrize("shape", SEVERAL)
def test_every_shape_of_several_series_gives_the_same_readings(shape):
    table, options = SEVERAL[shape]
    assert_same(read(table, **options)[list(LONG)], LONG)


def test_of_two_levels_the_one_that_tells_rows_apart_names_the_series():
    result = read(pd.concat({("town", "a"): INDEXED, ("town", "b"): 2 * INDEXED}))
    assert_same(result, LONG.assign(series=LONG["series"].map({"1": "a", "2": "b"})))


def test_levels_of_column_labels_are_joined():
    result = read(pd.concat({"load": WIDE}, axis=1), target="load *")
    assert list(result["series"].unique()) == ["load 1", "load 2"]


def test_long_ids_keep_every_digit():
    ids = pd.array([2**62 + 1] * 72 + [2**62 + 2] * 72, dtype="int64[pyarrow]")
    assert list(read(LONG.assign(series=ids))["series"].unique()) == [str(2**62 + 1), str(2**62 + 2)]


class PytzLike(tzinfo):
    """pytz is no dependency. Its zones have their name in `zone`."""

    zone = "Europe/Berlin"

    def utcoffset(self, time):
        return timedelta(hours=1)

    def dst(self, time):
        return timedelta(0)


@pytest.mark.parametrize(
    ("zone", "name"),
    [
        (ZoneInfo("Europe/Paris"), "Europe/Paris"),
        (ZoneInfo("Etc/GMT+5"), "Etc/GMT+5"),
        (ZoneInfo("Japan"), "Japan"),
        (dateutil.tz.gettz("America/Toronto"), "America/Toronto"),
        (dateutil.tz.tzutc(), "UTC"),
        (dateutil.tz.tzoffset(None, 19800), "UTC+05:30"),
        (timezone(timedelta(hours=-3)), "UTC-03:00"),
    ],
)
@pytest.mark.parametrize("as_objects", [False, True])
def test_the_zone_of_the_times_becomes_the_local_one(zone, name, as_objects):
    times = TIMES.tz_localize(zone)
    result = read(PLAIN.assign(time=pd.Series(times, dtype=object) if as_objects else times))
    assert str(result["time"].dt.tz) == name
    assert list(result["time"]) == list(times)


def test_a_zone_is_known_by_the_name_that_pytz_gives_it():
    times = pd.Series([time.replace(tzinfo=PytzLike()) for time in TIMES.to_pydatetime()], dtype=object)
    assert_same(read(PLAIN.assign(time=times)), PLAIN.assign(time=TIMES.tz_localize("Europe/Berlin")))


def test_arrow_times_keep_their_zone():
    expected = PLAIN.assign(time=TIMES.tz_localize("Europe/Paris"))
    assert_same(read(expected.astype({"time": pd.ArrowDtype(pa.timestamp("ns", "Europe/Paris"))})), expected)


def test_timezone_sets_the_calendar_and_moves_no_moment():
    result = read(INDEXED.tz_localize("UTC"), timezone="Asia/Tokyo")
    assert_same(result, PLAIN.assign(time=TIMES.tz_localize("UTC").tz_convert("Asia/Tokyo")))


def test_periods_are_read_by_their_start_whatever_stamps_says():
    assert_same(read(INDEXED.to_period("h"), stamps="end"), PLAIN)
    assert read(INDEXED, stamps="end")["time"][0] == TIMES[0] - pd.Timedelta(hours=1)


@pytest.mark.parametrize("frequency", ["D", "W", "M", "Q"])
def test_long_periods_give_their_first_days(frequency):
    periods = pd.period_range("2001-01-01", periods=72, freq=frequency)
    assert list(read(pd.Series(LOAD, periods))["time"]) == list(periods.start_time)


@pytest.mark.parametrize("zone", [None, "UTC-05:00", "Europe/Berlin", "America/Santiago"])
@pytest.mark.parametrize("resolution", ["1h", "1d", "1w", "1mo"])
def test_a_result_reads_back_unchanged_across_both_clock_changes(zone, resolution):
    times = pd.date_range("2024-03-01", "2024-11-01", freq="h", tz=zone, inclusive="left")
    values = np.random.default_rng(1).normal(size=(len(times), 3))
    values[100:110, 0] = np.nan
    table = pd.DataFrame(values, times, ["a kW", "b kW", "temperature"]).assign(
        unix=times.as_unit("s").asi8, wind=np.nan
    )
    first = read(table, target="* kW", resolution=resolution)
    assert list(first) == ["time", "series", "load", "temperature", "unix", "wind"]
    assert_same(read(first), first)
    assert_same(read(first.sample(frac=1, random_state=0)), first)


def test_naive_times_are_placed_in_the_given_zone_by_their_order():
    times = pd.date_range("2024-10-26", periods=72, freq="h", tz="Europe/Berlin", unit="us")
    naive = PLAIN.assign(time=times.tz_localize(None))
    assert_same(read(naive, timezone="Europe/Berlin"), PLAIN.assign(time=times))
    with pytest.raises(DataError, match=r"the table: 2024-10-27 02:00 appears twice .*rows 26 and 27.*--timezone"):
        read(naive)


@pytest.mark.parametrize("dtype", ["float64", "float32", "Float64", "double[pyarrow]", object])
def test_values_come_through_exactly(dtype):
    rng = np.random.default_rng(2)
    values = pd.Series(rng.normal(size=72) * 10.0 ** rng.integers(-30, 30, 72)).astype(dtype)
    result = read(PLAIN.assign(load=values, temperature=values))
    assert list(result["load"]) == list(result["temperature"]) == [float(value) for value in values]


@pytest.mark.parametrize("dtype", [float, object])
def test_the_decimal_option_is_for_text_and_leaves_numbers_alone(dtype):
    table = PLAIN.assign(load=pd.Series([1.234, 2.345, 987.0] * 24, dtype=dtype), other="1.234")
    result = read(table, decimal="comma")
    assert list(result["load"][:3]) == [1.234, 2.345, 987.0]
    assert result["other"][0] == 1234


def test_booleans_are_numbers_and_every_kind_of_gap_is_missing():
    table = PLAIN.assign(
        load=[np.inf, -np.inf, np.nan, *LOAD[3:]],
        holiday=pd.array([True, None, False] * 24, dtype="boolean"),
        guests=pd.array([1, None, 3] * 24, dtype="Int64"),
        mixed=[1.5, None, "2", pd.NA] * 18,
    )
    expected = [[np.nan, 1, 1, 1.5], [np.nan] * 4, [np.nan, 0, 3, 2]]
    np.testing.assert_array_equal(read(table).iloc[:3, 1:], expected)


def test_big_endian_integers_are_read():
    assert list(read(PLAIN.assign(guests=np.arange(72, dtype=">i4")))["guests"]) == list(range(72))


def test_trailing_rows_with_weather_but_no_load_are_kept():
    table = PLAIN.assign(load=np.where(np.arange(72) < 48, LOAD, np.nan), temperature=LOAD / 10)
    assert_same(read(table), table)


def test_weather_may_be_a_table_beside_a_table_or_a_file(tmp_path):
    weather = pd.Series(LOAD / 10, TIMES.tz_localize("Europe/Berlin").tz_convert("UTC"), name="temperature")
    expected = PLAIN.assign(time=TIMES.tz_localize("Europe/Berlin"), temperature=LOAD / 10)
    PLAIN.to_csv(tmp_path / "load.csv", index=False)
    weather.rename_axis("time").to_csv(tmp_path / "weather.csv")
    for load, beside in [
        (PLAIN, weather),
        (tmp_path / "load.csv", weather.to_frame()),
        (PLAIN, tmp_path / "weather.csv"),
    ]:
        assert_same(swarmcast.read(load, weather=beside, timezone="Europe/Berlin"), expected)


def test_each_of_several_weather_tables_is_named_in_the_notes():
    beside = [pd.Series(LOAD, TIMES, name=name) for name in ("temperature", "wind")]
    readings = read_readings(PLAIN, ReadingOptions(), beside=beside)
    assert readings.other_columns == ["temperature", "wind"]
    assert "Joined by time from the weather table 2: 'wind'." in readings.source.notes


def test_a_table_gets_the_readings_and_notes_of_its_file(tmp_path):
    table = pd.concat([PLAIN, PLAIN[:3]]).assign(status=["ok"] * 70 + ["invalid"] * 2 + ["ok"] * 3)
    table.to_parquet(tmp_path / "load.parquet", index=False)
    from_table, from_file = (swarmcast.read(each, resolution="2h") for each in (table, tmp_path / "load.parquet"))
    assert_same(from_table, from_file)
    assert from_table.attrs["notes"][1:] == from_file.attrs["notes"][1:]
    assert from_table.attrs["notes"][0].startswith("the table, row 70: 2 readings")


def test_an_index_that_differs_from_the_column_of_its_name_is_read_with_a_note():
    result = read(PLAIN.set_axis(TIMES.shift(1).rename("time")))
    assert result["time"][0] == TIMES[1]
    assert "the index and a column are both named 'time'" in notes(result)


def test_an_unnamed_series_does_not_say_whether_it_is_power_or_energy():
    with pytest.raises(DataError, match="--quantity"):
        read(pd.Series(LOAD, TIMES), resolution="1d")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (pd.DataFrame(), "the table: it has no rows"),
        (PLAIN[:0], "the table: it has no rows"),
        (INDEXED[[]], "the table: it has no columns"),
        (pd.Series(LOAD), "the table: none of the columns 'load' holds times"),
        (PLAIN.assign(load=np.nan), "the table: there are no readings in 'load'"),
        (PLAIN.assign(load=[*LOAD[:20], "oops", *LOAD[21:]])[10:], "the table, row 20: 'oops' in column 'load'"),
        (INDEXED.assign(load=[*LOAD[:20], "oops", *LOAD[21:]])[10:], "the table, row 10: 'oops' in column 'load'"),
        (PLAIN.assign(time=TIMES.where(np.arange(72) != 5)), "the table, row 5: '' is not a time"),
        (pd.concat([INDEXED, 2 * INDEXED], axis=1), "the table: the header names 'load' twice"),
        (WIDE, "the table: the load could be in '1', '2'"),
    ],
)
def test_an_error_names_the_table_and_its_row(table, message):
    with pytest.raises(DataError, match=message):
        swarmcast.read(table)


def test_an_empty_table_is_refused_even_beside_weather():
    with pytest.raises(DataError, match="the table: it has no rows"):
        swarmcast.read(PLAIN[:0], weather=pd.Series(LOAD, TIMES, name="temperature"))


def test_weather_needs_a_name():
    with pytest.raises(DataError, match="the weather table: the Series has no name"):
        swarmcast.read(PLAIN, weather=pd.Series(LOAD, TIMES))


def test_a_table_is_held_to_the_limit_on_columns():
    with pytest.raises(TooLargeError, match="the table: there are more than 1 columns"):
        read_readings(PLAIN, ReadingOptions(), limits=Limits(columns=1))


@pytest.mark.parametrize("data", [[1, 2], {"load": [1]}, None, LOAD, 3, b"load.csv"])
def test_what_is_neither_a_path_nor_a_table_is_refused_with_a_remedy(data):
    with pytest.raises(DataError, match=r"The data is .* neither a path nor a pandas table\. Pass the path"):
        swarmcast.read(data)
    with pytest.raises(DataError, match="The weather is"):
        read_readings(PLAIN, ReadingOptions(), beside=[data])
