"""The champion's forecasts by lead day, and those from late readings apart. These scores raise no alarm."""

from collections.abc import Iterator, Mapping

import pandas as pd

from swarmcast.frozen import Frozen
from swarmcast.tasks import Task
from swarmcast.units import LoadUnit
from swarmcast_pipelines.operations.monitoring.accuracy import step_errors


class IssuedAtLead(Frozen):
    lead_day: int
    """0 is the rest of today. It is 1 for every forecast of steps_ahead."""
    late: bool
    """Whether the readings ended earlier than in the backtest."""
    steps: int
    mae: float
    bias: float
    coverage: float | None
    backtest_mae: float | None
    """At the same lead. Null for late readings and for the rest of today, which the backtest does not have."""
    backtest_coverage: float | None

    @property
    def is_judged(self) -> bool:
        return self.lead_day == 1 and not self.late


def scores_by_lead(scored: pd.DataFrame, backtests: Mapping[int, pd.DataFrame], task: Task) -> tuple[IssuedAtLead, ...]:
    """`backtests` holds the scored steps of each lead day."""
    return tuple(
        _at_lead(rows, backtests.get(rows["lead_day"].iloc[0]), task)
        for _, rows in scored.groupby(["late", "lead_day"])
    )


def notes_on_leads(scored: pd.DataFrame, task: Task, unit: LoadUnit) -> Iterator[str]:
    """Where the champion's forecasts were not made as the backtest's were."""
    first = scored[scored["lead_day"] == 1]
    if len(scored) and first.empty:
        yield "The alarms judge forecasts of the next day, and none of those can be scored."
    if len(late := first[first["late"]]):
        yield (
            f"{len(late):,} of {len(first):,} steps were forecast from older readings than the backtest had. Their MAE "
            f"is {unit.show(step_errors(late, task)['mae'].mean())}, and they raise no alarm. If readings are "
            "usually that late, set task.data_delay or task.issue_time to match, and retrain."
        )
    if fresh := int(first["fresh"].sum()):
        yield (
            f"{fresh:,} of {len(first):,} steps were forecast from fresher readings than the backtest had, which "
            "flatters their scores."
        )


def _at_lead(rows: pd.DataFrame, backtest: pd.DataFrame | None, task: Task) -> IssuedAtLead:
    own, is_late, expected = step_errors(rows, task).mean(), bool(rows["late"].iloc[0]), None
    if backtest is not None and not is_late and rows["series"].isin(backtest["series"]).all():
        # Each series weighs as it does among the issued forecasts, since series differ in size.
        expected = step_errors(backtest, task).groupby(backtest["series"]).mean().loc[rows["series"]].mean()
    return IssuedAtLead(
        lead_day=int(rows["lead_day"].iloc[0]),
        late=is_late,
        steps=len(rows),
        mae=own["mae"],
        bias=own["bias"],
        coverage=own["coverage"] if task.interval_columns else None,
        backtest_mae=None if expected is None else expected["mae"],
        backtest_coverage=expected["coverage"] if expected is not None and task.interval_columns else None,
    )
