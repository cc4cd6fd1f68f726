"""The main plots as small PNG files, which the MLflow UI shows with no network."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from swarmcast_pipelines.report.analysis.curves import band_edges, curve, largest_series, last_stretch
from swarmcast_pipelines.report.analysis.errors import Errors
from swarmcast_pipelines.report.analysis.searches import by_generation, objective_of
from swarmcast_pipelines.report.palette import BAND_OPACITY, FORECAST, GRID, INK, SEARCHES
from swarmcast_pipelines.results import SearchResult
from swarmcast_pipelines.wording import spoken

MAX_LABELS = 12


def draw_finalist(errors: Errors, folder: Path) -> None:
    folder.mkdir(parents=True)
    _forecast(errors, folder.name).savefig(folder / "forecast.png")
    if breakdowns := errors.breakdowns():
        _breakdowns(breakdowns, folder.name, errors.tested.best_naive).savefig(folder / "errors.png")


def draw_searches(searches: Mapping[str, SearchResult], path: Path) -> None:
    figure, (axes,) = _figure(f"Validation {objective_of(searches)} by generation", 1)
    for number, (search, own) in enumerate(by_generation(searches).groupby("search", sort=False)):
        colour = SEARCHES[number % len(SEARCHES)]
        axes.plot(own["generation"], own["best"], "o-", color=colour, label=f"{search} best")
        axes.plot(own["generation"], own["mean"], "o:", color=colour, fillstyle="none", label=f"{search} mean")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _add_legend(figure, axes)
    figure.savefig(path)


def _forecast(errors: Errors, finalist: str) -> Figure:
    tested = errors.tested
    series = largest_series(tested)
    steps = last_stretch(tested, curve(tested, series))
    # The font has Latin letters only for sure, and the report names every series in full.
    which = "" if not series else f", {series[:40]}" if series.isascii() else ", the largest series"
    figure, (axes,) = _figure(f"{finalist}: the end of the test period{which}", 1)
    times = steps.index.to_numpy()
    axes.plot(times, steps["actual"], color=INK, linewidth=1, label="actual", zorder=3)
    axes.plot(times, steps["forecast"], color=FORECAST, linewidth=1.3, label="forecast")
    if tested.task.band:
        label = " to ".join(band_edges(tested))
        axes.fill_between(times, steps["low"], steps["high"], color=FORECAST, alpha=BAND_OPACITY, lw=0, label=label)
    locator = AutoDateLocator(minticks=3, maxticks=9)  # type: ignore[no-untyped-call]
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    _add_legend(figure, axes)
    return figure


def _breakdowns(tables: Mapping[str, pd.DataFrame], finalist: str, naive: str) -> Figure:
    figure, panels = _figure(f"{finalist}: MAE over the test period", len(tables))
    for axes, (title, table) in zip(panels, tables.items(), strict=True):
        edges = np.arange(len(table) + 1) - 0.5
        axes.stairs(table["naive_mae"], edges, baseline=None, color=INK, zorder=3, label=spoken(naive))
        axes.stairs(table["mae"], edges, fill=True, color=FORECAST, alpha=0.6, label=finalist)
        labelled = range(0, len(table), -(-len(table) // MAX_LABELS))
        axes.set_xticks(labelled, [str(table.index[place]) for place in labelled])
        axes.set_xlabel(title)
    _add_legend(figure, panels[0])
    return figure


def _figure(title: str, panel_count: int) -> tuple[Figure, list[Axes]]:
    """With fixed margins, because fitting them takes as long as drawing."""
    columns, rows = min(panel_count, 2), (panel_count + 1) // 2
    height = 1.2 + 2.5 * rows
    figure = Figure(figsize=(11, height), dpi=90)
    figure.subplots_adjust(left=0.07, right=0.98, top=1 - 0.7 / height, bottom=0.55 / height, hspace=0.3, wspace=0.15)
    figure.text(0.07, 1 - 0.28 / height, title, weight="bold", color=INK, parse_math=False)
    panels = [figure.add_subplot(rows, columns, number + 1) for number in range(panel_count)]
    for axes in panels:
        axes.spines[["top", "right", "left"]].set_visible(False)
        axes.yaxis.set_major_locator(MaxNLocator(4))
        axes.grid(axis="y", color=GRID)
        axes.set_axisbelow(True)
        axes.tick_params(length=0, labelsize=9)
    return figure, panels


def _add_legend(figure: Figure, axes: Axes) -> None:
    anchor = (0.063, 1 - 0.33 / figure.get_figheight())
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, loc="upper left", bbox_to_anchor=anchor, ncols=8, frameon=False, fontsize=9)
