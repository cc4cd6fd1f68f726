"""A request that a forecaster accepts. Its values are made up, so that no one's readings end up in a description."""

from typing import Any

import numpy as np

from swarmcast.forecaster import Forecaster
from swarmcast.zones import local_time, to_local


def made_up_request(forecaster: Forecaster) -> dict[str, Any]:
    manifest, needs = forecaster.manifest, forecaster.needs
    preparation, clock = manifest.preparation, manifest.preparation.clock
    layout, past = manifest.layout, needs.min_history_steps
    issue = layout.schedule.issue_at(manifest.fitted_on.end)
    ahead = clock.steps_in(issue.end - issue.start)
    times = to_local(clock.grid(issue.start, -past, past + ahead), clock.timezone)
    body: dict[str, Any] = {"issued_at": local_time(issue.time, clock.timezone).isoformat()}
    if manifest.task.days > 1:
        body["days"] = manifest.task.days
    if needs.groups:
        # One meter does not make its groups.
        body["groups"] = False
    name, statistics = next(
        (name, each) for name, each in preparation.scaling.series.items() if each and name not in needs.groups
    )
    assert statistics is not None
    cycle = np.sin(2 * np.pi * (np.arange(-past, ahead) / layout.short_season - 1 / 3))
    load = statistics.mean + min(statistics.highest - statistics.mean, statistics.mean - statistics.lowest) * cycle / 3
    means = dict(zip(preparation.covariates.names, (each.mean for each in preparation.scaling.covariates), strict=True))
    rows = [
        {
            "time": time.isoformat(),
            "series": name,
            "load": _rounded(value),
            **{key: _rounded(means[key]) for key in means},
        }
        for time, value in zip(times, load, strict=True)
    ]
    arrived = max(past - clock.steps_in(issue.start - issue.due), 0)
    for field, columns, steps in (
        ("history", needs.history_columns, slice(arrived)),
        ("future", needs.future_columns, slice(arrived, None)),
    ):
        if columns:
            body[field] = [{column: row[column] for column in columns} for row in rows[steps]]
    return body


def _rounded(value: float) -> float:
    return float(f"{value:.5g}")
