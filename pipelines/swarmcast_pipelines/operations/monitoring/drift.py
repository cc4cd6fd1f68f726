"""Whether the latest inputs are still like those that the champion has learnt from.

Weather and load move with the seasons, so a test for equal distributions would fire all year. Instead this counts the
values outside the historical range, because a network cannot be trusted to extrapolate.
"""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
import pandas as pd

from swarmcast.arrays import Floats
from swarmcast.data.panel import Panel
from swarmcast.data.splits import Period
from swarmcast.frozen import Frozen
from swarmcast.zones import to_wall
from swarmcast_pipelines.settings.params import Monitoring

TAIL_SHARE = 0.001
"""The share of values left out at each end of the historical range, so that one wrong value does not stretch it."""


class Drift(Frozen):
    column: str
    as_sent: bool
    """Whether these are the values of a known covariate in requests, and not those in the readings."""
    mean: float
    backtest_mean: float
    unfamiliar: float
    """The share of the latest values outside their series' historical range."""
    confirmed: float = 0.0
    """Of values as sent, the part of that share whose readings are outside too."""
    limit: float
    alarm: bool

    @property
    def counted(self) -> float:
        """What the limit applies to. Weather that came as it was sent is judged in the readings, over more days."""
        return self.unfamiliar - self.confirmed

    @property
    def label(self) -> str:
        return repr(self.column) + " as sent" * self.as_sent


def check_drift(
    raw: Panel,
    cleaned: Panel,
    covariates: Sequence[str],
    issued: pd.DataFrame,
    test_period: Period,
    learnt_until: datetime,
    settings: Monitoring,
) -> tuple[Drift, ...]:
    """The latest load is taken before cleaning, which would hide a change of unit as so many outliers."""
    latest, first, end = latest_steps(raw, settings.days), *raw.times.searchsorted([test_period.start, test_period.end])
    # What updates have taken in is familiar, but the latest values must not vouch for themselves.
    familiar = max(end, min(int(raw.times.searchsorted(learnt_until)), latest.start))
    inputs: list[tuple[str, Floats, Floats | None, Floats]] = [
        ("load", raw.load[:, latest], None, cleaned.trusted_load())
    ]
    for name, values in zip(covariates, np.moveaxis(raw.covariates, -1, 0), strict=True):
        inputs.append((name, values[:, latest], None, values))
        if f"known.{name}" in issued:
            sent = issued.pivot_table(f"known.{name}", "series", "time", aggfunc="last").reindex(list(raw.series))
            measured = pd.DataFrame(values, columns=raw.times).reindex(columns=sent.columns)
            inputs.append((name, sent.to_numpy(float), measured.to_numpy(float), values))
    found = (
        _drift(name, recent, in_readings, all_values[:, :familiar], all_values[:, first:end], settings.max_unfamiliar)
        for name, recent, in_readings, all_values in inputs
    )
    return tuple(filter(None, found))


def latest_steps(raw: Panel, days: int) -> slice:
    """The last days with a load. Covariates may run on into the future."""
    steps = np.flatnonzero(np.isfinite(raw.load).any(axis=0))
    dates: pd.DatetimeIndex = to_wall(raw.times[steps], raw.clock.timezone).normalize()
    return slice(int(steps[dates >= dates.unique()[-days:][0]][0]), int(steps[-1]) + 1)


def _drift(
    column: str, latest: Floats, in_readings: Floats | None, historical: Floats, in_backtest: Floats, limit: float
) -> Drift | None:
    """If the `latest` values are those that were sent, `in_readings` has the same steps."""
    comparable = np.isfinite(latest).any(axis=1) & np.isfinite(in_backtest).any(axis=1)
    if not comparable.any():
        return None
    latest, historical, in_backtest = latest[comparable], historical[comparable], in_backtest[comparable]
    low = np.nanquantile(historical, TAIL_SHARE, axis=1, keepdims=True, method="lower")
    high = np.nanquantile(historical, 1 - TAIL_SHARE, axis=1, keepdims=True, method="higher")
    outside, values = (latest < low) | (latest > high), np.isfinite(latest).sum()
    share, confirmed = float(outside.sum() / values), 0.0
    if in_readings is not None:
        confirmed = float(
            (outside & ((in_readings[comparable] < low) | (in_readings[comparable] > high))).sum() / values
        )
    mean, backtest_mean = (float(np.nanmean(values, axis=1).mean()) for values in (latest, in_backtest))
    return Drift(
        column=column,
        as_sent=in_readings is not None,
        mean=mean,
        backtest_mean=backtest_mean,
        unfamiliar=share,
        confirmed=confirmed,
        limit=limit,
        alarm=share - confirmed > limit,
    )
