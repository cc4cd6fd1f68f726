"""Made-up load, and forecasters trained on it."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from swarmcast import Forecaster
from swarmcast.calendars import Calendar
from swarmcast.clock import Clock, Duration
from swarmcast.data.cleaning import Cleaning
from swarmcast.data.panel import Covariates
from swarmcast.data.prepared import Prepared
from swarmcast.data.splits import Split
from swarmcast.intervals.calibration import Calibration
from swarmcast.manifest import Manifest
from swarmcast.preparing import prepare
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.readings import Readings, Source
from swarmcast.tasks import Task
from swarmcast_models.candidate import Candidate
from swarmcast_models.settings import Training

WEATHER = Covariates(known=["temperature"], past=["kiln"])
NO_COVARIATES = Covariates()
GROUP_COLUMNS = ("area", "tariff")


def table(start="2022-10-01", end="2023-11-10", freq="1h", zone=None, seed=0, size=1000.0):
    """Load with daily and weekly cycles, which follows the temperature. Times are local."""
    rng = np.random.default_rng(seed)
    time = pd.date_range(start, end, freq=freq, tz=zone, inclusive="left", unit="us")
    day = ((time - time[0]) / pd.Timedelta(days=1)).to_numpy()
    cycle = np.sin(2 * np.pi * ((time.hour + time.minute / 60).to_numpy() - 8) / 24)
    weather = np.interp(day, np.arange(int(day[-1]) + 2), rng.normal(0, 4, int(day[-1]) + 2))
    temperature = 10 - 8 * np.cos(2 * np.pi * time.day_of_year.to_numpy() / 365) + 3 * cycle + weather
    load = (
        1 + 0.25 * cycle - 0.15 * (time.day_of_week >= 5) - 0.015 * (temperature - 10) + rng.normal(0, 0.01, len(time))
    )
    return pd.DataFrame({"time": time, "load": size * load, "temperature": temperature, "kiln": rng.random(len(time))})


def readings(local, resolution="1h"):
    time = pd.DatetimeIndex(local["time"])
    clock = Clock(resolution=Duration.parse(resolution), timezone=time.tz and str(time.tz))
    utc = time.tz_convert("UTC") if time.tz else time.tz_localize("UTC")
    groups = {name: local.groupby("series")[name].last().to_dict() for name in GROUP_COLUMNS if name in local}
    source = Source(options=ReadingOptions(group=tuple(groups)), clock=clock, groups=groups)
    return Readings(local.drop(columns=list(groups)).assign(time=utc), source)


def prepared(local, resolution="1h", covariates=NO_COVARIATES, **split):
    return prepare(
        readings(local, resolution),
        covariates=covariates,
        calendar=Calendar(country="DE"),
        cleaning=Cleaning(),
        split=Split(**split),
    )


def default_candidate(network="day_encoder", seed=0, **changes):
    return Candidate(network=network, parameters=Training().default_candidate(network).parameters | changes, seed=seed)


def _with_faults(local):
    """Short and long gaps and a spike, all in the autumn."""
    local = local.copy()
    local.loc[len(local) - 500 : len(local) - 499, "load"] = np.nan
    local.loc[len(local) - 420 : len(local) - 410, ["load", "kiln"]] = np.nan
    local.loc[len(local) - 350, "load"] *= 30
    return local


def _two_meters():
    solar = table(seed=1, size=4.0, start="2023-01-15")
    return pd.concat(
        [table().assign(series="=town"), solar.assign(series="solar <b>", load=solar["load"] - 4)], ignore_index=True
    )


CASES = {
    "plain": lambda: (table(), "1h", NO_COVARIATES, Task()),
    "berlin": lambda: (_with_faults(table(zone="Europe/Berlin")), "1h", WEATHER, Task(issue_time="10:00")),
    "quarters": lambda: (table(freq="15min", zone="Europe/Berlin"), "15min", WEATHER, Task(issue_time="10:20")),
    "midnight_changes": lambda: (table(zone="America/Havana"), "1h", WEATHER, Task(issue_time="12:00")),
    "meters": lambda: (_two_meters(), "1h", WEATHER, Task(quantiles=[0.05, 0.25, 0.75, 0.95])),
    "steps": lambda: (table(zone="Europe/Berlin"), "1h", WEATHER, Task(kind="steps_ahead", steps=6)),
    "months": lambda: (table("1995-01-01", freq="MS"), "1mo", NO_COVARIATES, Task(kind="steps_ahead", steps=3)),
}


class Trained(NamedTuple):
    table: pd.DataFrame
    prepared: Prepared
    forecaster: Forecaster
    folder: Path


def train(case, folder):
    from swarmcast_models.training import refit

    local, resolution, covariates, task = CASES[case]()
    # The test period holds both clock changes.
    data = prepared(
        local, resolution, covariates, **({} if case == "months" else {"test_start": "2023-03-05", "validation": "14d"})
    )
    network = refit(data, task, Training(max_steps=20), default_candidate())
    calibration = Calibration(
        stretch=[1.5] * len(task.quantiles),
        margin=[0.01 * np.sign(level - 0.5) for level in task.quantiles],
        band_days=7 if task.kind == "day_ahead" else 0,
    )
    Forecaster(Manifest.of(data, task, calibration), [network]).save(folder)
    return Trained(local, data, Forecaster.load(folder), folder)
