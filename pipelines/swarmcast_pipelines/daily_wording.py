"""A forecast's days in sentences, for the terminal."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from swarmcast import Forecast
from swarmcast.errors import quoted
from swarmcast.rounding import aligned_number
from swarmcast.units import LoadUnit

MOST_LINES = 14


def about_days(forecast: Forecast) -> Iterator[str]:
    """A line for each of the first days and series, the total first. The brackets hold the intervals."""
    days, total = forecast.daily, forecast.daily_total if forecast.is_named and not forecast.groups else None
    if forecast.groups and len(days):
        # The whole comes first, and then the groups.
        places = {name: place for place, name in enumerate(forecast.groups)}
        days = days.sort_values("series", key=lambda names: names.map(places), kind="stable")
    rows = [(", total", day) for day in ([] if total is None else total.to_dict("records"))]
    for day in days.head(MOST_LINES).to_dict("records"):
        rows.append((f", {quoted(day['series'])}" if forecast.is_named else "", day))
    shown, count = rows[:MOST_LINES], len(days) + (0 if total is None else len(total))
    for whose, day in shown:
        yield f"{day['day']}{whose}: {_about_day(day, forecast.unit)}."
    if count > len(shown):
        yield f"And {count - len(shown):,} more, which --daily lists."
    if any(pd.isna(day["peak_time_earliest"]) and pd.notna(day["peak"]) for _, day in shown):
        yield (
            "A figure with no interval is not calibrated on earlier days' errors. Such a peak is the highest of the "
            "steps' medians, which is too low for spiky load."
        )


def _about_day(day: Mapping[Any, Any], unit: LoadUnit) -> str:
    energy = _figure(day, "energy", unit.of_energy)
    if pd.isna(day["peak"]):
        return energy
    earliest, latest = day["peak_time_earliest"], day["peak_time_latest"]
    between = "" if pd.isna(earliest) or earliest == latest else f" ({earliest:%H:%M} to {latest:%H:%M})"
    return f"{energy}, {_figure(day, 'peak', unit)} at {day['peak_time']:%H:%M}{between}"


def _figure(day: Mapping[Any, Any], name: str, unit: LoadUnit) -> str:
    bounds = {key.removeprefix(f"{name}_"): value for key, value in day.items() if key.startswith(f"{name}_q")}
    size = max(abs(each) for each in (day[name], *bounds.values()) if pd.notna(each))
    known = {level: aligned_number(value, size) for level, value in bounds.items() if pd.notna(value)}
    interval = " to ".join(known.values()) if len(known) == 2 else "".join(map(" ".join, known.items()))
    return f"{name} {unit.after(aligned_number(day[name], size))}" + f" ({interval})" * bool(interval)
