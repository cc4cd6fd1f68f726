"""Forecast against actual."""

from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from swarmcast.evaluation.backtest import Backtest
from swarmcast_pipelines.report.analysis.curves import band_edges, last_stretch
from swarmcast_pipelines.report.figures.style import figure
from swarmcast_pipelines.report.palette import BAND_OPACITY, FORECAST, INK, NAIVE
from swarmcast_pipelines.wording import spoken

HOUR = timedelta(hours=1)


def forecast_figure(tested: Backtest, steps: pd.DataFrame) -> go.Figure:
    """Opens on the last stretch, with a slider over all of `steps`."""
    first_view = last_stretch(tested, steps).index
    slider = {"visible": True, "thickness": 0.1, "yaxis": {"rangemode": "auto"}}
    drawn = figure(
        440,
        x={"type": "date", "rangeslider": slider, "range": [first_view[0], first_view[-1]]},
        y={"title": {"text": "load"}, "fixedrange": False},
    )
    _add_curves(drawn, tested, steps, naive="legendonly")
    return drawn


def day_figure(tested: Backtest, steps: pd.DataFrame) -> go.Figure:
    drawn = figure(180, x={"type": "date", "tickformat": "%H:%M", "nticks": 5}, showlegend=False)
    _add_curves(drawn, tested, steps, naive=True)
    return drawn


def _add_curves(drawn: go.Figure, tested: Backtest, steps: pd.DataFrame, *, naive: bool | str) -> None:
    times: dict[str, Any] = {"x": steps.index}
    step = tested.clock.resolution.length
    if not HOUR % step:
        # A start and a step, in place of a time for each value, halve the file. A repeated hour is drawn once.
        steps = steps[~steps.index.duplicated()].sort_index().asfreq(f"{step.seconds}s")
        times = {"x0": steps.index[0], "dx": 1000 * step.total_seconds()}

    def add(column: str, name: str, **style: Any) -> None:
        mode = "lines" if len(steps) > 1 else "markers"
        drawn.add_scatter(y=steps[column].to_numpy(np.float32), name=name, mode=mode, **times, **style)

    if tested.task.band:
        low, high = band_edges(tested)
        edge = {"line": {"width": 0, "color": FORECAST}, "legendgroup": "band"}
        shade = f"rgba{(*bytes.fromhex(FORECAST[1:]), BAND_OPACITY)}"
        add("low", low, showlegend=False, **edge)
        hover = f"{high} : %{{y}}<extra></extra>"
        add("high", f"{low} to {high}", fill="tonexty", fillcolor=shade, hovertemplate=hover, legendrank=3, **edge)
    add("naive", spoken(tested.best_naive), line={"color": NAIVE, "width": 1.3}, visible=naive, legendrank=4)
    add("forecast", "forecast", line={"color": FORECAST, "width": 1.7}, legendrank=2)
    add("actual", "actual", line={"color": INK, "width": 1.2}, legendrank=1)
