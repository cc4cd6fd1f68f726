"""Forecasters of default networks, trained with no search, for benchmarks of what happens after training."""

from pathlib import Path

from swarmcast import Forecaster
from swarmcast.calendars import Calendar
from swarmcast.preparing.cleaning import Cleaning
from swarmcast.preparing.panel import Covariates
from swarmcast.preparing.prepared import Prepared, prepare
from swarmcast.preparing.splits import Split
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.reader import read_readings
from swarmcast.reading.readings import Readings
from swarmcast.tasks import Task
from swarmcast_models.settings import Training
from swarmcast_models.training import refit, try_out
from swarmcast_pipelines.finalists import Judge, Member
from swarmcast_pipelines.results import Tried
from swarmcast_pipelines.settings import Finalists


def prepared(readings: Readings, calendar: Calendar, known: tuple[str, ...] = (), **split: object) -> Prepared:
    covariates = Covariates(known=known)
    return prepare(readings, covariates=covariates, calendar=calendar, cleaning=Cleaning(), split=Split(**split))


def isone(data: Path) -> tuple[Readings, Prepared]:
    readings = read_readings(data / "day-ahead/isone.csv", ReadingOptions(target="load"))
    return readings, prepared(readings, Calendar(country="US"), ("temperature",), test_start="2006-01-01")


def train(data: Prepared, folder: Path, *, networks: int = 1, **settings: object) -> Forecaster:
    task, training, members = Task(), Training(**settings), []
    for seed in range(networks):
        candidate = training.hand_set(seed=seed)
        tried = Tried(candidate=candidate, sampler="none", generation=0, member=seed, run_id="none", state="complete")
        job = (data, task, training, candidate)
        members.append(Member(tried, try_out(*job).forecasts, refit(*job)))
    Judge(data, task, Finalists()).store(members, folder)
    return Forecaster.load(folder)
