"""Makes a forecaster of refitted members, and scores and calibrates it on the validation period."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swarmcast.arrays import Floats
from swarmcast.data.prepared import Prepared
from swarmcast.evaluation.baselines import naive_forecasts
from swarmcast.evaluation.metrics import Scores, score, score_quantiles
from swarmcast.forecaster import Forecaster
from swarmcast.formats import cut_windows
from swarmcast.intervals.calibration import Calibration
from swarmcast.manifest import Manifest
from swarmcast.members.member import Member
from swarmcast.tasks import Task
from swarmcast_models.validation import Objective, objective_error, validation_origins


@dataclass(frozen=True)
class TrainedMember:
    validation_forecasts: Floats
    """Made before the refit: window by step by quantile."""
    refitted: Member


class ValidationPeriod:
    """Scores and calibrates ensembles of members. It never looks at the test period."""

    def __init__(self, prepared: Prepared, task: Task) -> None:
        self._prepared, self._task = prepared, task
        self._windows = cut_windows(prepared.panel, prepared.preparation, task)
        self._origins = validation_origins(self._windows, prepared.periods)
        self._actual = self._windows.actual(self._origins)
        learnt, refitted = (
            len(self._windows.scorable_origins(period, overlapping=True))
            for period in (prepared.periods.train, prepared.periods.before_test)
        )
        self._growth = refitted / learnt

    def naive_scores(self) -> dict[str, Scores]:
        forecasts = naive_forecasts(self._windows, self._origins)
        return {name: score(self._actual, forecast) for name, forecast in forecasts.items()}

    def error(self, members: Sequence[TrainedMember], objective: Objective) -> float:
        return objective_error(self._actual, _mean_forecast(members)[..., self._task.median], objective)

    def calibrate(self, members: Sequence[TrainedMember], *, recent_days: int) -> tuple[Forecaster, Scores]:
        """The forecaster of the refitted members, and their calibrated scores before the refit.

        The errors of `recent_days` will rescale its prediction interval, if it issues one forecast a day.
        """
        forecasts, scale = _mean_forecast(members), self._windows.scale(self._origins)
        calibration = Calibration.fit(self._actual, forecasts, scale, self._task)
        scores = score_quantiles(self._actual, calibration.apply(forecasts, scale, self._task), self._task)
        days = recent_days if self._windows.schedule.is_daily else 0
        manifest = Manifest.of(
            self._prepared, self._task, calibration.for_refit(self._growth, len(self._origins), days)
        )
        return Forecaster(manifest, [member.refitted for member in members]), scores


def _mean_forecast(members: Sequence[TrainedMember]) -> Floats:
    mean: Floats = np.mean([member.validation_forecasts for member in members], axis=0)
    return mean
