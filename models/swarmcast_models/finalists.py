"""Makes a forecaster of refitted members, and warms up, scores and calibrates it on the validation period."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
import pandas as pd

from swarmcast.adaptive_ensemble import AdaptiveEnsemble
from swarmcast.arrays import Floats, Integers, mean_of_present
from swarmcast.combining.member_forecasts import MemberForecasts, kinds_of, naive_inputs
from swarmcast.combining.state import CombinerState
from swarmcast.data.prepared import Prepared
from swarmcast.errors import ForecasterError
from swarmcast.evaluation.as_issued import alike
from swarmcast.evaluation.baselines import naive_forecasts
from swarmcast.evaluation.metrics import Scores, score, score_quantiles
from swarmcast.forecaster import Forecaster
from swarmcast.formats import cut_windows
from swarmcast.intervals.calibration import Calibration
from swarmcast.intervals.daily_errors import FixedDailyFactors, daily_errors, factors_by_series, no_errors, with_errors
from swarmcast.intervals.means import no_sums, window_sums, with_round
from swarmcast.intervals.recent_errors import rescaling_factors
from swarmcast.manifest import Learning, Manifest
from swarmcast.members.member import Member
from swarmcast.tasks import Task
from swarmcast_models.leads import with_leads
from swarmcast_models.rounds import Rounds
from swarmcast_models.validation import Objective, objective_error, validation_origins


@dataclass(frozen=True)
class TrainedMember:
    validation_forecasts: Floats
    """Made before the refit: window by step by quantile, with NaN where it made none."""
    refitted: Member


@dataclass(frozen=True)
class ValidatedForecaster:
    forecaster: Forecaster
    scores: Scores
    """Calibrated, of its members before their refit."""
    error: float
    """The search's objective."""
    median: Floats
    """Its forecast of the validation period: window by step."""


