"""Forecasts the sampled meters and the groups in one request, and makes all means add up.

The request holds the sum of each cell's other meters as one series. Those meters' means are then moved to meet its
forecast, in proportion to their absolute size, which leaves zeros as they are and is safe for net load.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from swarmcast.arrays import Floats
from swarmcast.errors import listed
from swarmcast.issuing.forecast import Forecast
from swarmcast.reading.readings import TOTAL_SERIES, group_series
from swarmcast_pipelines.portfolio.forecasting import Order, as_table, is_enough, no_forecasts
from swarmcast_pipelines.portfolio.meters import cell_values
from swarmcast_pipelines.portfolio.others import others_name, others_table, with_groups
from swarmcast_pipelines.settings.dataset import OTHERS

MOST_CHANGED, MOST_GONE = 0.02, 0.05
MOST_ADJUSTED = 0.25
SIZE = "(size)"


@dataclass(frozen=True)
class Gathered:
    """What the chunks hand on."""

    sampled: pd.DataFrame
    """The sampled meters' history, with `cell`."""
    sums: pd.DataFrame
    """Of the other meters' history."""
    forecasts: pd.DataFrame
    """The sums of their forecasts, and of their absolute means as SIZE, by `cell` and `time`."""
    turnover: pd.DataFrame


@dataclass(frozen=True)
class Reconciled:
    forecast: Forecast | None
    """As the forecaster gave it."""
    meters: pd.DataFrame
    """The forecasts of the sampled ones, with `cell`."""
    groups: pd.DataFrame
    ratios: dict[str, Floats]
    """By cell and step: the share of its absolute size by which another meter's mean is moved."""
    warnings: list[str]


def sums_of(forecasts: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    sized = forecasts.assign(**{SIZE: forecasts["mean"].abs()})
    return sized.groupby(["cell", "time"])[[*columns, SIZE]].sum()


def adjusted(forecasts: pd.DataFrame, ratios: dict[str, Floats]) -> pd.DataFrame:
    cells = forecasts.drop_duplicates("series")["cell"]
    if not ratios or cells.empty:
        return forecasts
    by_row = np.concatenate([ratios[cell] for cell in cells])
    return forecasts.assign(mean=forecasts["mean"] + forecasts["mean"].abs() * by_row)


def reconcile(
    order: Order, gathered: Gathered, groups: Sequence[str], incumbent: str | None, *, total: bool
) -> Reconciled:
    """Without groups or `total`, this only forecasts the sampled meters."""
    adds_up, history = bool(groups) or total, gathered.sampled
    cells = dict(history.drop_duplicates("series")[["series", "cell"]].to_numpy().tolist())
    if adds_up and len(gathered.sums):
        others = order.history(others_table(gathered.sums, groups, incumbent))
        history = pd.concat([history, others[others["series"].map(is_enough(order, others)).astype(bool)]])
    forecast, table = None, no_forecasts(order)
    if len(history):
        forecast = order.forecast(with_groups(history, groups), groups=bool(groups), total=total and not groups)
        table = as_table(order, forecast)
        if forecast.total is not None and not groups:
            table = pd.concat([table, forecast.total.assign(series=TOTAL_SERIES)], ignore_index=True)
    meters = table[table["series"].isin(cells)]
    meters = meters.assign(cell=meters["series"].map(cells).astype("str"))
    warnings = [each for each in forecast.warnings if not _is_about_a_part(each, cells)] if forecast else []
    if not adds_up:
        return Reconciled(forecast, meters, no_forecasts(order), {}, warnings)

    by_name = {str(name): own for name, own in table.groupby("series")}
    sums = {str(cell): own[order.columns].to_numpy() for cell, own in sums_of(meters, order.columns).groupby("cell")}
    ratios, doubts = {}, defaultdict[str, list[str]](list)
    for key, own in gathered.forecasts.groupby("cell"):
        cell, name = str(key), others_name(str(key), groups)
        ratios[cell], doubt = _ratios(own, by_name.get(name), gathered.turnover.loc[[cell]].sum())
        if doubt:
            doubts[doubt].append(name)
        moved = own[order.columns].assign(mean=own["mean"] + own[SIZE] * ratios[cell])
        sums[cell] = sums.get(cell, 0) + moved.to_numpy()
    warnings += [
        f"{doubt} for {listed(names, 5)}. There, the groups and the total take the sum of the meters' own forecasts, "
        "and are less certain than their intervals say."
        for doubt, names in doubts.items()
    ]
    rows = list(_group_rows(order, groups, sums, by_name))
    return Reconciled(forecast, meters, pd.concat(rows, ignore_index=True), ratios, warnings)


def _ratios(own: pd.DataFrame, summed: pd.DataFrame | None, loads: "pd.Series[float]") -> tuple[Floats, str | None]:
    """From the sums of a cell's forecasts and the forecast of its sum; or zeros, and why the latter is not used."""
    size, none = own[SIZE].to_numpy(), np.zeros(len(own))
    if summed is None or (summed["fallback"] == "load_repeated").any():
        return none, "Too many readings are missing" if size.any() else None
    if loads["changed"] > MOST_CHANGED * loads["recent"] or loads["gone"] > MOST_GONE * loads["recent"]:
        return none, f"Meters that joined, fell silent or had faulty rows are over {MOST_CHANGED:.0%} of the load"
    lacking = summed["mean"].to_numpy() - own["mean"].to_numpy()
    if np.abs(lacking).sum() > MOST_ADJUSTED * size.sum():
        return none, f"The meters' forecasts and that of their sum are over {MOST_ADJUSTED:.0%} apart"
    # Beyond these bounds, a mean would change its sign.
    return np.clip(np.divide(lacking, size, out=none, where=size > 0), -1, 1), None


def _group_rows(
    order: Order, groups: Sequence[str], sums: dict[str, Floats], forecasts: dict[str, pd.DataFrame]
) -> Iterator[pd.DataFrame]:
    """A group's mean is that of its meters, and its quantiles move with it."""
    members = defaultdict[str, list[str]](list)
    for cell in sorted(sums):
        for name in (*map(group_series, groups, cell_values(cell)), TOTAL_SERIES):
            members[name].append(cell)
    for name in sorted(members):
        values = pd.DataFrame(np.sum([sums[cell] for cell in members[name]], axis=0), columns=order.columns)
        fallback = "quantiles_added"
        if (own := forecasts.get(name)) is not None:
            given = own[order.columns].reset_index(drop=True)
            moved = given.add(values["mean"] - given["mean"], axis=0)
            # What was never negative does not become so.
            floor = np.where((given.min(axis=1) >= 0) & (values.min(axis=1) >= 0), 0, -np.inf)
            values, fallback = moved.clip(lower=floor, axis=0).assign(mean=values["mean"]), own["fallback"].iloc[0]
        yield values.assign(time=order.times, series=name, fallback=fallback)


def _is_about_a_part(warning: str, meters: dict[str, str]) -> bool:
    """A meter's fallback is among the rejects, and its gaps would fill the screen. No meter is left out of a sum."""
    if warning.startswith("history lacks"):
        return True
    about = re.match(r"(?:history|future) of ['\"](.*?)['\"]", warning)
    return bool(about and (about[1] in meters or (about[1].startswith(OTHERS) and "not in the training" in warning)))
