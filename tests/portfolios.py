"""A made-up partitioned data set, and a project on it with a briefly trained champion."""

import shutil
from unittest import mock

import numpy as np
import pandas as pd
import pytest

from swarmcast.preparing import prepare
from swarmcast.reading.reader import read_readings
from swarmcast_pipelines.operations import new_project
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.search.finalists import train_finalists
from swarmcast_pipelines.search.selecting import without_search
from swarmcast_serving.folder import publish
from tests import made_up
from tests.learners import InThisProcess
from tests.serving.requests import VERSION

ZONE, START, DAY = "Europe/Berlin", "2023-01-23", "2023-04-04"
"""The history of the forecast for DAY holds the change to summer time."""
END = pd.Timestamp(DAY, tz=ZONE)
NAMES = [f"m{number:02}" for number in range(40)]
CHUNK_ROWS = 12_000
SETTINGS = {
    "data.group": ["area", "tariff"],
    "data.stamps": "end",
    "dataset.sample": 8,
    "search.workers": 1,
}
TRAINING = {
    "covariates.known": ["temperature"],
    "ensemble.members": ["network", "linear"],
    "search.folds": 1,
    "training.max_steps": 30,
}


def weather():
    return made_up.table(START, "2023-04-08", zone=ZONE)[["time", "temperature"]]


def readings():
    """`ended` is the end of each hour. Some meters feed in at noon, and one uses nothing at night."""
    usual = made_up.table(START, "2023-04-08", zone=ZONE, size=1.0)
    usual = usual[usual["time"] < END]
    hours, tables = usual["time"].dt.hour, []
    for number, name in enumerate(NAMES):
        load = usual["load"] * np.random.default_rng(number).lognormal(0, 0.1, len(usual))
        load = (1 + 4 * (number % 5 == 0)) * (load - 2 * hours.between(11, 14) * (number % 10 == 3))
        groups = {"area": "north" if number % 2 else "south/west", "tariff": 1 + (number % 4 > 1)}
        columns = {"meter": name, "ended": usual["time"] + pd.Timedelta(hours=1), **groups}
        tables.append(pd.DataFrame({**columns, "kwh": (load * ((number != 7) | (hours > 5))).round(3)}))
    return pd.concat(tables, ignore_index=True)


def write_by_week(table, folder):
    for week, rows in table.groupby(table["ended"].dt.strftime("%G-%V").fillna("2023-13")):
        (folder / f"week={week}").mkdir(parents=True, exist_ok=True)
        rows.to_parquet(folder / f"week={week}/part-0.parquet")
    return folder


def write_by_area(table, folder):
    table.to_parquet(folder, partition_cols=["area"], index=False, basename_template="part-{i}.parquet")
    return folder


def init(folder, data, changes=(), weather=None, say=print):
    """As the command, without the seconds that git and DVC take."""
    given = {key: value for key, value in (SETTINGS | dict(changes)).items() if value}
    with mock.patch.object(new_project, "_start_versioning"):
        new_project.create_project(folder, data, given, weather, say=say)
    return Project(folder)


@pytest.fixture(scope="session")
def portfolio(tmp_path_factory):
    """Not to be changed: a test works on a copy."""
    folder = tmp_path_factory.mktemp("portfolio")
    weather().rename(columns={"time": "at"}).to_csv(folder / "weather.csv", index=False)
    project = init(folder / "project", write_by_week(readings(), folder / "meters"), TRAINING, folder / "weather.csv")
    project.params.write_text(project.params.read_text() + f"  chunk_rows: {CHUNK_ROWS}\n")
    settings = project.settings
    prepared = prepare(read_readings(project.raw, settings.data), **settings.for_preparing())
    chosen = without_search(settings, networks=1).finalists
    (trained,) = train_finalists(chosen, settings, prepared, InThisProcess(prepared), {}, quiet=True)
    trained.forecaster.save(folder / "forecaster")
    publish(project.served, VERSION, folder / "forecaster")
    return project


def copy_of(project, folder):
    return Project(shutil.copytree(project.root, folder / "project"))


def contents(folder):
    """Of the forecasts and the rejects."""
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.suffix in (".parquet", ".csv")}
