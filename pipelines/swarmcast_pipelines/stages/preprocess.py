"""From readings to prepared data."""

from swarmcast.preparing.leaks import describe
from swarmcast.preparing.prepared import Prepared, prepare
from swarmcast.reading.readings import Readings
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.settings import Settings


def preprocess(project: Project) -> None:
    """Put the readings on a regular grid, mark what cannot be trusted, and split them by time."""
    prepared = prepared_as_set(Readings.load(project.readings), project.settings)
    with project.writing(project.prepared) as folder:
        prepared.save(folder)
    print(
        "Steps:", ", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in prepared.status_counts().items())
    )
    for name, period in prepared.periods:
        print(f"{name.capitalize()}: {period.show(prepared.panel.clock)}")
    if prepared.preparation.leaks:
        print(describe(prepared.preparation.leaks))


def prepared_as_set(readings: Readings, settings: Settings) -> Prepared:
    return prepare(
        readings,
        covariates=settings.covariates,
        calendar=settings.calendar,
        cleaning=settings.cleaning,
        split=settings.split,
        filter=settings.filter,
    )
