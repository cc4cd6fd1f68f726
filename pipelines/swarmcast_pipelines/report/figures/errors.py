"""Errors by group, over time and by series."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from swarmcast.evaluation.metrics import SeriesScores
from swarmcast.evaluation.plots import ACCENT, FORECAST, NAIVE
from swarmcast_pipelines.report.figures.style import as_label, figure
from swarmcast_pipelines.settings.results import LeadScores
from swarmcast_pipelines.wording import display_name

MAX_DOTS = 5000
MAX_MARKED_LEADS = 24


def breakdown_figure(table: pd.DataFrame, naive: str) -> go.Figure:
    groups = list(table.index)
    axis = {"type": "category", "nticks": 13, "tickangle": 0}
    chart = figure(220, x=axis, showlegend=False, bargap=0.25, bargroupgap=0.05)
    chart.add_bar(x=groups, y=table["mae"], name="MAE", marker_color=FORECAST)
    chart.add_bar(x=groups, y=table["naive_mae"], name=f"MAE of {display_name(naive)}", marker_color=NAIVE)
    dots = {"color": ACCENT, "size": 8, "line": {"color": "white", "width": 1}}
    chart.add_scatter(x=groups, y=table["bias"], name="bias", mode="markers", marker=dots)
    return chart


def over_time_figure(table: pd.DataFrame, naive: str) -> go.Figure:
    chart = figure(220, x={"type": "date"}, y={"rangemode": "tozero"}, showlegend=False)
    times = pd.DatetimeIndex(table.index).strftime("%Y-%m-%d")
    for column, name, colour in (("naive_mae", f"MAE of {display_name(naive)}", NAIVE), ("mae", "MAE", FORECAST)):
        chart.add_scatter(x=times, y=table[column], name=name, line={"color": colour, "width": 1.4})
    return chart


def lead_figure(leads: Sequence[LeadScores]) -> go.Figure:
    are_few = len(leads) <= MAX_MARKED_LEADS
    chart = figure(220, x={"dtick": 1} if are_few else {}, y={"rangemode": "tozero"}, showlegend=False)
    for errors, name, colour in (
        ([each.naive_mae for each in leads], "MAE of the best naive forecast", NAIVE),
        ([each.test.mae for each in leads], "MAE", FORECAST),
    ):
        mode = "lines+markers" if are_few else "lines"
        chart.add_scatter(x=[each.lead for each in leads], y=errors, name=name, mode=mode, line={"color": colour})
    return chart


def series_figure(scored: Sequence[SeriesScores]) -> go.Figure:
    """Skill against size. Of very many series, an even sample."""
    shown = [each for each in scored if each.test.skill is not None and each.test.nmae]
    shown = shown[:: len(shown) // MAX_DOTS + 1]
    skills = np.array([each.test.skill for each in shown], dtype=np.float32)
    sizes = np.array([100 * each.test.mae / (each.test.nmae or 1) for each in shown], dtype=np.float32)
    wide = len(shown) and sizes.max() > 20 * sizes.min()
    chart = figure(
        280,
        x={"title": {"text": "mean absolute load"}, "type": "log" if wide else "linear", "showgrid": True},
        y={"title": {"text": "skill (reduction in MAE)"}, "tickformat": ".0%", "rangemode": "tozero"},
        hovermode="closest",
    )
    chart.add_scatter(
        x=sizes,
        y=skills,
        text=[as_label(each.name) for each in shown],
        mode="markers",
        marker={"color": [FORECAST if each > 0 else ACCENT for each in skills], "size": 8, "opacity": 0.7},
        hovertemplate="%{text}: skill %{y:.0%}<extra></extra>",
    )
    return chart
