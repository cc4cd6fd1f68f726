"""The job that fits a variant on all data before the test period, like a finalist, and forecasts that period."""

from dataclasses import dataclass

import pandas as pd

from swarmcast.data.prepared import Prepared
from swarmcast.evaluation.backtest import backtest
from swarmcast.forecaster import Forecaster
from swarmcast.formats import as_read, cut_windows, layout_of
from swarmcast.formats.v2.named_days.forecasts import on_named_days
from swarmcast.intervals.calibration import Calibration
from swarmcast.manifest import Manifest
from swarmcast.tasks import Task
from swarmcast_models.settings import Training
from swarmcast_pipelines.search.jobs import Refit
from swarmcast_pipelines.settings.variants import Variant


@dataclass(frozen=True)
class FitVariant:
    variant: Variant
    task: Task
    training: Training
    seed: int
    prepared: Prepared | None
    """Set only if the variant prepares the readings differently from the project."""

    @property
    def model(self) -> str:
        return self.variant.baseline or self.training.networks[0]

    def __call__(self, prepared: Prepared) -> pd.DataFrame:
        """Returns a row for every test step, with `series` if any, `actual` and `forecast`."""
        prepared = self.prepared or prepared
        return self._with_baseline(prepared) if self.variant.baseline else self._with_network(prepared)

    def _with_baseline(self, prepared: Prepared) -> pd.DataFrame:
        from swarmcast_models.regressions import Regressor

        default_window = layout_of(prepared.preparation, self.task).short_season
        window = (self.variant.window or default_window) if self.task.reads_past else 1
        windows = cut_windows(prepared.panel, prepared.preparation, self.task, window)
        regressor = Regressor(self.model, windows, reads_steps=self.variant.step_inputs == "all", seed=self.seed)
        regressor.fit(windows.scorable_origins(prepared.periods.before_test, overlapping=True))
        origins = windows.covering_origins(prepared.periods.test)
        forecast = on_named_days(windows, origins, regressor.forecast(origins)[..., None])[..., 0]
        return as_read(windows, prepared.panel).table(origins, {"forecast": forecast})

    def _with_network(self, prepared: Prepared) -> pd.DataFrame:
        network = Refit(self.task, self.training, self.training.default_candidate(seed=self.seed))(prepared)
        forecaster = Forecaster(Manifest.of(prepared, self.task, Calibration.none(self.task)), [network])
        return backtest(forecaster, prepared.panel, prepared.periods.test).steps
