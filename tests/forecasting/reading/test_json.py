"""JSON as the interfaces of meters, operators and weather services return it."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest

from swarmcast.errors import DataError, TooLargeError
from swarmcast.reading.options import Limits, ReadingOptions
from swarmcast.reading.reader import read_readings
from tests.forecasting.reading.writing import BERLIN, LONDON, NEW_YORK, assert_same, lines, truth, utc

TABLE = truth("2023-10-28", zone=LONDON)
RECORDS = [{"time": row.start.isoformat(), "kwh": row.load} for row in TABLE.itertuples()]
COLUMNS = {name: [record[name] for record in RECORDS] for name in ("time", "kwh")}
ROWS = [list(record.values()) for record in RECORDS]


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(RECORDS),
        json.dumps(RECORDS, indent=2).encode("utf-16"),
        gzip.compress(json.dumps(RECORDS).encode()),
        "\r\n".join(map(json.dumps, RECORDS)) + "\r\n\r\n",
        json.dumps({"ok": True, "errors": [], "links": [{"rel": "self"}], "body": {"data": RECORDS}}),
        json.dumps([{"at": {"time": each["time"]}, "usage": {"kwh": str(each["kwh"])}} for each in RECORDS]),
        json.dumps(COLUMNS),
        json.dumps({"columns": ["time", "kwh"], "index": list(range(len(ROWS))), "data": ROWS}),
        json.dumps([["time", "kwh"], *ROWS]),
        json.dumps({"series": [[int(row.start.timestamp() * 1000), row.load] for row in TABLE.itertuples()]}),
        json.dumps({"kwh": dict(ROWS)}),
        json.dumps({"next": "two", "data": RECORDS[:30]}) + json.dumps({"next": None, "data": RECORDS[30:]}),
    ],
    ids=[
        "records",
        "utf-16",
        "gzip",
        "lines",
        "envelope",
        "nested",
        "columns",
        "split",
        "rows",
        "pairs",
        "keys",
        "pages",
    ],
)
def test_each_shape_gives_the_same_readings(read, text):
    assert_same(read(text, timezone=LONDON), TABLE)


@pytest.mark.parametrize("orient", ["columns", "index", "split", "records", "table"])
@pytest.mark.parametrize("is_indexed_by_time", [False, True])
def test_each_way_in_which_pandas_writes_a_table(read, orient, is_indexed_by_time):
    frame = pd.DataFrame({"time": TABLE["start"], "kwh": TABLE["load"], "temperature": 4.5})
    frame = frame.set_index("time") if is_indexed_by_time and orient != "records" else frame
    assert_same(read(frame.to_json(orient=orient, date_format="iso"), timezone=LONDON), TABLE)


@pytest.mark.parametrize("wrapping", ["```json\n{}\n```\n", "// The usage of one meter\n{}"])
def test_json_that_was_pasted_with_what_stood_around_it(read, wrapping):
    assert_same(read(wrapping.format(json.dumps(RECORDS)), timezone=LONDON), TABLE)


def test_a_suppliers_reply_with_both_ends_and_the_newest_first(read):
    table = truth("2023-10-28", step="30min", zone=LONDON)
    results = [
        {"consumption": row.load, "interval_start": row.start.isoformat(), "interval_end": row.end.isoformat()}
        for row in table[::-1].itertuples()
    ]
    assert_same(read(json.dumps({"count": len(results), "next": None, "results": results})), table)


@pytest.mark.parametrize("is_local", [False, True])
def test_an_operators_reply_with_hours_regions_and_a_field_for_the_unit(read, is_local):
    table = truth("2024-03-09", zone=NEW_YORK)
    data = [
        {
            "period": f"{row.end:%Y-%m-%dT%H%z}"[:-2] if is_local else f"{utc(row.end):%Y-%m-%dT%H}",
            "respondent": region,
            "type": "D",
            "value": str(int(row.load)),
            "value-units": "megawatthours",
        }
        for row in table.itertuples()
        for region in ("NORTH", "SOUTH")
    ]
    text = json.dumps({"response": {"total": "142", "dateFormat": 'YYYY-MM-DD"T"HH24', "data": data}, "request": {}})
    options = {"timezone": NEW_YORK, "stamps": "end"} | ({} if is_local else {"file_timezone": "UTC"})
    readings = read(text, **options)
    assert_same(readings[readings["series"] == "SOUTH"], table)
    assert read(text, resolution="1d", **options)["load"].sum() == 2 * table["load"].sum()


def test_each_meter_in_a_list_names_its_own_readings(read):
    meters = [{"meter": name, "unit": "kWh", "readings": [{"at": t, "value": v} for t, v in ROWS]} for name in "AB"]
    readings = read(json.dumps({"meters": meters}), timezone=LONDON, resolution="1d")
    assert readings.groupby("series")["load"].sum().to_dict() == dict.fromkeys("AB", TABLE["load"].sum())


def test_a_sensor_that_is_named_in_its_first_record_only(read):
    sensors = [[{"last_changed": time, "state": str(scale * value)} for time, value in ROWS] for scale in (1, 2)]
    for name, records in zip(("sensor.a", "sensor.b"), sensors, strict=True):
        records[0] |= {"entity_id": name, "attributes": {"unit_of_measurement": "W"}}
    readings = read(json.dumps(sensors), timezone=LONDON)
    assert_same(readings[readings["series"] == "sensor.b"], TABLE, scale=2)


def test_the_envelope_may_state_unit_and_zone(read):
    values = [{"time": f"{row.start:%Y-%m-%d %H:%M}", "value": row.load} for row in TABLE.itertuples()]
    readings = read(json.dumps({"meta": {"unit": "Wh", "timeZone": LONDON}, "values": values}), resolution="1d")
    assert (str(readings["time"].dt.tz), readings["load"].sum()) == (LONDON, TABLE["load"].sum())


def test_weather_in_columns_keeps_its_one_offset_through_a_clock_change(read):
    table = truth("2023-10-28", zone=BERLIN)
    times = [f"{utc(time) + pd.Timedelta(hours=2):%Y-%m-%dT%H:%M}" for time in table["start"]]
    weather = {
        "utc_offset_seconds": 7200,
        "timezone": BERLIN,
        "hourly_units": {"time": "iso8601", "temperature_2m": "°C"},
        "hourly": {"time": times, "temperature_2m": [*range(len(times) - 1), None]},
        "daily": {"time": ["2023-10-28", "2023-10-29"], "temperature_2m_max": [14, 12]},
    }
    load = lines(table, "time,load", lambda row: f"{row.start.isoformat()},{row.load}")
    readings = read({"load.csv": load, "weather.json": json.dumps(weather)}, timezone=BERLIN)
    np.testing.assert_array_equal(readings["temperature_2m"], [*range(len(times) - 1), np.nan])
    assert any("'hourly' is read" in note for note in readings.attrs["notes"])


def test_two_lists_of_readings_need_a_choice(read):
    text = json.dumps({"import": RECORDS, "export": [record | {"kwh": 2 * record["kwh"]} for record in RECORDS]})
    with pytest.raises(DataError, match=r"2 tables \('import', 'export'\).*--table"):
        read(text)
    assert_same(read(text, table=2, timezone=LONDON), TABLE, scale=2)


def test_json_without_readings_is_passed_over_beside_a_file_with_some(read):
    about = json.dumps({"exported": "2024-01-31", "files": [{"name": "load.json", "rows": 73}]})
    readings = read({"about.json": about, "load.json": json.dumps(RECORDS)}, timezone=LONDON)
    assert_same(readings, TABLE)
    assert "about.json" in readings.attrs["notes"][0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(RECORDS, indent=1)[:-40], r"line 29\d, character \d+: the JSON is damaged or cut short"),
        (json.dumps([*RECORDS[:9], RECORDS[9] | {"kwh": "lots"}, *RECORDS[10:]]), "record 10: 'lots'"),
        ('{"data": []}', "no readings in the JSON"),
        ("[" * 100_000, "nested more than 32 deep"),
    ],
    ids=["cut", "word", "empty", "deep"],
)
def test_bad_json_is_refused_with_its_place(read, text, message):
    with pytest.raises(DataError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("document", "limits", "message"),
    [
        (RECORDS, Limits(json_bytes=1000), "larger than"),
        (RECORDS, Limits(json_values=100), "more than 100 values"),
        ([{f"field {number}": 1} for number in range(200)], Limits(json_values=1000), "more than 1,000 values"),
        ([{f"field {number}": 1 for number in range(200)}], Limits(columns=100), "more than 100 columns"),
    ],
)
def test_json_beyond_a_limit_is_refused(tmp_path, document, limits, message):
    (path := tmp_path / "load.json").write_text(json.dumps(document))
    with pytest.raises(TooLargeError, match=message):
        read_readings(path, ReadingOptions(), limits=limits)


def test_brackets_within_text_are_not_nesting(read):
    assert_same(read(json.dumps({"note": '\\"' + "[" * 100, "data": RECORDS}), timezone=LONDON), TABLE)
