"""The made-up readings, settings and requests of each forecaster that is stored for a release."""

from typing import NamedTuple

import numpy as np
import pandas as pd

SMALL_DAY_ENCODER = "training.hyperparameters={day_encoder: {width: 4, depth: 1, head_width: 4, response_width: 4}}"
OWN = "training.networks=[every_input]"
ENSEMBLE = ["search.population=2", "finalists.ensemble_size=2"]


class Case(NamedTuple):
    readings: pd.DataFrame
    trained_until: str
    """Later readings, and those of the series `new`, are only in requests."""
    settings: list
    requests: dict


def several_series():
    """Hours on a fixed clock, as in files that have 24 of them every day."""
    random, times = np.random.default_rng(1), pd.date_range("2022-09-01", "2023-11-15", freq="h", inclusive="left")
    town = made_up(times, random)
    hour, count = times.hour.to_numpy(), len(times)
    sun = np.maximum(np.sin(np.pi * (hour - 6) / 12), 0)
    loads = {
        "town": town["load"],
        # Its jumps are so large that only the rule for dropouts catches a reading near zero.
        "works": np.where((hour >= 7) & (hour < 18), 900, 250) * random.normal(1, 0.03, count),
        "home": 20 + random.exponential(1, count) ** 2 * np.where(hour >= 17, 90, 30),
        "solar": 0.3 * town["load"] - 600 * sun * random.uniform(0.3, 1, count),
        "new": 0.4 * made_up(times, random)["load"],
    }
    tables = []
    for turn, (name, load) in enumerate(loads.items()):
        table = with_faults(town.assign(load=np.round(load, 1)), times, random, since="2023-02-01")
        tables.append(with_clock_change_faults(table, times, turn, since="2023-02-01").assign(series=name))
    known = ["town", "works", "home", "solar"]
    mondays = [
        *pd.date_range("2023-03-06", "2023-04-03", freq="7D"),
        *pd.date_range("2023-10-23", periods=4, freq="7D"),
    ]
    requests = {f"after the sunday {day:%m-%d}": day_ahead(day, series=known) for day in mondays}
    requests |= {
        "one of the series": day_ahead("2023-03-16", series=["works"]),
        "total": day_ahead("2023-11-08", series=known, total=True),
        "total of two": day_ahead("2023-03-23", series=["home", "works"], total=True),
        "total soon after the fit": day_ahead("2023-01-20", series=known, total=True),
        "new series": day_ahead("2023-11-07", series=["town", "new"], new_series=True),
        "total with a new series": day_ahead("2023-11-09", new_series=True, total=True),
        "new series not allowed": day_ahead("2023-11-07"),
        "total of fallbacks": day_ahead("2023-11-10", series=known, stale="3D", fallback=True, total=True),
        "no recent day is unseen": day_ahead("2023-01-10", series=known),
        "three recent days are unseen": day_ahead("2023-01-13", series=known),
        "four weeks of history": day_ahead("2023-11-02", series=known, history="28D"),
    }
    settings = ["data.series=series", "split.test_start='2023-01-10'", SMALL_DAY_ENCODER, *ENSEMBLE]
    return Case(pd.concat(tables)[["time", "series", "load"]], "2023-02-01", settings, requests)


def rare_series():
    """Each series meets one rule that ordinary load never does, or just misses it."""
    random, times = np.random.default_rng(9), pd.date_range("2023-05-15", "2023-09-26", freq="h", inclusive="left")
    town, hour, count = made_up(times, random), times.hour.to_numpy(), len(times)
    sunday, days_before = times == "2023-09-24 02:00", times == "2023-09-21 02:00"
    lately = times >= "2023-09-10"

    def works(tonight, earlier=1):
        shifts = np.where((hour >= 7) & (hour < 18), 900, 250) * random.normal(1, 0.005, count)
        return shifts * np.where(sunday, tonight, 1) * np.where(days_before, earlier, 1)

    def home():
        return 5 + 40 * random.exponential(1, count) ** 2

    loads = {
        "empty hour": works(0.18),
        "nearly empty hour": works(0.22),
        "doubled hour": works(2, earlier=1.2),
        "doubled but unsteady hour": works(2, earlier=1.3),
        "moved out": home() * np.where(lately, 0.01, 1),
        "back for an hour": np.where(
            lately, 1 + random.random(count), 3000 * np.sin(np.pi * hour / 24) ** 2 + home() / 20
        ),
        "put up panels": town["load"] - np.where(lately & (hour >= 10) & (hour < 16), 90 * (times.day - 9), 0),
        "new": town["load"].to_numpy(copy=True),
    }
    loads["back for an hour"][times == "2023-09-23 12:00"] = 2800
    # Its usual jump is learnt from the request, spikes and all.
    loads["new"][-170:-30:20] += [3000, 2500, 2000, 1500, 1000, 600, 200]
    homes = {f"home {number}": home() for number in range(3)}
    # As when a weather feed marks a missing value with a number.
    town.loc[times == "2023-09-17 05:00", "temperature"] = 9999
    tables = [town.assign(series=name, load=np.round(load, 2)) for name, load in (loads | homes).items()]
    requests = {
        "each by itself": day_ahead("2023-09-25", series=list(loads), new_series=True),
        "total of spiky homes": day_ahead("2023-09-25", series=list(homes), total=True),
    }
    settings = ["data.series=series", "covariates.known=[temperature]", "split.test_start='2023-08-01'", OWN]
    return Case(pd.concat(tables)[["time", "series", "load", "temperature"]], "2023-08-15", settings, requests)


