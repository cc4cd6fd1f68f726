"""From readings to prepared data."""

from swarmcast.data.leaks import describe
from swarmcast.preparing import prepare
from swarmcast.reading.readings import Readings
from swarmcast_pipelines.project import Project


def preprocess(project: Project) -> None:
    """Put the readings on a regular grid, mark what cannot be trusted, and split them by time."""
    prepared = prepare(Readings.load(project.readings), **project.settings.for_preparing())
    with project.writing(project.prepared) as folder:
        prepared.save(folder)
    print(
        "Steps:", ", ".join(f"{count:,} {name.replace('_', ' ')}" for name, count in prepared.status_counts().items())
    )
    for name, period in prepared.periods:
        print(f"{name.capitalize()}: {period.show(prepared.panel.clock)}")
    for used in prepared.runs_used():
        print(used.sentence(prepared.panel.clock))
    if prepared.preparation.leaks:
        print(describe(prepared.preparation.leaks))
