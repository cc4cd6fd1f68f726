"""A backtest's days: the energy, peak and peak time that were forecast, beside those that came."""

import numpy as np
import pandas as pd

from swarmcast.arrays import Flags
from swarmcast.daily import NO_TIME, DailyFigures, WholeDays, outer_quantiles
from swarmcast.data.panel import series_column
from swarmcast.evaluation.metrics import DailyScores
from swarmcast.intervals.daily_errors import FACTORS
from swarmcast.tasks import Task
from swarmcast.units import LoadUnit
from swarmcast.windows.windows import Windows
from swarmcast.zones import microseconds

MICROSECONDS_AN_HOUR = 3.6e9


def daily_figures(
    steps: pd.DataFrame, factors: pd.DataFrame, windows: Windows, unit: LoadUnit, lead_day: int = 1
) -> DailyFigures:
    """`steps` are a backtest's, and `factors` as its record has them."""
    clock, task = windows.panel.clock, windows.task
    codes, names = pd.factorize(series_column(steps))
    days = WholeDays.among(pd.DatetimeIndex(steps["time"]), clock, codes)
    wanted = pd.MultiIndex.from_arrays([pd.DatetimeIndex(days.days - (lead_day - 1)), names[codes[days.starts]]])
    own = factors.set_index(["day", "series"]).reindex(wanted)[list(FACTORS)].to_numpy(dtype=float)
    return DailyFigures.of(days, steps[task.quantile_columns].to_numpy(), steps["mean"].to_numpy(), own, task, unit)


def beside_actual(figures: DailyFigures, steps: pd.DataFrame, unit: LoadUnit) -> pd.DataFrame:
    """A day that lacks a trusted reading has no actual figures, since its energy and its peak are not known."""
    days, times, load = figures.days, pd.DatetimeIndex(steps["time"]), steps["actual"].to_numpy()
    energy, peak = np.full((2, len(days.starts)), np.nan)
    peak_rows = np.full(len(days.starts), NO_TIME)
    for alike, rows in days.by_length():
        energy[alike] = unit.energy_of(load[rows], days.step_hours[alike, None]).sum(axis=1)
        if rows.shape[1] > 1:
            peak[alike], peak_rows[alike] = load[rows].max(axis=1), rows[:, 0] + load[rows].argmax(axis=1)
    return figures.table(times, pd.Index(steps["series"]) if "series" in steps else None).assign(
        actual_energy=energy, actual_peak=peak, actual_peak_time=times[peak_rows].where(np.isfinite(peak))
    )


def score_days(table: pd.DataFrame, task: Task) -> DailyScores | None:
    """None if no day has all its readings. A coverage is of the days that had an interval."""
    table = table.dropna(subset=["energy", "actual_energy"])
    if table.empty:
        return None
    scores = _of_figure(table, "energy", task)
    if not (peaks := table.dropna(subset="actual_peak")).empty:
        actual, earliest = peaks["actual_peak_time"], peaks["peak_time_earliest"]
        is_held = actual.between(earliest, peaks["peak_time_latest"])[earliest.notna()]
        scores |= _of_figure(peaks, "peak", task) | {
            "peak_time_mae": float(
                np.abs(microseconds(peaks["peak_time"]) - microseconds(actual)).mean() / MICROSECONDS_AN_HOUR
            ),
            "peak_time_coverage": _share(is_held.to_numpy()),
        }
    return DailyScores.model_validate({"days": len(table), **scores})


def _of_figure(table: pd.DataFrame, name: str, task: Task) -> dict[str, float | None]:
    actual, forecast = table[f"actual_{name}"].to_numpy(), table[name].to_numpy()
    mae, size = float(np.abs(forecast - actual).mean()), float(np.abs(actual).mean())
    bounds = np.column_stack([forecast, forecast])
    for level, end in outer_quantiles(task).items():
        bounds[:, end] = table[f"{name}_{level}"]
    has_interval = np.isfinite(bounds).all(axis=1) & bool(task.interval_columns)
    is_held = (bounds[:, 0] <= actual) & (actual <= bounds[:, 1])
    return {
        f"{name}_mae": mae,
        f"{name}_nmae": 100 * mae / size if size else None,
        f"{name}_bias": float((forecast - actual).mean()),
        f"{name}_coverage": _share(is_held[has_interval]),
    }


def _share(flags: Flags) -> float | None:
    return float(flags.mean()) if len(flags) else None
