"""The report's figures."""

from collections.abc import Mapping

import pandas as pd
import plotly.graph_objects as go

from swarmcast.tasks import Task
from swarmcast_pipelines.results import SearchResult

FIRST_VIEW_STEPS = 14 * 24
LAYOUT = {
    "template": "plotly_white",
    "margin": {"l": 60, "r": 20, "t": 30, "b": 40},
    "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom"},
    "hovermode": "x unified",
}


def forecast_figure(backtest: pd.DataFrame, task: Task) -> go.Figure:
    """`backtest` holds one series."""
    times = pd.DatetimeIndex(backtest["time"]).tz_localize(None)
    figure = go.Figure(layout={**LAYOUT, "height": 460, "yaxis_title": "load"})
    if band := list(task.band):
        low = band[0] if task.median > 0 else "forecast"
        high = band[-1] if task.median < len(band) else "forecast"
        figure.add_scatter(x=times, y=backtest[low], name=low, mode="lines", line={"width": 0}, showlegend=False)
        shaded = {"fill": "tonexty", "fillcolor": "rgba(31, 119, 180, 0.2)", "line": {"width": 0}}
        figure.add_scatter(x=times, y=backtest[high], name=f"{low} to {high}", mode="lines", **shaded)
    for name, colour in (("forecast", "#1f77b4"), ("actual", "#222222")):
        figure.add_scatter(x=times, y=backtest[name], name=name, mode="lines", line={"color": colour, "width": 1.3})
    figure.update_xaxes(rangeslider={"visible": True}, range=[times[-FIRST_VIEW_STEPS:][0], times[-1]])
    figure.update_yaxes(fixedrange=False)
    return figure


def search_figure(searches: Mapping[str, SearchResult]) -> go.Figure:
    figure = go.Figure(layout={**LAYOUT, "height": 320, "yaxis_title": "best validation MAE so far"})
    for sampler, result in searches.items():
        best = result.best_by_generation()
        figure.add_scatter(
            x=[str(generation) for generation in best], y=list(best.values()), name=sampler, mode="lines+markers"
        )
    figure.update_xaxes(title="generation", type="category")
    return figure
