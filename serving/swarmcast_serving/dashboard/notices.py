"""What a reader must know before trusting the forecast, the gravest first."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from swarmcast.clock import DAY
from swarmcast.errors import listed
from swarmcast.zones import local_time
from swarmcast_serving.champion import Served
from swarmcast_serving.dashboard.briefing import Briefing
from swarmcast_serving.folder import Refusal

GRACE = timedelta(hours=2)
"""For the next morning's run to end."""


class Notice(NamedTuple):
    level: Literal["alarm", "warning", "note", "fine"]
    title: str
    sentences: Sequence[str] = ()


def out_of_date_at(briefing: Briefing) -> datetime:
    """When the forecast's period is over, or the next one overdue. Without a zone, it is a time on the wall clock."""
    clock = briefing.clock
    overdue = briefing.issue_time + max(DAY, clock.resolution.length) + GRACE
    return local_time(min(overdue, clock.shift(briefing.times[-1], 1)), clock.timezone).to_pydatetime()


def about_service(briefing: Briefing | None, served: Served, refusal: Refusal | None) -> Iterator[Notice]:
    if refusal:
        wanted = f"Version {refusal.version}" if refusal.version else "The champion"
        yield Notice("alarm", f"{wanted} cannot be served", [refusal.reason])
    if briefing and briefing.version.identity != served.version.identity:
        sentence = f"Version {briefing.version.version} made this forecast. Run `swarmcast daily` for a new one."
        yield Notice("warning", f"Version {served.version.version} answers now", [sentence])


def about_forecast(briefing: Briefing) -> Iterator[Notice]:
    morning, fallbacks = briefing.morning, {view.name: view.fallback for view in briefing.views if view.fallback}
    if morning and morning.alarms:
        yield Notice("alarm", f"Alarm: version {morning.version.version} needs retraining", morning.alarms)
    if fallbacks and len(briefing.series) == 1:
        yield Notice("warning", "Fallback", [*fallbacks.values()])
    elif fallbacks:
        title = f"{len(fallbacks):,} of {len(briefing.series):,} series got a fallback forecast"
        yield Notice("warning", title, [f"It is simpler and less accurate: {listed(list(fallbacks), 5)}."])
    if morning and morning.problems:
        yield Notice("warning", "Part of the daily run failed", morning.problems)
    labels = set(fallbacks.values())
    if warnings := [each for each in dict.fromkeys(briefing.warnings) if each not in labels]:
        yield Notice("warning", "Warning" if len(warnings) == 1 else f"{len(warnings):,} warnings", warnings)
    if morning is None:
        sentence = (
            "Run `swarmcast daily` each morning to add last week, the incumbent, recent errors, alarms, and why the "
            "forecast differs from last week."
        )
        yield Notice("note", "This is the last recorded forecast", [sentence])
    elif briefing.is_from_record:
        sentence = "It is newer than that of `swarmcast daily`, whose alarms and recent errors are still shown."
        yield Notice("note", "A later request made this forecast", [sentence])
    elif morning.alarms is None and not morning.problems:
        yield Notice("note", "The alarms were not checked", ["Run `swarmcast monitor` to see why."])
