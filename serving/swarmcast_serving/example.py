"""A request that a forecaster accepts. Its values are made up, so that no one's readings end up in a description."""

from typing import Any

import numpy as np

from swarmcast.forecaster import Forecaster
from swarmcast.windows.layout import Layout
from swarmcast.zones import local_time, moment_in_utc, to_local


def made_up_request(forecaster: Forecaster) -> dict[str, Any]:
    manifest, needs = forecaster.manifest, forecaster.needs
    preparation, clock = manifest.preparation, manifest.preparation.clock
    layout, start, past = Layout.of(manifest.task, clock), manifest.fitted_on.end, needs.min_history_steps
    ahead, body = layout.horizon, dict[str, Any]()
    if manifest.task.kind == "day_ahead":
        day = local_time(start, clock.timezone).date()
        start, body["day"] = moment_in_utc(day, clock.timezone), day.isoformat()
        # The longest day, on which the clocks go back, has this many more steps.
        ahead += layout.horizon // 24

    times = to_local(clock.grid(start, -past, past + ahead), clock.timezone)
    name, usual = next(each for each in preparation.scaling.series.items() if each[1])
    assert usual is not None
    cycle = np.sin(2 * np.pi * (np.arange(-past, ahead) / layout.short_season - 1 / 3))
    load = usual.mean + min(usual.highest - usual.mean, usual.mean - usual.lowest) * cycle / 3
    means = dict(zip(preparation.covariates.names, (each.mean for each in preparation.scaling.covariates), strict=True))
    rows = [
        {"time": time.isoformat(), "series": name, "load": _short(value), **{key: _short(means[key]) for key in means}}
        for time, value in zip(times, load, strict=True)
    ]
    for field, columns, steps in (
        ("history", needs.history_columns, slice(max(past - layout.notice, 0))),
        ("future", needs.future_columns, slice(past, None)),
    ):
        if columns:
            body[field] = [{column: row[column] for column in columns} for row in rows[steps]]
    return body


def _short(value: float) -> float:
    return float(f"{value:.5g}")
