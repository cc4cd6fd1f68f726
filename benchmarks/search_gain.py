"""What the three searches gain over no search, and over a random search with as many candidates.

    python -m benchmarks.search_gain DATA [--grids NAME...] [--work FOLDER]

The finalists are frozen networks alone, so that no other member hides the difference.
"""

from pathlib import Path

from benchmarks.accuracy import Figures, on_each_grid
from benchmarks.day_ahead.entries import fitted, searched
from benchmarks.day_ahead.grids import mape, read_table
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.settings.results import Metrics

NETWORKS_ALONE = ("ensemble.members=[network]", "update.every=never")


def measure(path: Path, work: Path) -> Figures:
    table, (default, random) = read_table(path), (Project(work / f"{path.stem}-{name}") for name in ("swarm", "random"))
    searched(path, default.root, *NETWORKS_ALONE, until="evaluate")
    search, seeds = default.settings.search, default.settings.finalists.ensemble_size
    budget = f"search.population={search.population * len(search.samplers)}"
    searched(path, random.root, "search.samplers=[random]", budget, *NETWORKS_ALONE, until="evaluate")
    unsearched = fitted("day_ahead.no_search", default.root, seeds, output=work / f"{path.stem}-unsearched.csv")

    figures = {("test MAPE %", f"no search, {seeds} seeds"): mape(table, unsearched.forecasts["forecast"])}
    projects = {"random search": random, "PSO, GA and DE": default}
    for name, project in projects.items():
        figures["test MAPE %", name] = mape(table, read_table(project.backtest)["forecast"])
    for name, project in projects.items():
        figures["validation MAPE %", name] = Metrics.read_json(project.metrics).validation.mape
    return figures


if __name__ == "__main__":
    on_each_grid(measure, __doc__)
