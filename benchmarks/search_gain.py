"""What the search gains on the field tasks: over no search, over a random one, and from a larger budget.

    python -m benchmarks.search_gain DATA [--tasks NAME...] [--seeds N...] [--entries NAME...] [--work FOLDER]

Forecasts are kept as by benchmarks.field, and those that are there are shown and not made again.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.day_ahead.grids import read_table
from benchmarks.field.entries import ENTRIES
from benchmarks.field.runs import arguments, kept, make_missing
from benchmarks.field.scores import mae
from benchmarks.field.tasks import TASKS

COMPARISONS = (("searched", "four-networks"), ("searched", "random-search"), ("thorough", "searched"))
"""The first entry's MAE is divided by the second's."""
COMPARED = list(dict.fromkeys(entry for pair in COMPARISONS for entry in pair))


def errors(paths: dict[str, Path], seeds: list[int], work: Path) -> pd.DataFrame:
    """A row for each entry and seed, and a column for each task."""
    found = pd.DataFrame(np.nan, pd.MultiIndex.from_product([COMPARED, seeds]), list(paths))
    for task, path in paths.items():
        actual = read_table(path).loc[TASKS[task].test_start :, "load"].dropna()
        for entry, seed in found.index:
            if (output := kept(work, task, entry, seed)).exists():
                found.loc[(entry, seed), task] = mae(actual, read_table(output))
    return found


def show(found: pd.DataFrame) -> None:
    """A ratio is the geometric mean over the seeds that both entries have."""
    print("| MAE | " + " | ".join(found) + " | geometric mean |\n" + "| --- " * (2 + found.shape[1]) + "|")
    for (entry, seed), row in found.dropna(how="all").iterrows():
        print(f"| {ENTRIES[entry].label}, seed {seed} | {' | '.join(f'{each:#.4g}' for each in row)} | |")
    for one, other in COMPARISONS:
        logs = np.log(found.loc[one] / found.loc[other]).mean()
        print(f"| {one} over {other} | {' | '.join(f'{np.exp(each):.3f}' for each in (*logs, logs.mean()))} |")


if __name__ == "__main__":
    given = arguments(__doc__, COMPARED)
    make_missing(given)
    show(errors(given.paths, given.seeds, given.work))
