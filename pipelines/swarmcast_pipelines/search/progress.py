"""A line for each finished candidate."""

import time

from swarmcast_pipelines.results import SearchResult, Tried
from swarmcast_pipelines.wording import number


class Progress:
    def __init__(self, total: int, finished: list[Tried]) -> None:
        self._total, self._finished, self._resumed_at = total, list(finished), len(finished)
        self._started = time.monotonic()
        if finished:
            print(f"Resuming with {len(finished)} of {total} candidates finished.", flush=True)

    def show(self, tried: Tried) -> None:
        self._finished.append(tried)
        done = len(self._finished)
        best = SearchResult(candidates=tuple(self._finished)).ranked()[:1]
        parts = [
            f"{done:>{len(str(self._total))}}/{self._total}",
            tried.name,
            tried.state if tried.validation_mae is None else f"validation MAE {number(tried.validation_mae)}",
            *([f"({tried.reason})"] if tried.reason else []),
            *(f"best {number(leader.validation_mae or 0)}" for leader in best),
        ]
        # The first candidates also pay for starting the workers, so they would mislead.
        if self._resumed_at + 2 < done < self._total:
            pace = (time.monotonic() - self._started) / (done - self._resumed_at)
            parts.append(f"about {pace * (self._total - done):.0f} s left")
        print("  ".join(parts), flush=True)
