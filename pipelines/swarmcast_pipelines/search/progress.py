"""Shows a search's progress, as a bar, or as a line for each candidate."""

import math
import sys
import time
from collections.abc import Sequence
from typing import Self

from tqdm import tqdm

from swarmcast.units import LoadUnit
from swarmcast_pipelines.search.fitness import full_trainings
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.settings.results import CandidateResult
from swarmcast_pipelines.wording import duration


class Progress:
    """Of all the searches in a pool together."""

    def __init__(
        self,
        samplers: Sequence[str],
        settings: Settings,
        finished: list[CandidateResult],
        unit: LoadUnit,
        *,
        bar: bool = False,
    ) -> None:
        search, training = settings.search, settings.training
        generation = len(samplers) * search.population
        self._total, self._done, self._resumed_at = generation * search.generations, len(finished), len(finished)
        self._fewest_timed = max(generation - 1, 2) if search.generations > 1 else 2
        """A generation's cheap candidates finish first, so only a whole one shows the pace."""
        longer = training.starts * training.max_steps / (training.short_steps(training.max_steps) or math.inf)
        self._afterwards = longer * full_trainings(settings, len(samplers))
        """The full trainings that follow short ones, in candidates that take as long."""
        self._has_short, self._unit = False, unit
        complete = (result for result in finished if result.fitness is not None)
        self._best = min(complete, key=_error, default=None)
        self._first_result_at = 0.0
        self._label, self._has_bar = ", ".join(samplers), bar or sys.stdout.isatty()

    def __enter__(self) -> Self:
        if self._done == self._total:
            _print_line(f"{self._done} of {self._total} candidates of {self._label} have been tried already.")
        elif self._done:
            _print_line(f"Resuming with {self._done} of {self._total} candidates finished.")
        self._bar = tqdm(
            desc=self._label,
            total=self._total,
            initial=self._done,
            postfix=self._status_text(),
            bar_format="{desc:<6} |{bar:24}| {n}/{total}{postfix}",
            mininterval=0,
            file=sys.stdout,
            disable=not self._has_bar,
        )
        return self

    def __exit__(self, *_: object) -> None:
        self._bar.close()

    def show(self, result: CandidateResult) -> None:
        self._done += 1
        self._has_short |= result.state == "pruned"
        self._first_result_at = self._first_result_at or time.monotonic()
        if _error(result) < _error(self._best):
            self._best = result
        status = self._status_text()
        self._bar.set_postfix_str(status, refresh=False)
        self._bar.update()
        if not self._has_bar or result.state == "failed":
            outcome = _outcome_text(result, self._unit)
            if result.ensemble_error is not None:
                outcome = (
                    f"{result.candidate.kind:<7}  {outcome}, {self._unit.show(result.ensemble_error)} in the ensemble"
                )
            count = f"{self._done:>{len(str(self._total))}}/{self._total}"
            _print_line(
                "  ".join(filter(None, [count, result.name, outcome, result.reason and f"({result.reason})", status]))
            )

    def stop_early(self, patience: int) -> None:
        self._total = self._bar.total = self._done
        self._bar.set_postfix_str(self._status_text())
        _print_line(f"Stopping: no better candidate in {patience} generation{'s' * (patience > 1)}.")

    def _status_text(self) -> str:
        parts = (
            [f"best {_error_text(self._best, _error(self._best), self._unit)} ({self._best.name})"]
            if self._best
            else []
        )
        # The first result also pays for starting the workers, so the pace is taken from then on.
        if (timed := self._done - self._resumed_at - 1) >= self._fewest_timed and self._done < self._total:
            left = self._total - self._done + self._has_short * self._afterwards
            seconds = (time.monotonic() - self._first_result_at) / timed * left
            parts.append(f"about {duration(seconds)} left")
        return "  ".join(parts)


def _print_line(line: str) -> None:
    # It goes above the bar, if there is one.
    tqdm.write(line)
    sys.stdout.flush()


def _error(result: CandidateResult | None) -> float:
    return math.inf if result is None or result.fitness is None else result.fitness


def _outcome_text(result: CandidateResult, unit: LoadUnit) -> str:
    if result.short_error is not None:
        return f"short training {_error_text(result, result.short_error, unit)}"
    return result.state if result.error is None else f"validation {_error_text(result, result.error, unit)}"


def _error_text(result: CandidateResult, error: float, unit: LoadUnit) -> str:
    return f"{result.objective.upper()} {unit.show(error)}"
