"""Forecasters of default networks, trained with no search, for benchmarks of what happens after training."""

from pathlib import Path

from swarmcast import Forecaster
from swarmcast.calendars import Calendar
from swarmcast.calibration import fit_stretch
from swarmcast.preparing.cleaning import Cleaning
from swarmcast.preparing.panel import Covariates
from swarmcast.preparing.prepared import Prepared, prepare
from swarmcast.preparing.splits import Split
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.reader import read_readings
from swarmcast.reading.readings import Readings
from swarmcast.stored import write_forecaster
from swarmcast.tasks import Task
from swarmcast.windows.windows import Windows
from swarmcast_models.settings import Training
from swarmcast_models.training import refit, try_out
from tests.made_up import default_candidate


def prepared(readings: Readings, country: str, known: tuple[str, ...] = ()) -> Prepared:
    calendar, covariates = Calendar(country=country), Covariates(known=known)
    return prepare(readings, covariates=covariates, calendar=calendar, cleaning=Cleaning(), split=Split())


def isone(data: Path) -> tuple[Readings, Prepared]:
    readings = read_readings(data / "day-ahead/isone.csv", ReadingOptions(target="load"))
    return readings, prepared(readings, "US", ("temperature",))


def train(data: Prepared, folder: Path, *, networks: int = 1, max_steps: int | None = None) -> Forecaster:
    task, training = Task(), Training() if max_steps is None else Training(max_steps=max_steps)
    windows = Windows(data.panel, data.preparation, task)
    actual = windows.actual(windows.to_learn_from(data.periods.validation, overlapping=False))
    write_forecaster(
        folder,
        [refit(data, task, training, default_candidate(seed=seed)) for seed in range(networks)],
        task=task,
        preparation=data.preparation,
        fitted_on=data.periods.before_test,
        stretch=fit_stretch(actual, try_out(data, task, training, default_candidate()).forecasts, task),
    )
    return Forecaster.load(folder)
