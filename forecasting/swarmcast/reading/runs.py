"""Weather runs: forecasts of covariates, each kept with the time at which it was issued."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from swarmcast.arrays import Floats, Integers
from swarmcast.zones import in_utc, microseconds

ISSUED = " issued"
"""The column of issue times. The names of a file's columns are trimmed, so none can be this one."""
SHARED = ""
"""In place of a series' name, for values that serve all series."""
NEVER = np.iinfo(np.int64).max

IssueTimes = Callable[[pd.DatetimeIndex], pd.DatetimeIndex]
"""For each step, the moment at which it is forecast."""


@dataclass(frozen=True, eq=False)
class WeatherRuns:
    """A row for each series, valid time and issue time that has a value. Times are microseconds in UTC."""

    names: tuple[str, ...]
    """The covariates."""
    series: tuple[str, ...]
    times: Integers
    """The distinct valid times, in order."""
    issues: Integers
    """The distinct issue times, in order."""
    span: int
    """For how long after its valid time a value holds, so that runs coarser than the load are not repeated."""
    keys: Integers
    """In order: each row's positions in `series`, `times` and `issues`, as one number."""
    values: Floats
    """Row by covariate. A blank holds the value of the run before, so that one search finds the latest value."""

    @classmethod
    def from_table(cls, table: pd.DataFrame, span: int = 1) -> Self:
        """From `time`, ISSUED, `series` if any, and covariates. Of rows that repeat, the last with a value counts."""
        names = tuple(name for name in table.columns if name not in ("time", "series", ISSUED))
        values = table[list(names)].to_numpy(dtype=float)
        rows = np.flatnonzero(np.isfinite(values).any(axis=1))
        of_series, series = np.zeros(len(rows), dtype=np.int64), pd.Index([SHARED])
        if "series" in table:
            of_series, series = pd.factorize(table["series"].iloc[rows], sort=True)
        of_time, times = pd.factorize(microseconds(table["time"])[rows], sort=True)
        of_issue, issues = pd.factorize(microseconds(table[ISSUED])[rows], sort=True)
        keys = (of_series * len(times) + of_time) * len(issues) + of_issue
        order = np.argsort(keys, kind="stable")
        keys, values = keys[order], values[rows[order]]
        _fill_from_earlier_runs(values, keys // max(len(issues), 1))
        is_last = np.diff(keys, append=NEVER) != 0
        return cls(names, tuple(series), times, issues, span, keys[is_last], values[is_last])

    def table(self) -> pd.DataFrame:
        """As `from_table` takes it."""
        series, times, issues = self._positions()
        keys = {
            "series": pd.Index(self.series, dtype="str")[series],
            "time": as_utc(self.times[times]),
            ISSUED: as_utc(self.issues[issues]),
        }
        return pd.DataFrame(keys | dict(zip(self.names, self.values.T, strict=True)))

    def joined(self, later: Self) -> Self:
        """One archive. Where both have the same run, `later` counts."""
        span = math.gcd(self.span, later.span, *(self.times[:1] - later.times[:1]).tolist())
        tables = [(each.table(), each.span) for each in (self, later)]
        shifted = [
            table.assign(time=table["time"] + np.timedelta64(shift, "us"))
            for table, own_span in tables
            for shift in range(0, own_span, span)
        ]
        return self.from_table(pd.concat(shifted, ignore_index=True), span)

    def of_covariates(self, wanted: Sequence[str]) -> Self | None:
        """With just those of these covariates that it has, in their order. None if it has none."""
        names = tuple(name for name in wanted if name in self.names)
        if names == self.names or not names:
            return self if names else None
        return replace(self, names=names, values=self.values[:, [self.names.index(name) for name in names]])

    def since(self, first: pd.Timestamp) -> Self:
        """Without the values for earlier times."""
        table = self.table()
        return self.from_table(table[table["time"] >= first], self.span)

    def last_issue(self, moment: pd.Timestamp) -> pd.Timestamp | None:
        """When the latest run that was out at this moment was issued."""
        issues = as_utc(self.issues)
        return max(issues[issues <= moment], default=None)

    def latest(self, series: Sequence[str], steps: Integers, issue_times: Integers) -> Floats:
        """Series by the shape of `steps` by covariate: the values of the latest run that was out at each issue time.

        Runs without a value for the step are passed over. NaN if none has one. The result cannot be written to.
        """
        shape = (len(series), *steps.shape, len(self.names))
        if not len(self.keys):
            return np.broadcast_to(np.nan, shape)
        time = np.searchsorted(self.times, steps, side="right") - 1
        issue = np.searchsorted(self.issues, issue_times, side="right") - 1
        is_held = (time >= 0) & (steps - self.times[time] < self.span)

        def of_series(position: int) -> Floats:
            first_key = (position * len(self.times) + time) * len(self.issues)
            row = np.searchsorted(self.keys, first_key + issue, side="right") - 1
            is_found = is_held & (row >= 0) & (self.keys[row] >= first_key)
            return np.where(is_found[..., None], self.values[row], np.nan)

        positions = {name: position for position, name in enumerate(self.series)}
        shared = np.broadcast_to(of_series(positions.pop(SHARED)) if SHARED in positions else np.nan, shape)
        if not positions:
            return shared
        found = shared.copy()
        for values, name in zip(found, series, strict=True):
            if name in positions:
                own = of_series(positions[name])
                np.copyto(values, own, where=np.isfinite(own))
        return found

    def first_issues(self, series: Sequence[str]) -> Integers:
        """Series by covariate: when the first run with a value was issued, or NEVER."""
        return self._earliest(series, self.issues[self._positions()[2]])

    def starts(self, series: Sequence[str], issue_times: IssueTimes) -> Integers:
        """Series by covariate: where the archive starts, or NEVER. That is its first step whose forecast follows a run.

        Only earlier steps may take observed values instead.
        """
        after_first_issue = np.searchsorted(microseconds(issue_times(as_utc(self.times))), self.first_issues(series))
        first_times = self._earliest(series, self.times[self._positions()[1]])
        return np.asarray(np.maximum(np.append(self.times, NEVER)[after_first_issue], first_times))

    def _positions(self) -> tuple[Integers, ...]:
        return np.unravel_index(self.keys, [max(len(each), 1) for each in (self.series, self.times, self.issues)])

    def _earliest(self, series: Sequence[str], moments: Integers) -> Integers:
        """Series by covariate: the earliest of these moments, one for each row, among the rows with a value."""
        of_series = self._positions()[0]
        earliest = np.full((len(self.series) + 1, len(self.names)), NEVER)
        for column, has_value in enumerate(np.isfinite(self.values).T):
            np.minimum.at(earliest[:, column], of_series[has_value], moments[has_value])
        # A series that has no rows finds the extra last row.
        found = earliest[pd.Index(self.series, dtype="str").get_indexer(pd.Index([SHARED, *series]))]
        return np.asarray(np.minimum(found[1:], found[0]))


def _fill_from_earlier_runs(values: Floats, step_of_row: Integers) -> None:
    for column in values.T:
        source = np.maximum.accumulate(np.where(np.isfinite(column), np.arange(len(column)), 0))
        column[:] = np.where(step_of_row[source] == step_of_row, column[source], np.nan)


def as_utc(microseconds: Integers) -> pd.DatetimeIndex:
    return in_utc(microseconds.astype("datetime64[us]"))
