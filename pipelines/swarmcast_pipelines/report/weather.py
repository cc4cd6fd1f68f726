"""Says which kind of weather each period had, and whose it is."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from swarmcast.data.prepared import Prepared, RunsUsed
from swarmcast.data.splits import Period
from swarmcast.errors import listed
from swarmcast.zones import local_time
from swarmcast_pipelines.settings.weather import CLEAR_SKY, CREDIT, WeatherRecord

PERIOD_NAMES = {"train": "Training", "validation": "Validation", "test": "The test period"}
NOTABLE_GAPS = 0.01
"""The share of a period without a value that is worth a mention."""


def weather_notes(prepared: Prepared, fetched: WeatherRecord | None, incumbent: str | None) -> Iterator[str]:
    covariates = prepared.preparation.covariates
    own_columns = set(fetched.columns if fetched else ())
    # The sun's position is known in advance, so it is neither observed nor forecast.
    computed = {name for name in own_columns if name.endswith(CLEAR_SKY)}
    known = [name for name in covariates.known if name != incumbent and name not in computed]
    with_runs = [used for used in prepared.runs_used() if used.covariate in known]

    alike: dict[str, list[str]] = defaultdict(list)
    for used in with_runs:
        alike[" ".join(_kinds_by_period(used, prepared))].append(used.covariate)
    for kinds, names in alike.items():
        yield f"The weather, as {listed(names)}: {kinds}"
    yield from _caveats(known, with_runs, prepared.periods.test)
    if fetched and (own_columns - computed).intersection(covariates.names):
        if fetched.runs_start and fetched.plan and fetched.plan.caveat:
            yield fetched.plan.caveat
        yield CREDIT


def _kinds_by_period(used: RunsUsed, prepared: Prepared) -> Iterator[str]:
    panel = prepared.panel
    is_empty = np.isnan(panel.covariates[..., prepared.preparation.covariates.names.index(used.covariate)])
    for name, period in prepared.periods.in_use():
        if used.from_runs and _overlap(used.from_runs, period):
            kind = "past forecasts"
            if _overlap(used.observed, period):
                start = local_time(used.from_runs.start, panel.clock.timezone)
                kind = f"observed weather, and past forecasts from {start:%Y-%m-%d}"
        else:
            kind = "observed weather" if _overlap(used.observed, period) else "none"
        steps = slice(panel.times.searchsorted(period.start), panel.times.searchsorted(period.end))
        gaps = is_empty[:, steps][panel.in_service()[:, steps]].mean()
        yield f"{PERIOD_NAMES[name]} had {kind}{f', with {gaps:.0%} missing' if NOTABLE_GAPS <= gaps < 1 else ''}."


def _caveats(known: Sequence[str], with_runs: Sequence[RunsUsed], test: Period) -> Iterator[str]:
    if observed := [used.covariate for used in with_runs if _overlap(used.observed, test)]:
        yield (
            f"The test period takes observed values of {listed(observed)}. Observed weather flatters a backtest: "
            "expect larger errors in operation."
        )
    if plain := [name for name in known if name not in {used.covariate for used in with_runs}]:
        yield (
            f"The backtest takes {listed(plain)} from the data. Observed weather flatters a backtest: unless the data "
            "holds what was forecast at the issue time, expect larger errors in operation."
        )


def _overlap(one: Period | None, other: Period) -> bool:
    return one is not None and one.start < other.end and other.start < one.end
