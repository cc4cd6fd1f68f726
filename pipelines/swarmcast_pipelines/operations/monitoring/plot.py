"""The champion's health as one figure."""

import warnings
from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from swarmcast.manifest import Manifest
from swarmcast.zones import to_wall
from swarmcast_pipelines.operations.monitoring.health import Health, HealthCheck
from swarmcast_pipelines.operations.monitoring.summary import headline

BLUE, RED, GREY, INK = "#1f77b4", "#c0392b", "#8a8f98", "#222222"
STYLE: dict[Any, Any] = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "date.converter": "concise",
    "legend.frameon": False,
    # A name with dollar signs is a name, and not a formula.
    "text.parse_math": False,
}
LEGEND = {"loc": "upper left", "bbox_to_anchor": (1, 1)}


def draw(health_check: HealthCheck, manifest: Manifest, path: Path) -> None:
    health, scored = health_check.health, health_check.scored
    heights = [*((3, 2) if len(scored) else ()), 0.8 + 0.25 * len(health.drift)]
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        # A name may be in a script that the font lacks. The summary gives it in full.
        warnings.filterwarnings("ignore", message="Glyph .* missing from font")
        figure = Figure(figsize=(11, 0.7 + sum(heights)), layout="constrained")
        figure.suptitle(f"Version {health.champion.version}: {headline(health)}", color=RED if health.retrain else INK)
        *over_time, drift = figure.subplots(len(heights), height_ratios=heights, squeeze=False)[:, 0]
        if over_time:
            over_time[1].sharex(over_time[0])
            _forecasts(over_time[0], health_check, manifest)
            _daily_errors(over_time[1], health_check)
            over_time[0].set_ylabel(manifest.unit.label("load"))
            over_time[1].set_ylabel(manifest.unit.label("error"))
        _drift(drift, health)
        figure.savefig(path, dpi=100)


def _forecasts(axes: Axes, health_check: HealthCheck, manifest: Manifest) -> None:
    accuracy, scored, clock = health_check.health.accuracy, health_check.scored, manifest.preparation.clock
    series = accuracy.series[0].series if accuracy else scored["series"].iloc[0]
    rows = scored[scored["series"] == series].drop_duplicates("time", keep="last").set_index("time")
    # On the full grid, a day without a forecast is a gap and not a straight line.
    grid = clock.grid(rows.index[0], 0, clock.steps_in(rows.index[-1] - rows.index[0]) + 1)
    rows, times = rows.reindex(grid), to_wall(grid, clock.timezone)
    low, high = manifest.task.interval_bounds
    if low != high and {low, high} <= set(rows):
        axes.fill_between(times, rows[low], rows[high], color=BLUE, alpha=0.2, linewidth=0, label=f"{low} to {high}")
    marker = "." if len(grid) < 50 or rows["actual"].isna().mean() > 0.5 else ""
    for name, colour in (("forecast", BLUE), ("actual", INK)):
        axes.plot(times, rows[name], color=colour, linewidth=1.1, marker=marker, label=name)
    axes.set_title(f"Issued forecasts{series and f' of {series}'}")
    axes.legend(**LEGEND)


def _daily_errors(axes: Axes, health_check: HealthCheck) -> None:
    scored, accuracy = health_check.scored, health_check.health.accuracy
    error = scored["forecast"] - scored["actual"]
    mae, bias = error.abs().groupby(scored["day"]).mean(), error.groupby(scored["day"]).mean()
    noon = pd.DatetimeIndex(mae.index) + pd.Timedelta(hours=12)
    is_late = (scored["late"].groupby(scored["day"]).mean() > 0.5).to_numpy()
    for days, colour, label in ((~is_late, BLUE, "MAE"), (is_late, GREY, "MAE, from late readings")):
        if days.any():
            axes.bar(noon[days], mae[days], color=colour, alpha=0.6, label=label)
    axes.plot(noon, bias, "o", color=INK, markersize=4, label="bias")
    axes.axhline(0, color=INK, linewidth=0.6)
    if accuracy:
        axes.axhline(accuracy.mae.backtest, color=BLUE, linestyle="--", label="backtest MAE")
        axes.axhline(accuracy.mae.limit, color=RED, linestyle=":", label="MAE limit for the period")
    axes.set_title("Error by day")
    axes.legend(**LEGEND)


def _drift(axes: Axes, health: Health) -> None:
    shares, colours = [100 * each.counted for each in health.drift], [RED if d.alarm else BLUE for d in health.drift]
    axes.bar_label(axes.barh([each.label for each in health.drift], shares, color=colours), fmt=" %.0f%%")
    for each in health.drift[:1]:
        axes.axvline(100 * each.limit, color=RED, linestyle=":", label="limit")
        axes.legend(**LEGEND)
    axes.set(xlim=(0, 106), title="Latest inputs outside the historical range, %")
    axes.invert_yaxis()
