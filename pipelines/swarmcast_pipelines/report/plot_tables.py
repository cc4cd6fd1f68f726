"""The small tables that `dvc plots` draws. Its axes are numbers, so that two revisions' periods can be overlaid."""

import json
from collections.abc import Mapping
from pathlib import Path

import pandas as pd
from dvc_render.vega_templates import LinearTemplate

from swarmcast.units import LoadUnit
from swarmcast_pipelines.report.analysis.errors import ErrorAnalysis
from swarmcast_pipelines.report.analysis.searches import fitness_unit, pooled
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
        "search": _search_table(pooled(searches)),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", float_format="%.6g", lineterminator="\n")
    _write_template(backtest.unit, folder / "template.json")
    _write_template(fitness_unit(searches, backtest.unit), folder / "search_template.json")


def _write_template(unit: LoadUnit, path: Path) -> None:
    """DVC's own template with the unit after the label, since dvc.yaml cannot know what the files state."""
    template = LinearTemplate()
    # DVC puts the label into a script of its page as it is.
    safe = LoadUnit(symbol=unit.symbol and unit.symbol.replace("<", "\N{FULLWIDTH LESS-THAN SIGN}"))
    template.fill_anchor("y_label", safe.label(template.anchor("y_label")))
    path.write_text(json.dumps(template.content) + "\n", encoding="utf-8")


def _search_table(pool: SearchResult) -> pd.DataFrame:
    """The `best` fitness so far, the generation's `mean`, and that of the `default`."""
    table = pd.DataFrame.from_dict(pool.fitness_by_generation(), orient="index", columns=["best", "mean"])
    return table.dropna().assign(default=pool.default_fitness).rename_axis("generation")
