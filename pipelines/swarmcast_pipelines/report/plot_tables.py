"""The small tables that `dvc plots` draws. Its axes are numbers, so that two revisions' periods can be overlaid."""

from collections.abc import Mapping
from pathlib import Path

from swarmcast_pipelines.report.analysis.errors import ErrorAnalysis
from swarmcast_pipelines.report.analysis.searches import by_generation
from swarmcast_pipelines.settings.results import SearchResult


def write_plot_tables(errors: ErrorAnalysis, searches: Mapping[str, SearchResult], folder: Path) -> None:
    backtest, columns = errors.backtest, ["mae", "naive_mae", "bias"]
    steps = backtest.last_stretch(backtest.curve(backtest.largest_series())).reset_index(drop=True)
    _, over_time = errors.over_time()
    days = (over_time.index - over_time.index[0]).days
    # DVC draws an empty cell as zero.
    tables = {
        "forecast": steps[["actual", "forecast"]].dropna().rename_axis("step"),
        "error_by_hour": errors.by_hour()[columns].rename_axis("hour"),
        "error_over_time": over_time[columns].set_axis(days).rename_axis("day"),
        "search": by_generation(searches).groupby("generation").agg({"best": "min", "mean": "mean"}).dropna(),
    }
    tables["search"]["best"] = tables["search"]["best"].cummin()
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", float_format="%.6g", lineterminator="\n")
