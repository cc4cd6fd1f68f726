"""Fills the report's template."""

from collections.abc import Mapping

import jinja2
import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from swarmcast.preparing.panel import series_column
from swarmcast.preparing.prepared import Prepared
from swarmcast.tasks import Task
from swarmcast_pipelines.report.plots import forecast_figure, search_figure
from swarmcast_pipelines.results import Metrics, SearchResult
from swarmcast_pipelines.wording import against_naive, number, spoken


def render_report(
    metrics: Metrics, backtest: pd.DataFrame, searches: Mapping[str, SearchResult], prepared: Prepared, task: Task
) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("swarmcast_pipelines.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= {"number": number, "spoken": spoken}
    naive, series = metrics.best_baseline, series_column(backtest)
    return environment.get_template("report.html.jinja").render(
        verdict=against_naive(metrics.test.mae, naive, metrics.baselines[naive].test.mae),
        metrics=metrics,
        task=task,
        periods={name: period.show(prepared.panel.clock) for name, period in prepared.periods},
        known_covariates=prepared.preparation.covariates.known,
        status_counts=prepared.status_counts(),
        shown_series=series.iloc[0],
        series_count=series.nunique(),
        plotly=get_plotlyjs(),
        forecast_figure=_as_html(forecast_figure(backtest[series == series.iloc[0]], task), "forecast"),
        search_figure=_as_html(search_figure(searches), "searches"),
    )


def _as_html(figure: go.Figure, name: str) -> str:
    return str(
        figure.to_html(
            full_html=False,
            include_plotlyjs=False,
            div_id=name,
            config={"displaylogo": False, "showSendToCloud": False},
        )
    )
