"""The entries. Each forecasts every day of a task's test period at the issue time on the day before.

python -m benchmarks.field.entries ENTRY SEED TABLE OUTPUT
"""

import json
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

import swarmcast
from benchmarks.day_ahead.grids import read_table
from benchmarks.field.pretrained import chronos2
from benchmarks.field.refitted import filled_from_earlier_weeks, lightgbm
from benchmarks.field.tasks import OPERATOR, TASKS, Task
from swarmcast_pipelines.settings.learning import Ensemble
from swarmcast_pipelines.settings.search import Search


class Entry(NamedTuple):
    label: str
    forecast: Callable[..., pd.DataFrame]
    """Takes a path and a task, and gives by time `forecast`, and `q10` and `q90` if it has them."""
    needs_operator: bool = False
    measures_search: bool = False


def last_week(path: Path, task: Task) -> pd.DataFrame:
    return filled_from_earlier_weeks(read_table(path)["load"]).shift(freq="7D").to_frame("forecast")


def operator(path: Path, task: Task) -> pd.DataFrame:
    return read_table(path)[OPERATOR].to_frame("forecast")


def ours(path: Path, task: Task, **keywords: object) -> pd.DataFrame:
    tested = swarmcast.backtest(
        path,
        test_start=task.test_start,
        issue_time=task.issue_time,
        known=[*task.known, OPERATOR] if "incumbent" in keywords else list(task.known),
        country=task.country,
        subdivision=task.subdivision,
        **keywords,
    )
    forecasts = tested.table.set_index("time")
    forecasts.attrs["daily"] = tested.daily_scores and tested.daily_scores.model_dump()
    return forecasts


def random_search(population: int, generations: int) -> Callable[..., pd.DataFrame]:
    """Its first candidate has the defaults, and an ensemble is filled up with more seeds of those."""
    size = {"search.population": population, "search.generations": generations}
    return partial(ours, search=True, settings={"search.samplers": ["random"], **size})


POOL = Search().population * len(Search().samplers)
ENTRIES = {
    "last-week": Entry("last week again", last_week),
    "operator": Entry("the operator's forecast", operator, needs_operator=True),
    "lightgbm": Entry("LightGBM, refitted every four weeks", lambda path, task: lightgbm(read_table(path), task)),
    "chronos2": Entry("Chronos-2", lambda path, task: chronos2(read_table(path), task)),
    "default": Entry("Swarmcast, no search", ours),
    "searched": Entry("Swarmcast, with the search", partial(ours, search=True)),
    "four-networks": Entry("no search, as many members", random_search(1, 1), measures_search=True),
    "random-search": Entry("random search", random_search(POOL, Search().generations), measures_search=True),
    "thorough": Entry("thorough search", partial(ours, search=True, budget="thorough"), measures_search=True),
    "never-updated": Entry("Swarmcast, never updated", partial(ours, settings={"update.every": "never"})),
    "with-chronos2": Entry(
        "Swarmcast with Chronos-2",
        partial(ours, settings={"ensemble.members": [*Ensemble().members, "chronos2"]}),
    ),
    "with-operator": Entry(
        "Swarmcast with the operator's forecast", partial(ours, incumbent=OPERATOR), needs_operator=True
    ),
}
PEERS = ("lightgbm", "chronos2")

if __name__ == "__main__":
    entry, seed, path, output = ENTRIES[sys.argv[1]], int(sys.argv[2]), Path(sys.argv[3]), Path(sys.argv[4])
    task, started = TASKS[path.stem], time.perf_counter()
    forecasts = entry.forecast(path, task, **({"seed": seed} if seed else {})).filter(["forecast", "q10", "q90"])
    output.with_suffix(".json").write_text(json.dumps({"seconds": time.perf_counter() - started, **forecasts.attrs}))
    # A file that is there gets reused, so it must be whole.
    forecasts[task.test_start :].rename_axis("time").to_csv(unfinished := output.with_suffix(".part"))
    unfinished.replace(output)
