"""Stops the run before anything is trained on unfit data."""

import json

from swarmcast.errors import DataError
from swarmcast.preparing import as_trained_on, match_incumbent
from swarmcast.reading.readings import Readings
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.validation.checkpoint import run_checks


def validate(project: Project) -> None:
    """Run the Great Expectations suite on the readings, and write its Data Docs."""
    readings = as_trained_on(Readings.load(project.readings), project.settings.task)
    match_incumbent(project.settings.incumbent, readings)
    with project.writing(project.data_docs) as folder:
        failures = run_checks(readings, project.settings.covariates, project.settings.checks, folder)
    details = (project.data_docs / "index.html").relative_to(project.root)
    if failures:
        lines = ["The readings in data/raw/ are not fit to train on:", *(f"- {failure}" for failure in failures)]
        raise DataError("\n".join([*lines, f"Details: {details}"]))
    # The same on every pass, so that loosening a check does not redo the later stages.
    with project.writing(project.validation) as path:
        path.write_text(json.dumps({"passed": True}) + "\n", encoding="utf-8")
    print(f"The readings pass every check. Details: {details}")
