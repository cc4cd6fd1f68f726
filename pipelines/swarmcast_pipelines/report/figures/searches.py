"""The searches by generation, and errors against hyperparameters."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go

from swarmcast.evaluation.plots import FORECAST, SEARCHES
from swarmcast_pipelines.report.analysis.searches import HyperparameterImportance
from swarmcast_pipelines.report.figures.style import as_label, figure


def generations_figure(generations: pd.DataFrame, objective: str) -> go.Figure:
    chart = figure(
        320,
        x={"title": {"text": "generation"}, "type": "category", "nticks": 20},
        y={"title": {"text": f"validation {objective}"}},
    )
    for number, (search, rows) in enumerate(generations.groupby("search", sort=False)):
        colour, name = SEARCHES[number % len(SEARCHES)], as_label(search)
        for column, dash, symbol in (("best", "solid", "circle"), ("mean", "dot", "circle-open")):
            chart.add_scatter(
                x=list(rows["generation"]),
                y=rows[column],
                name=f"{name} {column}",
                mode="lines+markers",
                line={"color": colour, "dash": dash, "width": 1.7},
                marker={"symbol": symbol, "size": 7},
            )
    return chart


def importance_figure(importance: HyperparameterImportance) -> go.Figure:
    values = importance.values
    axis: dict[str, Any] = {"type": "linear", "tickformat": "~g"}
    if not importance.is_numeric:
        values, axis = [as_label(value) for value in values], {"type": "category"}
    elif len(set(values)) <= 4:
        axis["tickvals"] = sorted(set(values))
    elif 0 < 8 * min(values) < max(values):
        axis = {"type": "log", "dtick": "D2" if max(values) < 1000 * min(values) else "1", "tickformat": "~g"}
    chart = figure(170, x=axis, hovermode="closest")
    marker = {"color": FORECAST, "size": 6, "opacity": 0.6}
    hover = "%{x}: %{y}<extra></extra>"
    chart.add_scatter(x=list(values), y=list(importance.errors), mode="markers", marker=marker, hovertemplate=hover)
    return chart