class ValidationPeriod:
    """Scores and calibrates ensembles of members. It never looks at the test period."""

    def __init__(self, prepared: Prepared, task: Task) -> None:
        self._prepared, self._task = prepared, task
        self._windows = cut_windows(prepared.panel, prepared.preparation, task)
        self._origins = validation_origins(self._windows, prepared.periods)
        self._actual, self._scale = self._windows.actual(self._origins), self._windows.scale(self._origins)
        learnt, refitted = (
            len(self._windows.scorable_origins(period, overlapping=True))
            for period in (prepared.periods.train, prepared.periods.before_test)
        )
        self._growth = refitted / learnt

    def naive_scores(self) -> dict[str, Scores]:
        forecasts = naive_forecasts(self._windows, self._origins)
        return {name: score(self._actual, forecast) for name, forecast in forecasts.items()}

    def frozen(
        self, members: Sequence[TrainedMember], objective: Objective, *, recent_days: int
    ) -> ValidatedForecaster:
        """The plain mean of the members. The errors of `recent_days` will rescale a day-ahead interval."""
        forecasts = np.mean([member.validation_forecasts for member in members], axis=0)
        calibration, manifest, scores, error = self._calibrate(forecasts, objective, recent_days)
        sums = self._mean_sums(calibration, forecasts)
        manifest = manifest.model_copy(update={"mean_sums": tuple(map(tuple, sums.tolist()))})
        if self._windows.schedule.is_daily:
            factors = factors_by_series(self._daily_errors(calibration, forecasts), self._task)
            manifest = manifest.model_copy(update={"daily_factors": FixedDailyFactors.of(factors)})
        forecaster = self._with_leads(
            Forecaster(manifest, [member.refitted for member in members]), calibration, forecasts
        )
        return ValidatedForecaster(forecaster, scores, error, forecasts[..., self._task.median])

    def adaptive(
        self, members: Sequence[TrainedMember], objective: Objective, *, recent_days: int, seed: int
    ) -> ValidatedForecaster:
        """With a combiner, which walks through the validation period as it will through later days."""
        refitted, windows = [member.refitted for member in members], self._windows
        by_kind, rounds = self._by_kind(members), Rounds.after(self._prepared.periods.validation.start, windows)
        uncalibrated = Manifest.of(self._prepared, self._task, Calibration.none(self._task))
        series = len(self._prepared.preparation.scaling.series)
        state = CombinerState.new(series, len(by_kind.kinds), windows.layout, self._task)

        forecasts, until = np.empty(by_kind.quantiles.shape[:3]), self._prepared.periods.validation.start
        of_window = (self._origins[:, 1] - rounds.first) // rounds.length
        for number in np.unique(of_window):
            rows = np.flatnonzero(of_window == number)
            ensemble = AdaptiveEnsemble(_learnt_until(uncalibrated, until, seed), refitted, state)
            learnt = ensemble.learn(windows, self._origins[rows], by_kind.take(rows))
            state, forecasts[rows], until = learnt.state, learnt.quantiles, rounds.end(int(number))

        calibration, manifest, scores, error = self._calibrate(forecasts, objective, recent_days)
        manifest = _learnt_until(manifest, manifest.fitted_on.end, seed)
        state = replace(state, mean_sums=self._mean_sums(calibration, forecasts))
        if windows.schedule.is_daily:
            state = self._with_calibrated_days(
                AdaptiveEnsemble(manifest, refitted, state), until, calibration, forecasts
            )
        elif windows.panel.hierarchy:
            state = replace(state, widening=self._widening(calibration, forecasts))
        forecaster = self._with_leads(Forecaster(manifest, refitted, state), calibration, forecasts)
        return ValidatedForecaster(forecaster, scores, error, forecasts[..., self._task.median])

    def _with_leads(self, forecaster: Forecaster, calibration: Calibration, forecasts: Floats) -> Forecaster:
        calibrated = calibration.apply(forecasts, self._scale, self._task)
        return with_leads(forecaster, self._prepared.panel, self._origins, calibrated)

    def _by_kind(self, members: Sequence[TrainedMember]) -> MemberForecasts:
        kinds, centre = kinds_of([member.refitted for member in members]), self._windows.centre(self._origins)
        means = [
            mean_of_present(np.array([each.validation_forecasts for each in members if each.refitted.kind == kind]), 0)
            for kind in kinds
        ]
        quantiles = (np.stack(means, axis=-1) - centre[:, None, None, None]) / self._scale[:, None, None, None]
        batches = (self._windows.gather(block).batch for block in self._windows.blocks(self._origins))
        naive = np.concatenate([naive_inputs(batch, self._windows) for batch in batches])
        return MemberForecasts(kinds, quantiles, naive, centre, self._scale, self._task)

    def _calibrate(
        self, forecasts: Floats, objective: Objective, recent_days: int
    ) -> tuple[Calibration, Manifest, Scores, float]:
        """The calibration of these forecasts, the manifest of the refit, and their scores and objective."""
        actual, task = np.where(np.isnan(forecasts[..., 0]), np.nan, self._actual), self._task
        if np.isnan(actual).all():
            raise ForecasterError("No member can forecast the validation period. Add network to ensemble.members.")
        calibration = Calibration.fit(actual, forecasts, self._scale, task)
        scores = score_quantiles(actual, calibration.apply(forecasts, self._scale, task), task)
        days = recent_days if self._windows.schedule.is_daily else 0
        manifest = Manifest.of(self._prepared, task, calibration.for_refit(self._growth, len(self._origins), days))
        return calibration, manifest, scores, objective_error(actual, forecasts[..., task.median], objective)

    def _with_calibrated_days(
        self, ensemble: AdaptiveEnsemble, until: datetime, calibration: Calibration, forecasts: Floats
    ) -> CombinerState:
        """The state with its recent forecasts calibrated, and counted back from the end of the fitted period."""
        state, windows = ensemble.state, self._windows
        last = np.array([[0, windows.slots.starting_at(until) - 1]])
        every_series = np.arange(len(state.widening))
        recent = state.recent.seen_from(
            every_series, (1 - ensemble.days_later(windows, last)).repeat(len(every_series))
        )
        places: Integers = -ensemble.days_later(windows, self._origins)
        is_kept = places < recent.mean.shape[1]
        calibrated = calibration.apply(forecasts[is_kept], self._scale[is_kept], self._task)
        recent.quantiles[ensemble.rows(windows, self._origins[is_kept]), places[is_kept]] = calibrated
        return replace(state, recent=recent, daily_errors=self._daily_errors(calibration, forecasts))

    def _daily_errors(self, calibration: Calibration, forecasts: Floats) -> Floats:
        rows, errors = self._rows(), daily_errors(self._actual, self._issued(calibration, forecasts), self._task)
        return with_errors(no_errors(len(self._prepared.preparation.scaling.series)), rows, errors)

    def _mean_sums(self, calibration: Calibration, forecasts: Floats) -> Floats:
        rows, sums = self._rows(), no_sums(len(self._prepared.preparation.scaling.series))
        added = window_sums(self._actual, self._issued(calibration, forecasts), self._scale, self._task)
        rounds = Rounds.after(self._prepared.periods.validation.start, self._windows)
        for own in alike((self._origins[:, 1] - rounds.first) // rounds.length):
            sums = with_round(sums, rows[own], added[own])
        return sums

    def _widening(self, calibration: Calibration, forecasts: Floats) -> Floats:
        """By series: the logarithm of the factor with which its own interval would have held its share."""
        rows, issued = self._rows(), self._issued(calibration, forecasts)
        widening = np.zeros(len(self._prepared.preparation.scaling.series))
        for own in alike(rows):
            (factor,) = rescaling_factors(self._actual[None, own], issued[None, own], self._task)
            widening[rows[own[0]]] = np.log(factor)
        return widening

    def _issued(self, calibration: Calibration, forecasts: Floats) -> Floats:
        return self._windows.floored(self._origins, calibration.apply(forecasts, self._scale, self._task))

    def _rows(self) -> Integers:
        """Each window's series among those of the scaling."""
        trained = pd.Index(list(self._prepared.preparation.scaling.series))
        return trained.get_indexer(pd.Index(self._windows.series))[self._origins[:, 0]]


def _learnt_until(manifest: Manifest, time: datetime, seed: int) -> Manifest:
    return manifest.model_copy(update={"learning": Learning(learnt_until=time, seed=seed)})
