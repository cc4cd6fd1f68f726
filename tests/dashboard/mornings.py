"""Briefings of made-up mornings, with no pipeline and no registry, and a reader of the pages."""

import html
import re
from dataclasses import replace
from unittest.mock import patch

import pandas as pd

from swarmcast.units import LoadUnit
from swarmcast_pipelines.operations import briefing
from swarmcast_pipelines.project import Project, ProjectError
from swarmcast_pipelines.settings.params import Settings
from swarmcast_serving.issued import record
from tests import made_up, marked_up
from tests.serving.requests import VERSION

MW = LoadUnit(symbol="MW")


def issue(trained, issued_at, *, table=None, unit=MW, **options):
    table = trained.table if table is None else table
    return replace(trained.forecaster.issue(table, table, issued_at=str(issued_at), **options), unit=unit)


def brief(trained, folder, issued_at, *, earlier_days=0, table=None, backtest=None, morning=None, **options):
    """The briefing of a morning after so many others. The incumbent is the load plus 50."""
    project, table = Project(folder), trained.table if table is None else table
    project.settings = Settings(name="grid", incumbent="vendor")
    for moment in pd.date_range(end=issued_at, periods=earlier_days + 1):
        forecast = issue(trained, moment.isoformat(), table=table, **options)
        record(project.issued, VERSION, forecast)
    readings = made_up.readings(table.assign(vendor=table["load"] + 50), str(trained.forecaster.needs.resolution))
    readings = readings.arrived_by(forecast.issue_time, ())
    registry = {"side_effect": ProjectError("No registry.")} if backtest is None else {"return_value": backtest}
    with patch.object(briefing, "_backtest_forecasts", **registry):
        others = {"health": None, "changes": (), "problems": ()} | (morning or {})
        return briefing.make_briefing(project, VERSION, trained.forecaster, forecast, readings, **others)


def brief_with_markup(trained, folder):
    """Every text that a user can name is markup."""
    table = trained.table.assign(series=trained.table["series"].replace("solar <b>", marked_up.SERIES))
    made = brief(
        trained,
        folder,
        "2023-06-15T00:00",
        earlier_days=3,
        table=table,
        new_series=True,
        total=True,
        unit=LoadUnit(symbol="<i class=intruder>"),
        morning={"problems": [f"`{marked_up.COLUMN}` is absent."]},
    )
    views = tuple(
        view.model_copy(update={"weather": (view.weather[0].model_copy(update={"name": marked_up.COLUMN}),)})
        for view in made.views
    )
    morning = made.morning.model_copy(update={"project": marked_up.COLUMN, "incumbent": marked_up.COLUMN})
    return made.model_copy(update={"views": views, "morning": morning})


def words(page):
    """The text of a page, on one line."""
    body = re.sub(r"<(style|script)>.*?</\1>|<div[^>]* hidden>.*?</div>", "", page, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())
