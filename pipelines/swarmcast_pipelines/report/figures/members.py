"""Each kind of member's error and weight over time."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go

from swarmcast.evaluation.plots import INK, MEMBERS
from swarmcast_pipelines.report.figures.style import figure
from swarmcast_pipelines.wording import display_name


def members_figure(curves: pd.DataFrame, **y_axis: Any) -> go.Figure:
    """`curves` is day by kind."""
    chart = figure(260, x={"type": "date"}, y={"rangemode": "tozero", **y_axis}, showlegend=True)
    days, mode = pd.DatetimeIndex(curves.index).strftime("%Y-%m-%d"), "lines" if len(curves) > 1 else "markers"
    for kind in curves.columns:
        line = {"color": MEMBERS.get(kind, INK), "width": 1.5 if kind in MEMBERS else 2.4}
        chart.add_scatter(x=days, y=curves[kind], name=display_name(kind), mode=mode, line=line)
    return chart
