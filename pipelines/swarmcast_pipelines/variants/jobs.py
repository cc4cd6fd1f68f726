"""What workers do for a variant: fit it on all before the test period, as a finalist is, and forecast that period."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from swarmcast.calibration import Calibration
from swarmcast.evaluation.backtest import backtest
from swarmcast.forecaster import Forecaster
from swarmcast.preparing.prepared import Prepared
from swarmcast.stored import write_forecaster
from swarmcast.tasks import Task
from swarmcast.windows.layout import Layout
from swarmcast.windows.windows import Windows
from swarmcast_models.settings import Training
from swarmcast_pipelines.search.jobs import Refit
from swarmcast_pipelines.variants.settings import Variant


@dataclass(frozen=True)
class Compare:
    variant: Variant
    task: Task
    training: Training
    seed: int
    prepared: Prepared | None
    """Only if the variant prepares the readings otherwise than the project does."""

    @property
    def model(self) -> str:
        return self.variant.baseline or self.training.networks[0]

    def __call__(self, prepared: Prepared) -> pd.DataFrame:
        """Every test step: `series` if any, `actual` and `forecast`."""
        prepared = self.prepared or prepared
        return self._with_baseline(prepared) if self.variant.baseline else self._with_network(prepared)

    def _with_baseline(self, prepared: Prepared) -> pd.DataFrame:
        from swarmcast_models.regressions import Regressor

        usual = Layout.of(self.task, prepared.panel.clock).short_season
        window = (self.variant.window or usual) if self.task.reads_past else 1
        windows = Windows(prepared.panel, prepared.preparation, self.task, window)
        regressor = Regressor(self.model, windows, reads_steps=self.variant.step_inputs == "all", seed=self.seed)
        regressor.fit(windows.to_learn_from(prepared.periods.before_test, overlapping=True))
        origins = windows.to_cover(prepared.periods.test)
        return windows.table(origins, {"forecast": regressor.forecast(origins)})

    def _with_network(self, prepared: Prepared) -> pd.DataFrame:
        network = Refit(self.task, self.training, self.training.hand_set(seed=self.seed))(prepared)
        with tempfile.TemporaryDirectory() as scratch:
            write_forecaster(
                Path(scratch) / "variant",
                [network],
                task=self.task,
                preparation=prepared.preparation,
                fitted_on=prepared.periods.before_test,
                calibration=Calibration.none(self.task),
            )
            forecaster = Forecaster.load(Path(scratch) / "variant")
        return backtest(forecaster, prepared.panel, prepared.periods.test).table
