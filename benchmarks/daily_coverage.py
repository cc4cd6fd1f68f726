"""How the days of a request's forecast compare with the readings."""

import pandas as pd


def days_held(daily: pd.DataFrame, readings: pd.DataFrame, step_hours: float) -> pd.DataFrame:
    """By day that has all its readings: whether each interval held, if there was one, and the energy and its error."""
    keys = [name for name in ("day", "series") if name in daily]
    readings = readings.dropna(subset="load").assign(day=lambda rows: rows["time"].dt.date).reset_index(drop=True)
    by_day = readings.groupby(keys)["load"]
    actual = by_day.agg(["sum", "max", "count"]).assign(time=readings["time"][by_day.idxmax()].to_numpy())
    rows = daily.merge(actual[actual["count"] == actual["count"].max()].reset_index(), on=keys)
    energy = step_hours * rows["sum"]
    held = {
        "energy": energy.between(rows["energy_q10"], rows["energy_q90"]),
        "peak": rows["max"].between(rows["peak_q10"], rows["peak_q90"]),
        "peak time": rows["time"].between(rows["peak_time_earliest"], rows["peak_time_latest"]),
    }
    return (
        pd.DataFrame(held, dtype=float)
        .where(rows["peak_q10"].notna())
        .assign(actual=energy, error=rows["energy"] - energy)
    )


def about_days(held: pd.DataFrame) -> str:
    shares = ", ".join(f"{name} {share:.0%}" for name, share in held[["energy", "peak", "peak time"]].mean().items())
    bias = held["error"].sum() / held["actual"].sum()
    return f"energy bias {bias:+.1%}; on {held['peak'].count()} days with intervals they hold: {shares}"
