"""The covariates of a panel that come from weather runs."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from swarmcast.arrays import Floats, Integers
from swarmcast.reading.runs import IssueTimes, WeatherRuns


@dataclass(frozen=True, eq=False)
class RunCovariates:
    archive: WeatherRuns
    columns: list[int]
    """The position of each of the archive's covariates among the panel's."""
    starts: Mapping[str, Integers]
    """By series: the step at which each covariate's archive starts. Earlier steps keep their observed values."""

    @classmethod
    def of(
        cls, runs: WeatherRuns, series: Sequence[str], covariates: Sequence[str], issue_times: IssueTimes
    ) -> Self | None:
        """None if the runs hold none of these covariates."""
        archive = runs.of_covariates(covariates)
        if archive is None:
            return None
        starts = dict(zip(series, archive.starts(series, issue_times), strict=True))
        return cls(archive, [covariates.index(name) for name in archive.names], starts)

    def starts_of(self, series: Sequence[str]) -> Integers:
        return np.array([self.starts[name] for name in series]).reshape(len(series), len(self.columns))

    def overwrite(self, covariates: Floats, series: Sequence[str], steps: Integers, issue_times: Integers) -> None:
        """Gives `covariates`, series by the shape of `steps` by covariate, what was known at the issue times."""
        latest = self.archive.latest(series, steps, issue_times)
        starts = np.expand_dims(self.starts_of(series), tuple(range(1, 1 + steps.ndim)))
        for own, column in enumerate(self.columns):
            in_archive = (steps >= starts[..., own]) | np.isfinite(latest[..., own])
            np.copyto(covariates[..., column], latest[..., own], where=in_archive)

    def save(self, path: Path) -> None:
        table = self.archive.table()
        starts = {name: moments.tolist() for name, moments in self.starts.items()}
        table.attrs = {"runs": json.dumps({"span": self.archive.span, "columns": self.columns, "starts": starts})}
        table.to_parquet(path, index=False)

    @classmethod
    def load(cls, path: Path) -> Self:
        table = pd.read_parquet(path)
        stored = json.loads(table.attrs.pop("runs"))
        starts = {name: np.array(moments) for name, moments in stored["starts"].items()}
        return cls(WeatherRuns.from_table(table, stored["span"]), stored["columns"], starts)
