"""The meters that are not in the sample, added up into one series for each cell.

With these beside the sampled meters, a project's groups are those of the whole portfolio. Among thousands of meters a
reading is always missing, so missing ones are estimated. Only the week before a step bears on its sum, which makes the
sum the same whatever period is read.
"""

from collections.abc import Collection, Sequence
from datetime import timedelta

import numpy as np
import pandas as pd

from swarmcast.clock import DAY, Clock
from swarmcast_pipelines.portfolio.meters import Meters, cell_values
from swarmcast_pipelines.settings.dataset import OTHERS

SILENCE = timedelta(days=7)
"""A meter that has been silent for longer has left, and adds nothing."""
MOST_ESTIMATED = 0.2
"""The share of a step's load that may be estimated. With more, the step is left empty."""
_SIZE, _ESTIMATED, _MEASURED, _COUNT = "(size)", "(estimated)", "(measured)", "(count) "


def others_name(cell: str, groups: Sequence[str]) -> str:
    pairs = ", ".join(f"{column}={value}" for column, value in zip(groups, cell_values(cell), strict=True))
    return f"{OTHERS}: {pairs})" if pairs else f"{OTHERS})"


def partial_sums(meters: Meters, sampled: Collection[str], grid: pd.DatetimeIndex, clock: Clock) -> pd.DataFrame:
    """By `cell` and `time`: numbers that add up over chunks. The first week of the grid is only a lead-in."""
    cells = meters.cells[~meters.cells.index.isin(sampled)]
    table = meters.table[meters.table["series"].isin(cells.index)]
    at = grid.get_indexer(pd.DatetimeIndex(table["time"])), cells.index.get_indexer(pd.Index(table["series"]))

    def on_grid(column: str) -> pd.DataFrame:
        values = np.full((len(grid), len(cells)), np.nan)
        values[at] = table[column]
        return pd.DataFrame(values)

    load, day = on_grid("load"), clock.steps_in(DAY)
    latest = load.ffill(limit=clock.steps_in(SILENCE))
    filled = load.groupby(np.arange(len(grid)) % day).ffill(limit=SILENCE.days).fillna(latest)
    parts = {"load": filled, _SIZE: filled.abs(), _ESTIMATED: filled.abs().where(load.isna()), _MEASURED: load.notna()}
    for column in table.columns.difference(["time", "series", "load"]):
        parts |= {column: (values := on_grid(column)), _COUNT + column: values.notna()}
    summed = {name: values.T.groupby(cells.to_numpy()).sum().to_numpy(float).ravel() for name, values in parts.items()}
    return pd.DataFrame(summed, pd.MultiIndex.from_product([sorted({*cells}), grid], names=["cell", "time"]))


def added(total: pd.DataFrame | None, part: pd.DataFrame) -> pd.DataFrame:
    return part if total is None or total.empty else total if part.empty else total.add(part, fill_value=0)


def others_table(sums: pd.DataFrame, groups: Sequence[str], incumbent: str | None) -> pd.DataFrame:
    """As the table of meters, with `cell`. Covariates are averaged, and an incumbent's forecast is summed."""
    is_known = (sums[_MEASURED] > 0) & (sums[_ESTIMATED] <= MOST_ESTIMATED * sums[_SIZE])
    values = {"load": sums["load"].where(is_known)}
    for name in (column.removeprefix(_COUNT) for column in sums.columns if column.startswith(_COUNT)):
        count = sums[_COUNT + name].where(sums[_COUNT + name] > 0)
        values[name] = sums[name] / (count.clip(upper=1) if name == incumbent else count)
    table = pd.DataFrame(values).dropna(how="all").reset_index()
    return table.assign(series=table["cell"].map({cell: others_name(cell, groups) for cell in table["cell"].unique()}))


def with_groups(table: pd.DataFrame, groups: Sequence[str]) -> pd.DataFrame:
    """With the group columns in place of `cell`."""
    values = {cell: cell_values(cell) for cell in table["cell"].dropna().unique()}
    columns = {
        column: table["cell"].map({cell: each[at] for cell, each in values.items()}).astype("str")
        for at, column in enumerate(groups)
    }
    return table.drop(columns="cell").assign(**columns)