def quarter_hours():
    """Issued in the morning, by an ensemble of the user's own network."""
    random = np.random.default_rng(2)
    times = pd.date_range("2022-01-01", "2023-11-03", freq="15min", tz="Europe/Berlin", inclusive="left")
    readings = with_faults(made_up(times, random), times, random, since="2023-02-15")
    days = {
        "clocks go forward": "2023-03-26",
        "issued on the day that clocks go forward": "2023-03-27",
        "a week after clocks go forward": "2023-04-02",
        "holiday": "2023-04-07",
        "bridge day": "2023-10-02",
        "another holiday": "2023-10-03",
        "after a holiday": "2023-10-04",
        "clocks go back": "2023-10-29",
        "issued on the day that clocks go back": "2023-10-30",
        "holiday in other states": "2023-10-31",
        "holiday of the state": "2023-11-01",
    }
    # A forecast day must have its temperature.
    asked = readings["time"].str[:10].isin([*days.values(), "2023-10-18", "2023-10-20"])
    readings.loc[asked, "temperature"] = readings["temperature"].ffill()
    requests = {name: day_ahead(day) for name, day in days.items()} | {
        "history ends at the issue time": day_ahead("2023-10-18", stale="14h30min"),
        "covariates repeated": day_ahead("2023-10-19", future=False, fallback=True),
        "covariates repeated as clocks go back": day_ahead("2023-10-29", future=False, fallback=True),
        "load repeated for stale history": day_ahead("2023-10-20", stale="3D", fallback=True),
        "load repeated for short history": day_ahead("2023-10-20", history="4D", fallback=True),
        "stale history without fallback": day_ahead("2023-10-20", stale="3D"),
        "no future without fallback": day_ahead("2023-10-19", future=False),
    }
    settings = [
        *("data.timezone=Europe/Berlin", "calendar.country=DE", "calendar.subdivision=BY"),
        *("covariates.known=[temperature]", "covariates.past=[kiln]", "split.test_start='2023-02-01'"),
        *("task.issue_time='09:30'", "task.quantiles=[0.05, 0.25, 0.5, 0.9]", OWN, *ENSEMBLE),
    ]
    return Case(readings, "2023-02-15", settings, requests)


def steps_ahead():
    random = np.random.default_rng(3)
    times = pd.date_range("2023-06-01", "2023-11-08", freq="30min", tz="America/New_York", inclusive="left")
    readings = with_faults(made_up(times, random), times, random, since="2023-09-15")
    moments = {
        "morning": "2023-10-17 08:30",
        "over midnight": "2023-10-24 22:00",
        "clocks go back": "2023-11-05 00:00",
        "after clocks go back": "2023-11-06 01:00",
    }
    requests = {name: next_steps(moment, "40D", "5h") for name, moment in moments.items()} | {
        "covariates repeated": next_steps("2023-10-26 12:00", "40D", None, fallback=True),
        "load repeated": next_steps("2023-10-26 12:00", "9D", "5h", fallback=True),
    }
    settings = [
        *("data.timezone=America/New_York", "calendar.country=US", "split.test_start='2023-09-01'"),
        *("covariates.known=[temperature]", "task.kind=steps_ahead", "task.steps=6", SMALL_DAY_ENCODER),
        *("cleaning.max_gap_hours=1", "cleaning.outlier_jumps=2", "cleaning.stuck_hours=2"),
    ]
    return Case(readings.drop(columns="kiln"), "2023-09-15", settings, requests)


