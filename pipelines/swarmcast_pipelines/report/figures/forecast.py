"""Forecast against actual."""

from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from swarmcast.evaluation.backtest import Backtest
from swarmcast.evaluation.plots import FORECAST, INK, INTERVAL_OPACITY, NAIVE
from swarmcast_pipelines.report.figures.style import figure, titled
from swarmcast_pipelines.wording import display_name

HOUR = timedelta(hours=1)


def forecast_figure(backtest: Backtest, steps: pd.DataFrame) -> go.Figure:
    """Opens on the last stretch, with a slider over all of `steps`."""
    first_view = backtest.last_stretch(steps).index
    slider = {"visible": True, "thickness": 0.1, "yaxis": {"rangemode": "auto"}}
    chart = figure(
        440,
        x={"type": "date", "rangeslider": slider, "range": [first_view[0], first_view[-1]]},
        y={**titled(backtest.unit.label("load")), "fixedrange": False},
    )
    _add_curves(chart, backtest, steps, naive="legendonly")
    return chart


def day_figure(backtest: Backtest, steps: pd.DataFrame) -> go.Figure:
    chart = figure(
        180,
        x={"type": "date", "tickformat": "%H:%M", "nticks": 5},
        y=titled(backtest.unit.label("load")),
        showlegend=False,
    )
    _add_curves(chart, backtest, steps, naive=True)
    return chart


def _add_curves(chart: go.Figure, backtest: Backtest, steps: pd.DataFrame, *, naive: bool | str) -> None:
    times: dict[str, Any] = {"x": steps.index}
    step = backtest.clock.resolution.length
    if not HOUR % step:
        # A start and a step, in place of a time for each value, halve the file. A repeated hour is drawn once.
        steps = steps[~steps.index.duplicated()].sort_index().asfreq(f"{step.seconds}s")
        times = {"x0": steps.index[0], "dx": 1000 * step.total_seconds()}

    def add(column: str, name: str, **style: Any) -> None:
        mode = "lines" if len(steps) > 1 else "markers"
        chart.add_scatter(y=steps[column].to_numpy(np.float32), name=name, mode=mode, **times, **style)

    if backtest.task.interval_columns:
        low, high = backtest.task.interval_bounds
        edge = {"line": {"width": 0, "color": FORECAST}, "legendgroup": "interval"}
        shade = f"rgba{(*bytes.fromhex(FORECAST[1:]), INTERVAL_OPACITY)}"
        add("low", low, showlegend=False, **edge)
        hover = f"{high} : %{{y}}<extra></extra>"
        add(
            "high",
            f"prediction interval, {low} to {high}",
            fill="tonexty",
            fillcolor=shade,
            hovertemplate=hover,
            legendrank=3,
            **edge,
        )
    add("naive", display_name(backtest.best_naive), line={"color": NAIVE, "width": 1.3}, visible=naive, legendrank=4)
    add("forecast", "forecast", line={"color": FORECAST, "width": 1.7}, legendrank=2)
    add("actual", "actual", line={"color": INK, "width": 1.2}, legendrank=1)
