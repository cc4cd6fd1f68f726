"""What all figures share."""

import html
from typing import Any

import plotly.graph_objects as go

from swarmcast.evaluation.plots import GRID, INK

AXIS = {"gridcolor": GRID, "zerolinecolor": "#c5cbd3", "automargin": True, "ticklabelstandoff": 4}


def figure(height: int, *, x: dict[str, Any] | None = None, y: dict[str, Any] | None = None, **more: Any) -> go.Figure:
    layout = {
        "template": {},
        "height": height,
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "margin": {"l": 10, "r": 12, "t": 8, "b": 10},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
        "hovermode": "x unified",
        "xaxis": AXIS | {"showgrid": False} | (x or {}),
        "yaxis": AXIS | {"hoverformat": ",.4~r", "exponentformat": "none", "separatethousands": True} | (y or {}),
    }
    return go.Figure(layout=layout | more)


def titled(*lines: str | None) -> dict[str, Any]:
    """An axis with this title, which may hold a user's unit."""
    return {"title": {"text": "<br>".join(map(as_label, filter(None, lines))), "standoff": 8, "font": {"size": 12}}}


def as_label(text: object) -> str:
    """Plotly reads tags and links in its labels."""
    return html.escape(str(text), quote=False)
