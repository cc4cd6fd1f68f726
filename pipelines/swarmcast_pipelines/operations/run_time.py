"""A rough estimate of how long a project's first `dvc repro` takes. The rates are those of the default network."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from swarmcast.clock import DAY
from swarmcast.data.splits import AUTO_SHARE, Period, divide
from swarmcast.errors import DataError, SettingsError
from swarmcast.reading.readings import Readings
from swarmcast.schedule import Schedule
from swarmcast_models.settings import Training
from swarmcast_models.validation import FEW_DAYS, FEW_WINDOWS, ROLLING_ORIGINS
from swarmcast_pipelines.search.fitness import full_trainings
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.wording import duration
from swarmcast_pipelines.workers.local import LocalPool

STEP_SECONDS = 2.7e-3
FORECAST_STEP_SECONDS = 0.097e-3
"""A training step on 32 windows takes the first, and the second for each step that they forecast."""
TRAINING_START_SECONDS = 0.3
OTHER_MEMBER_SECONDS = 1.0
CANDIDATE_SECONDS = 0.3
"""To propose, judge and log one."""
WALKED_DAY_STEPS = 30
"""A day of the test period, with its updates, takes as long as so many training steps."""
FURTHER_DAY_STEPS = 2.5
"""Likewise the one more forecast that each lead day after the first adds to it."""
OTHER_STAGES_SECONDS = 70
NETWORK_SHARE = 7 / 12
"""Of a generation's candidates."""


@dataclass(frozen=True)
class Workload:
    """What decides the time, beside the budget."""

    horizon: int
    windows_a_day: float
    """To train on, over all series."""
    series: int
    days: tuple[float, ...]
    """Of the training, validation and test periods."""
    workers: int

    @classmethod
    def of(cls, readings: Readings, settings: Settings) -> Self:
        read, clock = readings.table.dropna(subset="load"), readings.source.clock
        whole = Period(start=read["time"].min(), end=clock.shift(read["time"].max(), 1))
        all_days = (whole.end - whole.start) / DAY
        try:
            periods = divide(whole, clock, settings.split)
            days = tuple((each.end - each.start) / DAY for each in (periods.train, periods.validation, periods.test))
        except (DataError, SettingsError):
            # The stage that splits says what is wrong, and more readings may have come by then.
            days = tuple(share * all_days for share in (1 - 2 * AUTO_SHARE, AUTO_SHARE, AUTO_SHARE))
        horizon, is_daily = 1, False
        # Likewise for a task that does not suit the readings' steps.
        with suppress(SettingsError):
            schedule = Schedule.of(settings.task, clock)
            horizon, is_daily = schedule.horizon, schedule.is_daily
        return cls(
            horizon=horizon,
            windows_a_day=len(read) / all_days / (horizon if is_daily else 1),
            series=read["series"].nunique() if "series" in read else 1,
            days=days,
            workers=settings.search.workers or LocalPool.size(),
        )

    def seconds(self, settings: Settings) -> float:
        return OTHER_STAGES_SECONDS + self._search(settings) + self._finalists(settings)

    def in_words(self, settings: Settings, wanted_minutes: float | None = None) -> str:
        """What the settings of a budget mean, and how long they take."""
        search, size, seconds = settings.search, settings.finalists.ensemble_size, self.seconds(settings)
        candidates = len(search.samplers) * search.population * search.generations
        ensemble = f" The ensemble has {size} networks." if size > 1 else ""
        lines = [
            f"Budget: {_count(candidates, 'candidate')} in {_count(search.generations, 'generation')}, and up to "
            f"{_count(self._steps(settings), 'training step')} for a network.{ensemble}",
            f"`dvc repro` will take roughly {duration(max(seconds, 120))} with {_count(self.workers, 'worker')}.",
        ]
        if wanted_minutes and seconds > 60 * wanted_minutes:
            lines.append(f"No budget fits into {wanted_minutes:g} min, so this is the smallest.")
        if settings.training.networks != Training().networks or "chronos2" in settings.member_kinds:
            lines.append("That time is for the default network and members. These may take several times as long.")
        return "\n".join(lines)

    def _search(self, settings: Settings) -> float:
        search, full = settings.search, self._validation(settings)
        candidates = len(search.samplers) * search.population
        has_others = "members" in search.varies and len(settings.searchable_kinds) > 1
        networks = NETWORK_SHARE if has_others else 1
        first, afterwards = full, 0.0
        if search.pruning and (short_steps := settings.training.short_steps(self._steps(settings))):
            first = self._folds(settings) * self._training(short_steps, settings)
            afterwards = max(full_trainings(settings, len(search.samplers)) / self.workers, 1) * full
        each = CANDIDATE_SECONDS + networks * first + (1 - networks) * OTHER_MEMBER_SECONDS
        # A generation ends with its slowest candidate, however many workers there are.
        return search.generations * max(candidates * each / self.workers, first) + afterwards

    def _finalists(self, settings: Settings) -> float:
        """Their refits, those of the defaults and the variants, and the walk through the test period."""
        size, samplers = settings.finalists.ensemble_size, len(settings.search.samplers)
        train, validation, test = self.days
        refit = self._training(min(1 + validation / train, 2) * self._steps(settings), settings)
        work = (max(size, samplers) + len(settings.variants)) * refit
        if settings.search.judges_in_ensemble:
            work += size * refit + max(size - samplers, 0) * self._validation(settings)
        steps_a_day = WALKED_DAY_STEPS + FURTHER_DAY_STEPS * (settings.task.days - 1)
        walk = 0 if settings.update.every == "never" else self._training(steps_a_day * test, settings)
        return max(work / self.workers, refit) + walk

    def _validation(self, settings: Settings) -> float:
        """Of one network, in full."""
        return self._folds(settings) * settings.training.starts * self._training(self._steps(settings), settings)

    def _folds(self, settings: Settings) -> int:
        is_little = self.days[1] < FEW_DAYS and self.days[1] * self.series <= FEW_WINDOWS
        return settings.search.folds or (ROLLING_ORIGINS if is_little else 1)

    def _steps(self, settings: Settings) -> int:
        return settings.training.steps(max(round(self.windows_a_day * self.days[0]), 1))

    def _training(self, steps: float, settings: Settings) -> float:
        step = STEP_SECONDS + FORECAST_STEP_SECONDS * self.horizon * settings.training.batch_size / 32
        return TRAINING_START_SECONDS + steps * step


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
