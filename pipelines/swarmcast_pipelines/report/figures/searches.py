"""The population and the searches by generation, and fitness against hyperparameters."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go

from swarmcast.evaluation.plots import FORECAST, INK, MEMBERS, SEARCHES
from swarmcast_pipelines.plain_words import shown
from swarmcast_pipelines.report.analysis.searches import HyperparameterImportance, Population
from swarmcast_pipelines.report.figures.style import as_label, figure, titled

SYMBOLS = {"network": "circle", "trees": "triangle-up", "linear": "square", "kernel": "diamond"}


def population_figure(population: Population, label: str) -> go.Figure:
    generations = list(population.best)
    ends = [generations[0] - 0.5, generations[-1] + 0.5]
    chart = figure(
        400,
        x={**titled("generation"), "range": ends, "dtick": -(-len(generations) // 20), "zeroline": False},
        y={**titled(label), "range": population.limits},
        hovermode="closest",
    )
    if population.default is not None:
        line = {"color": INK, "dash": "dash", "width": 1.2}
        chart.add_scatter(x=ends, y=[population.default] * 2, name="the defaults", mode="lines", line=line)
    best, line = list(population.best.values()), {"color": INK, "width": 1.7, "shape": "hv"}
    edges = [generation - 0.5 for generation in generations] + ends[1:]
    chart.add_scatter(x=edges, y=best + best[-1:], name="best so far", mode="lines", line=line, hoverinfo="y+name")
    for (kind, state), dots in population.dots.groupby(["kind", "state"]):
        is_pruned = state == "pruned"
        symbol = SYMBOLS[str(kind)] + "-open" * is_pruned
        chart.add_scatter(
            x=dots["position"],
            y=dots["fitness"],
            text=[each.name + (", the defaults" if each.is_default else "") for each in dots["result"]],
            name=f"{kind}, pruned" if is_pruned else kind,
            mode="markers",
            marker={"color": MEMBERS[str(kind)], "size": 8, "symbol": symbol, "line": {"width": 1.6 * is_pruned}},
            hovertemplate="%{text}: %{y}",
        )
    return chart


def generations_figure(generations: pd.DataFrame, label: str) -> go.Figure:
    chart = figure(
        280,
        x={**titled("generation"), "type": "category", "nticks": 20},
        y=titled(label),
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


def importance_figure(importance: HyperparameterImportance, label: str) -> go.Figure:
    values = importance.values
    axis: dict[str, Any] = {"type": "linear", "tickformat": "~g"}
    if not importance.is_numeric:
        values = [as_label(shown(value)) for value in values]
        # Shorter ones first, which puts whole numbers in order.
        axis = {"type": "category", "categoryarray": sorted(set(values), key=lambda label: (len(label), label))}
    elif len(set(values)) <= 4:
        axis["tickvals"] = sorted(set(values))
    elif 0 < 8 * min(values) < max(values):
        axis = {"type": "log", "dtick": "D2" if max(values) < 1000 * min(values) else "1", "tickformat": "~g"}
    chart = figure(170, x=axis, y=titled(label), hovermode="closest")
    marker = {"color": FORECAST, "size": 6, "opacity": 0.6}
    hover = "%{x}: %{y}<extra></extra>"
    chart.add_scatter(x=list(values), y=list(importance.fitnesses), mode="markers", marker=marker, hovertemplate=hover)
    return chart
