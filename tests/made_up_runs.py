"""Weather runs whose values tell which run they are from."""

import numpy as np
import pandas as pd

HOUR = pd.Timedelta(hours=1)
EPOCH = pd.Timestamp("2023-01-01", tz="UTC")


def mark(issued, valid):
    """The issue time's hours since EPOCH, with the lead time in hours as thousandths."""
    return np.asarray((issued - EPOCH) / HOUR + (valid - issued) / HOUR / 1000)


def marked_runs(start, end, every="12h", hours=72, step="1h"):
    """`issued_at`, `time` and `temperature`, in UTC."""
    issues = pd.date_range(start, end, freq=every, tz="UTC", unit="us")
    leads = pd.timedelta_range(0, hours * HOUR, freq=step, closed="left", unit="us")
    issued = issues.repeat(len(leads))
    valid = issued + np.tile(leads, len(issues))
    return pd.DataFrame({"issued_at": issued, "time": valid, "temperature": mark(issued, valid)})


def latest_by_search(runs, step, issue_time, name="temperature"):
    """The rule in its plainest form."""
    out = runs[(runs["time"] == step) & (runs["issued_at"] <= issue_time)].dropna(subset=name)
    return out.sort_values("issued_at")[name].iloc[-1] if len(out) else np.nan
