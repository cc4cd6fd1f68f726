"""The main plots as small PNG files, which the MLflow UI shows with no network."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from swarmcast.evaluation.backtest import Backtest
from swarmcast.evaluation.plots import (
    FORECAST,
    INK,
    MEMBERS,
    QUIET,
    SEARCHES,
    STRIP,
    date_axis,
    draw_forecast,
    label_axis,
    style_axes,
)
from swarmcast.units import LoadUnit
from swarmcast_pipelines.report.analysis.errors import ErrorAnalysis, dwarfs_model
from swarmcast_pipelines.report.analysis.members import MemberCurves
from swarmcast_pipelines.report.analysis.searches import (
    Population,
    by_generation,
    fitness_label,
    fitness_unit,
    objective_of,
)
from swarmcast_pipelines.settings.results import SearchResult
from swarmcast_pipelines.wording import display_name

MAX_LABELS = 12
MARKERS = {"network": "o", "trees": "^", "linear": "s", "kernel": "D"}


def draw_finalist(errors: ErrorAnalysis, folder: Path) -> None:
    folder.mkdir(parents=True)
    _save(_forecast(errors, folder.name), folder / "forecast.png")
    if breakdowns := errors.breakdowns():
        _save(_breakdowns(breakdowns, folder.name, errors.backtest), folder / "errors.png")


def draw_members(members: pd.DataFrame, errors: ErrorAnalysis, folder: Path) -> None:
    """Into the folder of `draw_finalist`, unless the backtest made no update. `members` is that of its record."""
    if (curves := MemberCurves.of(members, errors)) is None:
        return
    rounds = "days" if errors.backtest.schedule.is_daily else "rounds"
    smoothing = f", as moving means of {curves.window} {rounds}" if curves.window > 1 else ""
    figure, panels = _figure(f"{folder.name}: the members' MAE (left) and weight (right){smoothing}", 2)
    for axes, table in zip(panels, (curves.mae, curves.weight), strict=True):
        for kind in table.columns:
            marker = "o" if len(table) == 1 else ""
            axes.plot(table[kind], color=MEMBERS.get(kind, INK), marker=marker, lw=1.3, label=display_name(kind))
        date_axis(axes)
    panels[0].set_ylim(bottom=0)
    label_axis(panels[0], errors.backtest.unit.label("MAE"))
    panels[1].yaxis.set_major_formatter(PercentFormatter(1))
    _add_legend(figure, panels[0].get_legend_handles_labels()[0])
    _save(figure, folder / "members.png")


def draw_searches(searches: Mapping[str, SearchResult], path: Path, unit: LoadUnit) -> None:
    figure, panels = _figure(f"Fitness by generation: the {fitness_label(searches)}", min(len(searches), 2))
    _population(panels[0], Population.of(searches))
    _add_legend(figure, panels[0].get_legend_handles_labels()[0])
    if len(searches) > 1:
        for number, (search, rows) in enumerate(by_generation(searches).groupby("search", sort=False)):
            colour = SEARCHES[number % len(SEARCHES)]
            panels[1].plot(rows["generation"], rows["best"], "o-", color=colour, label=search)
            panels[1].plot(rows["generation"], rows["mean"], "o:", color=colour, fillstyle="none")
        panels[1].set_xlabel("each search's best so far, and its mean (dotted)")
        panels[1].legend(frameon=False, fontsize=9, ncols=4, loc="lower right", bbox_to_anchor=(1, 1))
    for axes in panels:
        label_axis(axes, fitness_unit(searches, unit).label(objective_of(searches)))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    _save(figure, path)


def _population(axes: Axes, population: Population) -> None:
    if population.default is not None:
        axes.axhline(population.default, color=INK, ls="--", lw=1, label="the defaults")
    edges = np.arange(min(population.best), max(population.best) + 2) - 0.5
    axes.stairs(list(population.best.values()), edges, baseline=None, color=INK, lw=1.5, label="best so far")
    for (kind, state), dots in population.dots.groupby(["kind", "state"]):
        fill, label = ("none", "pruned") if state == "pruned" else ("full", kind)
        style = {"color": MEMBERS[str(kind)], "fillstyle": fill, "label": label, "ms": 5}
        axes.plot(dots["position"], dots["fitness"], MARKERS[str(kind)], **style)  # type: ignore[arg-type]
    axes.set_ylim(population.limits)
    axes.set_xlabel("the candidates" + (f" ({population.not_drawn:,} not in view)" if population.not_drawn else ""))


def _forecast(errors: ErrorAnalysis, finalist: str) -> Figure:
    backtest = errors.backtest
    series = backtest.largest_series()
    steps = backtest.last_stretch(backtest.curve(series))
    # Only Latin letters are sure to be in the font, and the report names every series in full.
    which = "" if not series else f", {series[:40]}" if series.isascii() else ", the largest series"
    figure, (axes,) = _figure(f"{finalist}: the end of the test period{which}", 1)
    draw_forecast(axes, steps, backtest.task.interval_bounds)
    label_axis(axes, backtest.unit.label("load"))
    _add_legend(figure, axes.get_legend_handles_labels()[0])
    return figure


def _breakdowns(tables: Mapping[str, pd.DataFrame], finalist: str, backtest: Backtest) -> Figure:
    figure, panels = _figure(f"{finalist}: MAE over the test period", len(tables))
    for axes, (title, table) in zip(panels, tables.items(), strict=True):
        places = np.arange(len(table))
        bars = axes.bar(places, table["mae"], width=0.7, color=FORECAST, label=finalist)
        of_naive = _strip_above(axes, table["naive_mae"].max(), backtest.unit) if dwarfs_model(table) else axes
        (dots,) = of_naive.plot(
            places, table["naive_mae"], "D", color=QUIET, ms=3.5, label=display_name(backtest.best_naive)
        )
        labelled = range(0, len(table), -(-len(table) // MAX_LABELS))
        axes.set_xticks(labelled, [str(table.index[place]) for place in labelled])
        axes.set_xlabel(title)
        label_axis(axes, backtest.unit.label("MAE"))
    _add_legend(figure, [bars, dots])
    return figure


def _strip_above(axes: Axes, highest: float, unit: LoadUnit) -> Axes:
    """Takes the top of the axes' room, for a scale of its own."""
    left, bottom, width, height = axes.get_position().bounds
    axes.set_position((left, bottom, width, 0.68 * height))
    strip = axes.inset_axes((0, 1.12, 1, 0.35), sharex=axes, facecolor=STRIP, ylim=(0, 1.15 * highest))
    style_axes(strip)
    strip.yaxis.set_major_locator(MaxNLocator(2))
    strip.spines["bottom"].set_visible(False)
    strip.tick_params(labelbottom=False, colors=QUIET)
    label_axis(strip, unit.label("naive").replace(" ", "\n", 1))
    return strip


