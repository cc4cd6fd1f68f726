"""What is expected of the readings, and what to tell a user whose readings fall short."""

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import pandas as pd

from swarmcast.clock import DAY, Clock
from swarmcast.data.panel import Covariates, series_column
from swarmcast.reading.readings import Readings, key_columns
from swarmcast_pipelines.settings.dataset import OTHERS
from swarmcast_pipelines.settings.params import Checks

SINCE_PREVIOUS = "seconds since the previous row"


class Expectation(NamedTuple):
    """A Great Expectations class by name, with its arguments, so that defining a rule does not import that library."""

    name: str
    arguments: dict[str, Any]


def _expect(name: str, **arguments: Any) -> Expectation:
    return Expectation(f"Expect{name}", arguments)


class Rule(NamedTuple):
    expectation: Expectation
    problem: str
    remedy: str


class Suite(NamedTuple):
    name: str
    table: pd.DataFrame
    rules: list[Rule]

    def sentence(self, rule: Rule, clock: Clock, *, count: int = 0, first: Hashable = None) -> str:
        """The message for a rule that failed, perhaps on `count` rows, of which `first` is the label of the first."""
        where = []
        if count:
            row = self.table.loc[[first]].iloc[0]
            where += [f"in {row['series']!r}"] if row.get("series") else []
            where += [f"at {clock.show(row['time'])}"] if pd.notna(row.get("time")) else []
        place = f" ({count:,} in all, the first {' '.join(where)})" if where else ""
        return f"{rule.problem}{place}. {rule.remedy}."


def suites(readings: Readings, covariates: Covariates, checks: Checks) -> Iterator[Suite]:
    yield _readings_suite(readings, covariates, checks)
    if "load" in readings.table and readings.table["load"].notna().any():
        yield _series_suite(readings, checks)


def _readings_suite(readings: Readings, covariates: Covariates, checks: Checks) -> Suite:
    table = readings.table
    # Great Expectations passes every row check on an empty table.
    rules = [Rule(_expect("TableRowCountToBeBetween", min_value=1), "There are no readings", "Add files of readings")]
    for name in ("time", "load", *covariates.names):
        problem = f"There is no numeric column {name!r}" if name != "time" else "There is no time column"
        rules.append(Rule(_expect("ColumnToExist", column=name), problem, "Check the names under covariates"))
    if table.empty or any(name not in table for name in ("time", "load")):
        return Suite("readings", table, rules)

    for name in ("load", *(name for name in covariates.names if name in table)):
        expectation = _expect("ColumnValuesToBeOfType", column=name, type_="float64")
        rules.append(Rule(expectation, f"The column {name!r} does not hold numbers", "Export it as numbers"))
    keys = key_columns(table)
    unique = (
        _expect("CompoundColumnsToBeUnique", column_list=keys)
        if keys[1:]
        else _expect("ColumnValuesToBeUnique", column="time")
    )
    rules += [
        Rule(_expect("ColumnValuesToNotBeNull", column="time"), "Some rows have no time", "Delete them"),
        Rule(unique, "Some times appear twice with different values", "Where files overlap, keep one version"),
        Rule(
            _expect("ColumnValuesToBeBetween", column=SINCE_PREVIOUS, min_value=0),
            "Times are out of order",
            "Sort them",
        ),
        Rule(
            _expect("ColumnValuesToBeBetween", column="load", min_value=checks.min_load, max_value=checks.max_load),
            f"Some loads lie outside {checks.min_load:g} to {checks.max_load:g}",
            "Empty those cells, or change checks.min_load and checks.max_load",
        ),
        Rule(
            _expect("ColumnUniqueValueCountToBeBetween", column="load", min_value=2),
            "The load is empty or never changes",
            "Check data.target",
        ),
    ]
    since_previous = table.groupby(series_column(table))["time"].diff().dt.total_seconds()
    return Suite("readings", table.assign(**{SINCE_PREVIOUS: since_previous}), rules)


def _series_suite(readings: Readings, checks: Checks) -> Suite:
    """A row for each series, because row checks skip empty cells and cannot see rows that are absent."""
    table, step = readings.table.dropna(subset="load"), readings.source.clock.resolution.length.total_seconds()
    times = table.groupby(series_column(table).rename("series"))["time"]
    seconds = (times.max() - times.min()).dt.total_seconds() + step
    missing = 1 - times.nunique() / (seconds / step).round()
    # The rest of a small group may be one faulty meter, which no other draw of the sample would mend.
    missing = missing.mask(missing.index.str.startswith(OTHERS), 0)
    summary = pd.DataFrame({"days": seconds / DAY.total_seconds(), "share missing": missing})
    rules = [
        Rule(
            _expect("ColumnMaxToBeBetween", column="days", min_value=checks.min_days),
            f"There are {summary['days'].max():.1f} days of history, and {checks.min_days:g} are needed",
            "Add older readings, or lower checks.min_days",
        ),
        Rule(
            _expect("ColumnValuesToBeBetween", column="share missing", max_value=checks.max_missing),
            f"Up to {summary['share missing'].max():.0%} of a series' readings are missing, "
            f"and {checks.max_missing:.0%} are allowed",
            "Add them, look for a stray date, or raise checks.max_missing",
        ),
    ]
    return Suite("series", summary.reset_index(), rules)
