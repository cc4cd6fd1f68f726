"""Runs the suites without Great Expectations, which takes seconds to import. The tests keep the two alike."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from swarmcast.data.panel import Covariates
from swarmcast.reading.readings import Readings
from swarmcast_pipelines.settings.params import Checks
from swarmcast_pipelines.validation.rules import Expectation, suites


def check_in_pandas(readings: Readings, covariates: Covariates, checks: Checks) -> Iterator[str]:
    """A sentence for each check that fails."""
    clock = readings.source.clock
    for suite in suites(readings, covariates, checks):
        for rule in suite.rules:
            failed = _fails(rule.expectation, suite.table)
            if isinstance(failed, pd.Series):
                if failed.any():
                    yield suite.sentence(rule, clock, count=int(failed.sum()), first=failed.idxmax())
            elif failed:
                yield suite.sentence(rule, clock)


def _fails(expectation: Expectation, table: pd.DataFrame) -> "bool | pd.Series[bool]":
    """For the table as a whole, or for each row."""
    name, arguments = expectation
    column = arguments.get("column", "")

    def outside(values: Any) -> Any:
        return (values < arguments.get("min_value", -math.inf)) | (values > arguments.get("max_value", math.inf))

    checks: dict[str, Callable[[], bool | pd.Series[bool]]] = {
        "ExpectTableRowCountToBeBetween": lambda: outside(len(table)),
        "ExpectColumnToExist": lambda: column not in table,
        "ExpectColumnValuesToBeOfType": lambda: table[column].dtype != arguments["type_"],
        "ExpectColumnValuesToNotBeNull": lambda: table[column].isna(),
        "ExpectColumnValuesToBeUnique": lambda: table[column].duplicated(keep=False),
        "ExpectCompoundColumnsToBeUnique": lambda: table.duplicated(arguments["column_list"], keep=False),
        "ExpectColumnValuesToBeBetween": lambda: outside(table[column]),
        "ExpectColumnUniqueValueCountToBeBetween": lambda: outside(table[column].nunique()),
        "ExpectColumnMaxToBeBetween": lambda: outside(table[column].max()),
    }
    return checks[name]()