def _figure(title: str, panel_count: int) -> tuple[Figure, list[Axes]]:
    """With fixed margins, because fitting them takes as long as drawing."""
    columns, rows = min(panel_count, 2), (panel_count + 1) // 2
    height = 1.2 + 2.5 * rows
    figure = Figure(figsize=(11, height), dpi=90)
    figure.subplots_adjust(left=0.08, right=0.98, top=1 - 0.7 / height, bottom=0.55 / height, hspace=0.3, wspace=0.18)
    figure.text(0.08, 1 - 0.28 / height, title, weight="bold", color=INK, parse_math=False)
    panels = [figure.add_subplot(rows, columns, number + 1) for number in range(panel_count)]
    for axes in panels:
        style_axes(axes)
    return figure, panels


def _save(figure: Figure, path: Path) -> None:
    with warnings.catch_warnings():
        # A unit may be in a script that the font lacks. The report gives it in full.
        warnings.filterwarnings("ignore", message="Glyph .* missing from font")
        figure.savefig(path)


def _add_legend(figure: Figure, handles: Sequence[Any]) -> None:
    anchor = (0.073, 1 - 0.33 / figure.get_figheight())
    figure.legend(handles=handles, loc="upper left", bbox_to_anchor=anchor, ncols=8, frameon=False, fontsize=9)