def days():
    """A whole year is forecast, so that every feature of the calendar counts."""
    times = pd.date_range("2020-01-01", "2024-02-01", freq="D")
    readings = made_up(times, np.random.default_rng(4))
    readings.loc[times.isin(pd.to_datetime(["2023-04-20", "2023-08-08", "2023-08-09"])), "load"] = np.nan
    starts = pd.date_range("2023-01-15", periods=13, freq="28D")
    requests = {f"from {start:%m-%d}": next_steps(start, "70D", "28D") for start in starts}
    settings = [
        *("calendar.country=PT", "calendar.special_days=['2021-07-14', '2023-07-14']", "split.test_start='2022-11-01'"),
        *("covariates.known=[temperature]", "covariates.past=[kiln]", "task.kind=steps_ahead", "task.steps=28", OWN),
    ]
    return Case(readings, "2023-01-01", settings, requests)


def months():
    sizes = "{filters: 4, kernel_size: 3, pool_size: 2, units: 4, dense_units: 4, head_units: 8}"
    return _months(5, ["training.networks=[cnn_lstm]", f"training.hyperparameters={{cnn_lstm: {sizes}}}"])


def upsampled_months():
    network = "training.hyperparameters={mlp: {window: 30, layers: 0, head_units: 8}}"
    return _months(6, ["task.upsampling=5", "training.networks=[mlp]", network])


def _months(seed, settings):
    times = pd.date_range("2008-01-01", "2024-06-01", freq="MS")
    readings = made_up(times, np.random.default_rng(seed)).drop(columns="kiln")
    readings.loc[times == "2023-05-01", "load"] = np.nan
    requests = {
        "new year": next_steps("2023-01-01", "1500D", "85D"),
        "after a gap": next_steps("2023-08-01", "1500D", "85D"),
        "a year after a gap": next_steps("2024-03-01", "1500D", "85D"),
        "covariates repeated": next_steps("2023-11-01", "1500D", None, fallback=True),
        "load repeated": next_steps("2023-02-01", "250D", "85D", fallback=True),
    }
    common = [
        "covariates.known=[temperature]",
        "task.kind=steps_ahead",
        "task.steps=3",
        "split.test_start='2021-01-01'",
    ]
    return Case(readings, "2023-01-01", common + settings, requests)


def without_past():
    """In a country whose weekend is Friday and Saturday."""
    times = pd.date_range("2023-01-01", "2023-11-01", freq="h", tz="Asia/Jerusalem", inclusive="left")
    readings = made_up(times, np.random.default_rng(7)).drop(columns="kiln")
    requests = {
        "one day": {"history": None, "future": ["2023-09-25", "2023-09-26"], "options": {"day": "2023-09-25"}},
        "a week in which clocks go back": {"history": None, "future": ["2023-10-24", "2023-10-31"], "options": {}},
    }
    settings = [
        *("data.timezone=Asia/Jerusalem", "calendar.country=IL", "covariates.known=[temperature]"),
        *("task.reads_past=false", "split.test_start='2023-06-01'", "training.networks=[mlp]"),
        "training.hyperparameters={mlp: {layers: 1, units_1: 8, head_units: 8}}",
    ]
    return Case(readings, "2023-07-01", settings, requests)


def late_readings():
    """Three days at a time, from readings that are a day late, with a kind of day. Needs release 0.2.0."""
    random = np.random.default_rng(10)
    times = pd.date_range("2023-05-01", "2023-11-06", freq="h", tz="Europe/Berlin", inclusive="left")
    readings = with_faults(made_up(times, random), times, random, since="2023-09-15").drop(columns="kiln")
    readings["temperature"] = readings["temperature"].ffill()

    def issued_at(time, late="24h", **options):
        now = pd.Timestamp(time)
        return {
            "history": _span(now - pd.Timedelta("49D"), now - pd.Timedelta(late)),
            "future": _span(now - pd.Timedelta(late), now + pd.Timedelta("4D")),
            "options": {"issued_at": time, **options},
        }

    requests = {
        "soon after the fit": issued_at("2023-09-17T07:00"),
        "before a holiday": issued_at("2023-10-01T07:00"),
        "before a shutdown": issued_at("2023-10-08T07:00"),
        "before clocks go back": issued_at("2023-10-27T07:00"),
        "later than usual": issued_at("2023-10-19T07:00", late="72h"),
        "one day": issued_at("2023-10-19T07:00", days=1),
        "the rest of today": issued_at("2023-10-19T12:00", late="0h", day="2023-10-19", days=1),
    }
    settings = [
        *("data.timezone=Europe/Berlin", "calendar.country=DE", "covariates.known=[temperature]"),
        "calendar.special_days=[{shutdown: ['2023-07-12..2023-07-14', '2023-10-10']}]",
        *("task.issue_time='07:00'", "task.days=3", "task.data_delay=24h", "split.test_start='2023-09-01'"),
        SMALL_DAY_ENCODER,
    ]
    return Case(readings, "2023-09-15", settings, requests)


