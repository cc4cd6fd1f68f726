"""How far a search is: a bar in a terminal, and a line for each candidate anywhere else."""

import math
import sys
import time
from typing import Self

import rich.progress
from rich.console import Console

from swarmcast_pipelines.results import Tried
from swarmcast_pipelines.wording import number


class Progress:
    def __init__(self, sampler: str, total: int, finished: list[Tried]) -> None:
        self._total, self._done, self._resumed_at = total, len(finished), len(finished)
        complete = (tried for tried in finished if tried.error is not None)
        self._best = min(complete, key=_error, default=None)
        self._first_result_at = 0.0
        self._in_terminal = sys.stdout.isatty() and Console().is_interactive
        self._bar = rich.progress.Progress(
            rich.progress.SpinnerColumn(),
            rich.progress.TextColumn(sampler),
            rich.progress.BarColumn(bar_width=24),
            rich.progress.MofNCompleteColumn(),
            rich.progress.TextColumn("{task.description}"),
            console=Console(),
            refresh_per_second=4,
        )
        self._task = self._bar.add_task(self._standing(), total=total, completed=self._done)

    def __enter__(self) -> Self:
        if self._done:
            _say(f"Resuming with {self._done} of {self._total} candidates finished.")
        if self._in_terminal:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._in_terminal:
            self._bar.stop()

    def show(self, tried: Tried) -> None:
        self._done += 1
        self._first_result_at = self._first_result_at or time.monotonic()
        if _error(tried) < _error(self._best):
            self._best = tried
        standing = self._standing()
        self._bar.update(self._task, completed=self._done, description=standing)
        if not self._in_terminal or tried.state == "failed":
            result = tried.state if tried.error is None else f"validation {_spoken(tried)}"
            count = f"{self._done:>{len(str(self._total))}}/{self._total}"
            _say("  ".join(filter(None, [count, tried.name, result, tried.reason and f"({tried.reason})", standing])))

    def stop_early(self, patience: int) -> None:
        self._total = self._done
        self._bar.update(self._task, total=self._total, description=self._standing())
        _say(f"Stopping: no better candidate in {patience} generation{'s' * (patience > 1)}.")

    def _standing(self) -> str:
        parts = [f"best {_spoken(self._best)} ({self._best.name})"] if self._best else []
        # The first result also pays for starting the workers, so the pace is taken from then on.
        if (timed := self._done - self._resumed_at - 1) >= 2 and self._done < self._total:
            seconds = (time.monotonic() - self._first_result_at) / timed * (self._total - self._done)
            parts.append(f"about {_duration(seconds)} left")
        return "  ".join(parts)


def _say(line: str) -> None:
    # While the bar runs, it puts whatever is printed above itself.
    print(line, flush=True)


def _error(tried: Tried | None) -> float:
    return math.inf if tried is None or tried.error is None else tried.error


def _spoken(tried: Tried) -> str:
    return f"{tried.objective.upper()} {number(_error(tried))}"


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
