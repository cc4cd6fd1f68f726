"""Data Docs of readings whose names would be markup, if a page took them as they are."""

import pandas as pd

from swarmcast.data.panel import Covariates
from swarmcast_pipelines.settings.params import Checks
from swarmcast_pipelines.validation.checkpoint import run_checks
from tests import made_up

COLUMN, ABSENT_COLUMN, SERIES = (
    f"<img class=intruder src=x onerror=\"document.title='ran'\"> {role} &amp; $column $$"
    for role in ("column", "absent", "series")
)


def write_data_docs(folder):
    """The pages of the suite `readings`: its expectations, and its results, in which a repeated row names SERIES."""
    table = made_up.table("2023-01-01", "2023-03-15").rename(columns={"temperature": COLUMN}).assign(series=SERIES)
    readings = made_up.readings(pd.concat([table[:5], table[4:]], ignore_index=True))
    run_checks(readings, Covariates(known=[COLUMN, ABSENT_COLUMN]), Checks(), folder)
    return folder / "expectations/readings.html", next(folder.glob("validations/readings/**/*.html"))