CASES = {
    case.__name__.replace("_", "-"): case
    for case in (
        *(several_series, rare_series, quarter_hours, steps_ahead, days, months, upsampled_months, without_past),
        late_readings,
    )
}


def day_ahead(day, *, series=None, history="42D", stale="0D", future=True, **options):
    day = pd.Timestamp(day)
    return {
        "history": _span(day - pd.Timedelta(history), day - pd.Timedelta(stale)),
        "future": _span(day, day + pd.Timedelta("1D")) if future else None,
        **({"series": series} if series else {}),
        "options": {"day": f"{day:%Y-%m-%d}", **options},
    }


def next_steps(start, history, future, **options):
    start = pd.Timestamp(start)
    return {
        "history": _span(start - pd.Timedelta(history), start),
        "future": future and _span(start, start + pd.Timedelta(future)),
        "options": options,
    }


def _span(start, end):
    return [start.isoformat(), end.isoformat()]


def made_up(times, random):
    """A town whose load follows the clock, the working week, the cold, a kiln and a few holidays, and slowly grows."""
    count, hour = len(times), (times.hour + times.minute / 60).to_numpy()
    days = ((times - times[0]) / pd.Timedelta("1D")).to_numpy()
    weather = np.interp(days, np.arange(0, days[-1] + 3, 3), random.normal(0, 4, len(np.arange(0, days[-1] + 3, 3))))
    season = -9 * np.cos(2 * np.pi * times.dayofyear.to_numpy() / 365)
    temperature = 10 + season + weather - 3 * np.cos(2 * np.pi * (hour - 3) / 24)
    kiln = random.integers(0, 4, count)
    load = 900 - 280 * np.cos(2 * np.pi * (hour - 2) / 24) + 9 * np.maximum(16 - temperature, 0) + 8 * kiln
    month_and_day = (100 * times.month + times.day).to_numpy()
    for holiday, share in {101: 0.8, 425: 0.9, 501: 0.85, 714: 0.7, 1003: 0.75, 1101: 0.95, 1225: 0.6}.items():
        load = load * np.where(month_and_day == holiday, share, 1)
    load *= np.where(times.dayofweek >= 5, 0.85, 1) * (1 + 0.15 * days / days[-1]) * random.normal(1, 0.015, count)
    stamps = [time.isoformat() for time in times]
    return pd.DataFrame({"time": stamps, "load": load.round(1), "temperature": temperature.round(1), "kiln": kiln})


def with_faults(table, times, random, *, since):
    """A fault on most days, in sizes on both sides of each rule's threshold, so that moving one changes a forecast."""
    load, temperature = table["load"].to_numpy(copy=True), table["temperature"].to_numpy(copy=True)
    an_hour = pd.Timedelta("1h") // (times[1] - times[0])
    for turn, morning in enumerate(np.flatnonzero((times >= since) & (times.hour == 6) & (times.minute == 0))):
        at, length = morning + random.integers(6 * an_hour), random.integers(an_hour, 7 * an_hour)
        if turn % 6 == 0:
            load[at : at + length] = np.nan
        elif turn % 6 == 1:
            load[at : at + length] = load[at]
        elif turn % 6 in (2, 3):
            # Larger and larger, until one is an outlier.
            spikes = at + 2 * np.arange(5)
            load[spikes] *= random.uniform(1.1, 1.5) ** np.arange(1, 6)
        elif turn % 6 == 4:
            load[at + 2 * np.arange(4)] *= [0, *random.uniform(0.005, 0.03, 2), random.uniform(0.1, 0.5)]
        else:
            temperature[at : at + length] = np.nan
    return table.assign(load=load.round(1), temperature=temperature.round(1))


def with_clock_change_faults(table, times, turn, *, since):
    """An empty or a doubled hour, or nearly so, on every Sunday night. Only some of those can be a clock change."""
    load, factors = table["load"].to_numpy(copy=True), [2, 0.17, 1.55, 2.45, 0.23, 1.45, 2, 2.55]
    for week, midnight in enumerate(np.flatnonzero((times >= since) & (times.dayofweek == 6) & (times.hour == 0))):
        # The hour varies, since the rule wants it to have been steady for a week.
        at = midnight + (1, 3, 1, 4)[(week + turn) % 4]
        load[at] = load[at - 1] * factors[(week + 3 * turn) % len(factors)]
    return table.assign(load=load.round(1))
