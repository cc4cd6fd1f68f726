"""A meter's running total comes back as the load that it summed up."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import swarmcast
from swarmcast.errors import DataError
from tests.forecasting.reading.writing import BERLIN, assert_same, lines, truth

DAYS = 5
MINUTES = pd.date_range("2023-10-27", periods=DAYS * 1440 + 1, freq="min", tz=BERLIN)
"""They include the night on which the clocks go back."""
FAULTS = ("dip", "dropout", "unavailable", "spike", "reset")


def energy_by_minute(kind, rng):
    count = len(MINUTES) - 1
    base = rng.uniform(0.5, 1.5, count) * (1.5 + np.sin(np.arange(count) * 2 * np.pi / 1440))
    bursts = np.repeat(rng.random(count // 30) < 0.2, 30)
    return {"steady": base, "household": 0.2 * base + 4 * bursts, "charger": 10.0 * bursts}[kind]


def with_fault(totals, fault, at, rng):
    """Changes the totals, and gives the number of readings that it spoilt."""
    length = int(rng.integers(1, 5))
    if fault == "dip":
        totals[at] = totals[at - 1] - 0.001
    elif fault == "spike":
        totals[at] *= 10
    elif fault == "reset":
        totals[at:] -= totals[at]
    else:
        totals[at : at + length] = 0 if fault == "dropout" else np.nan
        return length
    return 1


def as_log(times, totals):
    states = ("unavailable" if np.isnan(total) else f"{total:.6f}" for total in totals)
    rows = (f"sensor.mains,{state},{time.isoformat()}" for state, time in zip(states, times, strict=True))
    return "\n".join(["entity_id,state,last_changed", *rows, ""])


@settings(max_examples=60, deadline=None, derandomize=True, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    kind=st.sampled_from(["steady", "household", "charger"]),
    scale=st.sampled_from([0.01, 1, 1000]),
    longest_gap=st.sampled_from([3, 10, 25]),
    faults=st.lists(st.sampled_from(FAULTS), max_size=4),
    seed=st.integers(0, 2**16),
)
def test_any_load_comes_back_from_an_uneven_log_with_faults(read, kind, scale, longest_gap, faults, seed):
    rng = np.random.default_rng(seed)
    counted = scale * np.r_[0, np.cumsum(energy_by_minute(kind, rng))]
    minutes = np.cumsum(rng.integers(1, longest_gap + 1, len(MINUTES)))
    minutes = np.r_[0, minutes[minutes < len(MINUTES) - 1], len(MINUTES) - 1]
    totals, is_sound = counted[minutes] + 50_000 * scale, np.ones(len(minutes), dtype=bool)
    near_fault = np.zeros(DAYS * 24, dtype=bool)
    for number, fault in enumerate(faults, 1):
        at = number * len(minutes) // 5 + int(rng.integers(20))
        end = at + with_fault(totals, fault, at, rng)
        is_sound[at:end] = False
        near_fault[(minutes[at - 2] - 1) // 60 : minutes[end + 1] // 60 + 1] = True

    load = read(as_log(MINUTES[minutes], totals), quantity="running-total", timezone=BERLIN, resolution="1h")["load"]

    # At an edge, the total is only known to lie between the sound readings on either side.
    edges, sound = np.arange(0, len(MINUTES), 60), minutes[is_sound]
    doubt = counted[sound[np.searchsorted(sound, edges)]] - counted[sound[np.searchsorted(sound, edges, "right") - 1]]
    load, true = load.to_numpy()[: DAYS * 24], np.diff(counted[edges])
    allowed = doubt[:-1] + doubt[1:] + near_fault * (0.06 * true + 0.002) + 1e-5
    assert not np.isnan(load[~near_fault]).any()
    assert not (np.abs(load - true) > allowed).any()
    assert not (load < 0).any()


def totals_of(table, start=7000):
    return table.assign(total=start + table["load"].cumsum() - table["load"])


def written(table):
    return lines(table, "time,meter (kWh)", lambda row: f"{row.start.isoformat()},{row.total}")


def missing(readings):
    return readings.index[readings["load"].isna()].tolist()


def test_a_dip_costs_one_step_and_no_energy_after_it(read):
    table = truth("2024-02-05", zone=BERLIN)
    table.loc[10, "load"] = -0.001
    readings = read(written(totals_of(table)), quantity="running-total", timezone=BERLIN)
    assert_same(readings, table.drop([10, 71]))


@pytest.mark.parametrize("length", [1, 3, 20])
def test_a_drop_to_zero_and_back_gives_neither_zeros_nor_a_spike(read, length):
    table = totals_of(truth("2024-02-05", zone=BERLIN), start=9e6)
    table.loc[30 : 29 + length, "total"] = 0
    readings = read(written(table), quantity="running-total", timezone=BERLIN)
    assert_same(readings, table.drop([*range(29, 30 + length), 71]))


def test_a_new_meter_costs_one_step(read):
    table = totals_of(truth("2024-02-05", zone=BERLIN), start=9e6)
    table.loc[40:, "total"] -= table["total"][40] - 12
    assert_same(read(written(table), quantity="running-total", timezone=BERLIN), table.drop([39, 71]))


@pytest.mark.parametrize("first_day", ["2024-02-05", "2024-03-30"])
def test_a_count_that_restarts_each_midnight_is_refused_as_a_load_and_read_as_a_total(read, first_day):
    table = truth(first_day, days=4, zone=BERLIN)
    table["total"] = table.groupby(table["start"].dt.date)["load"].cumsum()
    text = lines(table, "time,today (kWh)", lambda row: f"{row.end.isoformat()},{row.total}")
    with pytest.raises(DataError, match=r"but for resets.*--quantity running-total"):
        read(text, timezone=BERLIN)
    assert_same(read(text, quantity="running-total", timezone=BERLIN, stamps="end"), table[1:])


def test_the_hour_that_a_restart_at_midnight_hides_is_missing(read):
    table = truth("2024-02-05", zone=BERLIN)
    table["total"] = table.groupby(table["start"].dt.date)["load"].cumsum() - table["load"]
    assert_same(read(written(table), quantity="running-total", timezone=BERLIN), table.drop([23, 47, 71]))


def test_a_log_that_is_written_on_change_keeps_its_idle_hours(read):
    used = np.tile(np.r_[np.zeros(6 * 60), np.full(18 * 60, 0.004)], DAYS)
    counted = np.floor(np.r_[0, np.cumsum(used)] * 100 + 1e-6) / 100
    changes = np.flatnonzero(np.diff(counted, prepend=-1))
    readings = read(as_log(MINUTES[changes], 300 + counted[changes]), quantity="running-total", resolution="1h")
    hours = DAYS * 24 - 1
    np.testing.assert_allclose(readings["load"][:hours], used.reshape(-1, 60).sum(axis=1)[:hours], atol=0.011)


def test_an_outage_of_the_logger_is_missing_and_not_spread_out(read):
    table = totals_of(truth("2024-02-05", zone=BERLIN))
    readings = read(written(table.drop(range(30, 40))), quantity="running-total", timezone=BERLIN)
    assert missing(readings) == [*range(29, 40), 71]


def test_a_net_meter_gives_negative_load(read):
    table = truth("2024-06-03", zone=BERLIN)
    table["load"] *= np.where(table["start"].dt.hour.between(10, 15), -1, 1)
    assert_same(read(written(totals_of(table, 9e6)), quantity="running-total", timezone=BERLIN), table[:-1])


def test_sensors_that_take_turns_in_a_log_are_series(read):
    times = MINUTES[:1441:10]
    rows = [
        f"{name},{start + rate * step},{(time + pd.Timedelta(seconds=late)).isoformat()}"
        for step, time in enumerate(times)
        for name, start, rate, late in (("sensor.house", 900, 2, 0), ("sensor.garage", 40, 1, 7))
    ]
    readings = read("\n".join(["entity_id,state,last_changed", *rows]), quantity="running-total", resolution="1h")
    assert readings.groupby("series")["load"].median().round(6).to_dict() == {"sensor.garage": 6, "sensor.house": 12}


def test_registers_that_are_blank_in_turn_add_up(read):
    table = truth("2024-02-05", zone=BERLIN)
    is_day = table["start"].dt.hour.between(7, 22)
    for name, counts in (("day", is_day), ("night", ~is_day)):
        table[name] = (5000 + table["load"].where(counts, 0).cumsum()).where(counts, "")
    text = lines(table, "time,r_day,r_night", lambda row: f"{row.end.isoformat()},{row.day},{row.night}")
    options = {"target": "r_*", "total": "all", "keep": ["series=all"], "stamps": "end", "timezone": BERLIN}
    assert_same(read(text, quantity="running-total", **options), table[8:])


@pytest.mark.parametrize("longest_gap", [6, 20])
def test_tariff_sensors_that_are_logged_on_change_add_up(read, longest_gap):
    rng = np.random.default_rng(0)
    used = energy_by_minute("steady", rng)
    is_day = (MINUTES[:-1].hour >= 7) & (MINUTES[:-1].hour < 23)
    rows = []
    for name, counts in (("sensor.day", is_day), ("sensor.night", ~is_day)):
        counted = 5000 + np.r_[0, np.cumsum(used * counts)]
        minutes = np.cumsum(rng.integers(4, longest_gap + 1, len(MINUTES)))
        minutes = minutes[minutes < len(MINUTES)]
        for minute in minutes[np.diff(counted[minutes], prepend=0) > 0]:
            time = MINUTES[minute] + pd.Timedelta(milliseconds=int(rng.integers(2000)))
            rows.append(f"{name},{counted[minute]:.3f},{time.isoformat()}")
    text = "\n".join(["entity_id,state,last_changed", *rows])
    options = {"total": "all", "keep": ["series=all"], "timezone": BERLIN, "resolution": "1h"}
    readings = read(text, quantity="running-total", **options)
    hours = readings.set_index("time")["load"].reindex(MINUTES[:-1:60])[8:-1]
    true = used.reshape(-1, 60).sum(axis=1)[8:-1]
    assert hours.sum(skipna=False) == pytest.approx(true.sum(), rel=0.002)
    np.testing.assert_allclose(hours, true, rtol=longest_gap / 60)
    assert not any("thousand" in note for note in readings.attrs["notes"])


def test_a_total_that_freezes_and_catches_up_gives_neither_zeros_nor_a_spike(read):
    table = totals_of(truth("2024-02-05", days=6, zone=BERLIN))
    table.loc[31:34, "total"] = table["total"][30]
    readings = read(written(table), quantity="running-total", timezone=BERLIN)
    assert_same(readings, table.drop([*range(30, 35), 143]))


def test_a_new_meter_with_a_higher_count_costs_one_step(read):
    table = totals_of(truth("2024-02-05", zone=BERLIN))
    table.loc[40:, "total"] += 15 * table["load"].max()
    assert_same(read(written(table), quantity="running-total", timezone=BERLIN), table.drop([39, 71]))


@pytest.mark.parametrize(("edge", "hours"), [("start", 0), ("start", 6), ("end", -0.25)])
def test_a_total_that_is_read_once_a_day_belongs_to_the_nearest_midnight(read, edge, hours):
    days = truth("2024-02-05", days=40, step="1D")
    table = totals_of(days).assign(start=days[edge] + pd.Timedelta(hours=hours))
    table["total"] += days["load"] * (edge == "end")
    assert_same(read(written(table), quantity="running-total"), days[1:] if edge == "end" else days[:-1])


def test_a_total_that_is_read_on_each_last_day_gives_that_months_energy(read):
    lasts = pd.date_range("2022-01-31", periods=18, freq="ME")
    rows = (f"{last:%Y-%m-%d},{total}" for last, total in zip(lasts, 900 + np.cumsum(100 * lasts.month), strict=True))
    readings = read("\n".join(["day,meter (kWh)", *rows]), quantity="running-total").dropna(subset="load")
    assert readings["time"].dt.month.tolist() == (readings["load"] / 100).tolist() == lasts.month[1:].tolist()


@pytest.mark.parametrize("kind", ["household", "charger"])
def test_a_total_that_often_rests_is_not_taken_for_the_load(read, kind):
    counted = np.floor(300 + np.r_[0, np.cumsum(energy_by_minute(kind, np.random.default_rng(0)))] / 60)
    with pytest.raises(DataError, match="--quantity running-total"):
        read(as_log(MINUTES[::15], counted[::15]))


def test_a_log_that_is_written_on_each_change_is_not_taken_for_the_load():
    seconds = np.random.default_rng(0).integers(40, 100, 500).cumsum()
    log = pd.DataFrame(
        {"time": pd.to_datetime(seconds, unit="s", origin="2024-05-06"), "state": 70 + np.arange(500) / 100}
    )
    with pytest.raises(DataError, match="only ever rises"):
        swarmcast.read(log)
