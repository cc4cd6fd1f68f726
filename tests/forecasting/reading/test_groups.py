from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import swarmcast
from swarmcast.errors import DataError, SettingsError
from swarmcast.issuing.files import read_as_trained
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.reader import read_readings
from swarmcast.reading.readings import Readings


@pytest.fixture
def meters():
    times = pd.date_range("2024-01-01", periods=48, freq="h")
    rows = [("a", "north", 10), ("b", "north", 20), ("c", "south", 10)]
    table = pd.DataFrame(rows, columns=["meter", "Region", "postcode"]).merge(pd.Series(times, name="stamp"), "cross")
    return table.assign(kW=np.random.default_rng(0).integers(1, 99, len(table)))


def readings_of(table, **options):
    return read_readings(table, ReadingOptions(**options))


def test_groups_are_recorded_as_the_files_spell_them_and_are_neither_load_nor_covariates(meters, tmp_path):
    readings_of(meters, group=["POSTCODE", "region", "Region"]).save(tmp_path / "readings.parquet")
    readings = Readings.load(tmp_path / "readings.parquet")
    assert readings.source.groups == {
        "postcode": {"a": "10", "b": "20", "c": "10"},
        "Region": {"a": "north", "b": "north", "c": "south"},
    }
    assert readings.source.options.group == ("postcode", "Region")
    assert list(readings.table) == ["time", "series", "load"]
    assert readings.source.notes == ()


def test_without_groups_nothing_about_them_is_stored(meters):
    assert "group" not in readings_of(meters, target="kW").source.model_dump_json()


def test_the_table_has_the_groups_as_text_and_reads_back_unchanged(meters):
    table = swarmcast.read(meters, group=["region", "postcode"])
    assert list(table) == ["time", "series", "Region", "postcode", "load"]
    assert list(table.iloc[-1])[1:4] == ["c", "south", "10"]
    pd.testing.assert_frame_equal(swarmcast.read(table, group=["region", "postcode"]), table)


def test_a_series_has_its_latest_value_whatever_the_order_of_files_and_rows(meters, read):
    is_late = meters["stamp"] >= "2024-01-02"
    meters["postcode"] = meters["postcode"].mask(is_late & (meters["meter"] == "a"), 30).where(meters["meter"] != "b")
    meters.loc[meters["stamp"] == meters["stamp"].max(), "postcode"] = np.nan
    late, early = meters[is_late][::-1], meters[~is_late].rename(columns={"postcode": "Postcode"})
    files = {"1.csv": late.to_csv(index=False), "2.csv": early.to_csv(index=False, sep=";")}
    table = read(files, target="kW", group="postcode")
    assert set(zip(table["series"], table["postcode"], strict=True)) == {("a", "30"), ("b", "(none)"), ("c", "10")}
    assert table.attrs["notes"] == (
        "'postcode' changes over time for 'a'. The latest value counts for all readings.",
        "'postcode' is empty for 'b', so the group is 'postcode=(none)'.",
    )


def test_a_group_column_is_not_taken_for_the_series_a_status_or_a_unit(meters):
    meters = meters.assign(status=meters["meter"].map({"a": "invalid", "b": "MW", "c": "ok"}))
    readings = readings_of(meters[["status", "meter", "stamp", "kW"]], group="status")
    assert readings.source.options.series == "meter"
    assert readings.table["load"].notna().all()


def test_weather_may_be_given_for_each_group(meters):
    weather = meters[["stamp", "Region"]].drop_duplicates().assign(temperature=5.0)
    table = swarmcast.read(meters, weather=weather, target="kW", group="region")
    assert list(table)[-2:] == ["temperature (north)", "temperature (south)"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"group": "regoin"}, "no column 'regoin'; the nearest is 'Region'. Pass --group"),
        ({"group": "meter", "target": "kW"}, "no series to group by 'meter'. Pass --series"),
        ({"group": "region", "target": ["kW", "postcode"]}, "each series is a column"),
        ({"group": "meter", "series": "meter", "target": "kW"}, "'meter' holds the series"),
        ({"group": "stamp", "target": "kW"}, "'stamp' holds the time"),
        ({"group": "kw", "target": "kW"}, "'kW' holds the load"),
        ({"group": ["kw"], "keep": "postcode=10"}, "'kW' holds the load"),
        ({"group": "region", "total": "all"}, "Leave out --total"),
        ({"group": "Series"}, "a column named 'Series' cannot make groups"),
    ],
)
def test_a_column_that_cannot_make_groups_is_refused(meters, options, message):
    with pytest.raises((DataError, SettingsError), match=message):
        swarmcast.read(meters, **options)


@pytest.mark.parametrize("name", ["(total)", "Region=south"])
def test_a_series_named_like_a_sum_is_refused(meters, name):
    with pytest.raises(DataError, match="already, and --group makes one of that name"):
        swarmcast.read(meters.replace({"meter": {"a": name}}), target="kW", group="region")


@pytest.mark.parametrize(
    ("field", "dropped", "columns"),
    [
        ("history", [], ["time", "series", "Region", "postcode", "load", "temperature"]),
        ("history", ["REGION"], ["time", "series", "postcode", "load", "temperature"]),
        ("history", ["REGION", "postcode"], ["time", "series", "load", "temperature"]),
        ("future", ["kW", "postcode"], ["time", "series", "Region", "load", "temperature"]),
        ("future", ["kW", "postcode", "REGION", "meter"], ["time", "load", "temperature"]),
    ],
)
def test_a_later_file_is_read_as_trained_with_the_group_columns_that_it_has(meters, field, dropped, columns):
    source = readings_of(meters, group=["region", "postcode"], stamps="end").source
    preparation = SimpleNamespace(reading=source.options, covariates=SimpleNamespace(names=()))
    manifest = SimpleNamespace(preparation=preparation, about_other_unit=lambda _: None)
    needs = SimpleNamespace(history_columns=["load"], timezone=None, resolution=source.clock.resolution)
    later = meters.rename(columns={"Region": "REGION"}).drop(columns=dropped).assign(temperature=5.0)
    table, _ = read_as_trained(field, partial(read_readings, later), manifest, needs, {})
    assert set(table) == set(columns)
    assert table["time"].min() == pd.Timestamp("2023-12-31 23:00")
