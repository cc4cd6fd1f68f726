"""A briefing for a forecast that a request made, from its line in the record."""

import re
from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from swarmcast.arrays import Floats
from swarmcast.data.panel import UNNAMED
from swarmcast.zones import local_time
from swarmcast_serving.champion import Served
from swarmcast_serving.dashboard.briefing import Briefing, SeriesView, times_to_compare
from swarmcast_serving.issued import IssuedForecast
from swarmcast_serving.schemas import step_rows

FALLBACK_WARNING = re.compile(r"(?P<reason>.*) This is a fallback forecast, which repeats (?P<load>earlier)?.*", re.S)


def briefing_of(issued: IssuedForecast, served: Served, morning: Briefing | None) -> Briefing:
    """What `morning` knows stays, so that a request never makes an alarm disappear."""
    preparation = served.forecaster.manifest.preparation
    clock = preparation.clock
    reply = issued.reply or _reply_of_first_release(issued, served)
    times = [local_time(time, clock.timezone).isoformat() for time in issued.times]
    series = () if issued.series == [UNNAMED] else issued.series
    reply = reply | {"forecast": step_rows(times, series, issued.values), "warnings": issued.warnings}
    if issued.total:
        reply["total"] = step_rows(times, (), {name: [values] for name, values in issued.total.items()})
    known = {name: np.array(values, dtype=float) for name, values in issued.known.items()}
    briefing = Briefing.of(reply, known, preparation).model_copy(update={"is_from_record": True})
    return _with_morning(briefing, morning) if morning and morning.clock == clock else briefing


def _reply_of_first_release(issued: IssuedForecast, served: Served) -> dict[str, Any]:
    """Its lines have no figures of days. What else they lack is known only if their version still answers."""
    manifest, model = served.forecaster.manifest, {"version": issued.version, "run_id": issued.run_id}
    is_served = model == served.version.identity
    learnt_until = issued.learnt_until or (manifest.fitted_on.end if is_served else None)

    def local(time: datetime) -> str:
        return local_time(time, manifest.preparation.clock.timezone).isoformat()

    return {
        "day": local(issued.times[0]).partition("T")[0],
        "issued_at": local(issued.issue_time),
        "issued_at_assumed": issued.issue_time_assumed,
        "readings_until": local(min(issued.readings_until)) if issued.readings_until else None,
        "model": model,
        "learnt_until": learnt_until and local(learnt_until),
        "unit": manifest.unit.symbol if is_served else None,
        "energy_unit": manifest.unit.energy_symbol if is_served else None,
        "daily": [],
        "fallback": list(_fallback_labels(issued)),
    }


def _fallback_labels(issued: IssuedForecast) -> Iterator[dict[str, str | None]]:
    """Each was also a warning, and they came in the order of the series."""
    found = filter(None, map(FALLBACK_WARNING.fullmatch, issued.warnings))
    for name, is_fallback in zip(issued.series, issued.fallback, strict=True):
        if is_fallback:
            warning = next(found, None)
            method = "covariates_repeated" if warning and not warning["load"] else "load_repeated"
            yield {"series": name or None, "method": method, "reason": warning["reason"] if warning else ""}


def _with_morning(briefing: Briefing, earlier: Briefing) -> Briefing:
    if (morning := earlier.morning) is None:
        return briefing
    views = {view.name: view for view in earlier.views}
    last_week = pd.DatetimeIndex(morning.recent_times).get_indexer(times_to_compare(briefing.steps, briefing.clock))
    same_steps = earlier.steps.get_indexer(briefing.steps)

    def at(values: Floats, positions: np.ndarray) -> Floats:
        return np.where(positions >= 0, values[positions], np.nan)

    def filled(view: SeriesView) -> SeriesView:
        if (old := views.get(view.name)) is None or (view.is_sum and briefing.series != earlier.series):
            return view
        incumbent = next((each.assumed for each in view.weather if each.name == morning.incumbent), None)
        if incumbent is None or view.is_sum:
            incumbent = None if old.incumbent is None else at(old.incumbent, same_steps)
        additions = {
            "last_week": old.recent and at(old.recent.actual, last_week),
            "incumbent": incumbent,
            "weather": tuple(each for each in view.weather if each.name != morning.incumbent),
            "recent": old.recent,
        }
        return view.model_copy(update=additions)

    units = {} if briefing.unit.symbol else {"unit": earlier.unit, "energy_unit": earlier.energy_unit}
    return briefing.model_copy(update={"morning": morning, "views": tuple(map(filled, briefing.views)), **units})
