"""Draws forecasts with Matplotlib. The colours are those of every plot, and stay apart for the colour-blind."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from swarmcast.units import LoadUnit

INK = "#1c2430"
FORECAST = "#1769c2"
INTERVAL_OPACITY = 0.18
NAIVE = "#a9b1bc"
QUIET = "#6b7480"
STRIP = "#f3f5f7"
ACCENT = "#d9730d"
GRID = "#e9ecf0"
SEARCHES = (FORECAST, ACCENT, "#12917a", "#9256b8", QUIET)
MEMBERS = {
    "network": "#7fb2e5",
    "updated_network": FORECAST,
    "trees": "#12917a",
    "linear": ACCENT,
    "kernel": "#c9457a",
    "incumbent": "#9256b8",
    "chronos2": "#8c6d31",
}


def forecast_figure(curve: pd.DataFrame, bounds: tuple[str, str], *, title: str, unit: LoadUnit) -> Figure:
    """It is one of pyplot's figures, so that `pyplot.show()` shows it in a script."""
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=(11, 4), layout="constrained", FigureClass=_ShownOnce)
    axes = figure.add_subplot()
    style_axes(axes)
    label_axis(axes, unit.label("load"))
    draw_forecast(axes, curve, bounds)
    axes.set_title(title, loc="left", color=INK, parse_math=False)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)
    return figure


def draw_forecast(axes: Axes, curve: pd.DataFrame, bounds: tuple[str, str]) -> None:
    """`curve` comes from `Backtest.curve`, and `bounds` names the ends of its interval."""
    times = curve.index.to_numpy()
    axes.plot(times, curve["actual"], color=INK, linewidth=1, label="actual", zorder=3)
    axes.plot(times, curve["forecast"], color=FORECAST, linewidth=1.3, label="forecast")
    if "low" in curve:
        label = " to ".join(bounds)
        axes.fill_between(times, curve["low"], curve["high"], color=FORECAST, alpha=INTERVAL_OPACITY, lw=0, label=label)
    date_axis(axes)


def date_axis(axes: Axes) -> None:
    # With a margin, a plot that ends on New Year's Eve would be labelled with the next year.
    axes.margins(x=0)
    locator = AutoDateLocator(minticks=3, maxticks=9)  # type: ignore[no-untyped-call]
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]


def label_axis(axes: Axes, text: str) -> None:
    """A unit with dollar signs is text, and not a formula."""
    axes.set_ylabel(text, fontsize=9, parse_math=False)


def style_axes(axes: Axes) -> None:
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.yaxis.set_major_locator(MaxNLocator(4))
    axes.grid(axis="y", color=GRID)
    axes.set_axisbelow(True)
    axes.tick_params(length=0, labelsize=9)


class _ShownOnce(Figure):
    def _repr_mimebundle_(self, **_: object) -> dict[str, object]:
        """A notebook shows a cell's value, and then each figure that is still open, which would be this one again."""
        from matplotlib import pyplot

        pyplot.close(self)
        return {}
