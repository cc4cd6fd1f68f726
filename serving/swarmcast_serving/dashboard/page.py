"""Renders a briefing as HTML: the page that is served, and the file that can be mailed."""

import base64
import hashlib
import re
from collections.abc import Sequence
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlencode

import jinja2
import numpy as np
from markupsafe import Markup, escape

from swarmcast.clock import DAY
from swarmcast.rounding import number
from swarmcast_serving.champion import Served
from swarmcast_serving.dashboard.briefing import Briefing, SeriesView
from swarmcast_serving.dashboard.notices import Notice, about_forecast, out_of_date_at
from swarmcast_serving.dashboard.sections import MOST_COVARIATES, Sections
from swarmcast_serving.dashboard.times import about_clock_changes, name_moment, on_the_clock
from swarmcast_serving.exports import EXPORTS

TEMPLATES = Path(__file__).parent / "templates"
FORMATS = {"csv": "CSV", "xlsx": "Excel", "json": "JSON"}
FILE_VIEWS, FILE_VIEW_BYTES = 25, 1_500_000
"""The file draws the total and the largest series, up to either of these."""
FILE_ROWS = 20_000
"""Of a longer forecast, the file's downloads hold only the series that it draws."""
GRAVITY = ("alarm", "warning", "note", "fine")


class Download(NamedTuple):
    label: str
    address: str
    file_name: str


def render_page(briefing: Briefing, view: SeriesView, served: Served, notices: Sequence[Notice]) -> str:
    """One series at a time, so that its size hardly depends on how many there are."""
    downloads = [
        # Relative, so that a gateway may serve all under a prefix.
        Download(label, f"forecast/latest?format={suffix}", file_name(briefing, suffix))
        for suffix, label in FORMATS.items()
    ]
    due = out_of_date_at(briefing)
    return _render(
        briefing,
        {view.name: _render_view(briefing, view)},
        {each.name: "?" + urlencode({"series": each.name}) for each in briefing.views},
        notices,
        downloads=downloads,
        served=served,
        is_out_of_date=datetime.now(due.tzinfo) >= due,
    )


def render_file(briefing: Briefing) -> str:
    """The dashboard as one file, which needs no service, and shows with scripts off."""
    first, *others = briefing.views
    drawn: dict[str, Markup] = {}
    for view in (first, *sorted(others, key=lambda view: -np.abs(view.load).mean()))[:FILE_VIEWS]:
        if sum(map(len, drawn.values())) < FILE_VIEW_BYTES:
            drawn[view.name] = _render_view(briefing, view)
    drawn = {view.name: drawn[view.name] for view in briefing.views if view.name in drawn}
    reply = briefing.reply
    if is_cut := len(reply["forecast"]) > FILE_ROWS and len(drawn) < len(briefing.views):
        reply = reply | {key: [row for row in reply[key] if row["series"] in drawn] for key in ("forecast", "daily")}
    downloads = []
    for suffix in ("csv", "xlsx"):
        export = EXPORTS[f".{suffix}"]
        address = f"data:{export.media_type.replace(' ', '')};base64,{base64.b64encode(export.content(reply)).decode()}"
        downloads.append(Download(FORMATS[suffix], address, file_name(briefing, suffix, is_cut=is_cut)))
    links = {name: f"#series-{position}" for position, name in enumerate(drawn)}
    return _render(briefing, drawn, links, (), downloads=downloads, served=None, is_cut=is_cut, is_out_of_date=False)


def render_empty(served: Served, notices: Sequence[Notice]) -> str:
    clock = served.forecaster.manifest.preparation.clock
    learnt_until = name_moment(served.forecaster.learnt_until, clock)
    return _templates().get_template("empty.html.jinja").render(served=served, notices=notices, learnt=learnt_until)


def file_name(briefing: Briefing, suffix: str, *, is_cut: bool = False) -> str:
    """It holds no text of the user's, so it is safe in a header."""
    return f"forecast-{on_the_clock(briefing.times[0], briefing.clock):%Y-%m-%d}{'-part' * is_cut}.{suffix}"


@cache
def security_policy() -> str:
    """The page may run its own style and script, and load nothing."""
    style, script = (
        base64.b64encode(hashlib.sha256(_asset(name).encode()).digest()).decode()
        for name in ("dashboard.css", "dashboard.js")
    )
    return (
        f"default-src 'none'; style-src 'sha256-{style}'; script-src 'sha256-{script}'; img-src data:; "
        "form-action 'self'; base-uri 'none'"
    )


def _render(
    briefing: Briefing, drawn: dict[str, Markup], links: dict[str, str], notices: Sequence[Notice], **others: Any
) -> str:
    notices = sorted((*notices, *about_forecast(briefing)), key=lambda notice: GRAVITY.index(notice.level))
    return (
        _templates()
        .get_template("dashboard.html.jinja")
        .render(
            briefing=briefing,
            morning=briefing.morning,
            heading=_heading(briefing),
            moment=lambda time: name_moment(time, briefing.clock),
            notices=notices or [Notice("fine", "No alarms or warnings")],
            out_of_date_at=out_of_date_at(briefing).isoformat(timespec="seconds"),
            all_series=[Sections(briefing, view) for view in briefing.views],
            drawn=drawn,
            links=links,
            **others,
        )
    )


def _render_view(briefing: Briefing, view: SeriesView) -> Markup:
    page = _templates().get_template("series.html.jinja")
    changes = list(about_clock_changes(briefing.steps, briefing.clock))
    return Markup(page.render(briefing=briefing, view=view, shown=Sections(briefing, view), clock_changes=changes))


def _heading(briefing: Briefing) -> tuple[str, str]:
    """The first day, and how far the forecast reaches if that is not just this day."""
    clock = briefing.clock
    first, last, end = (
        on_the_clock(time, clock)
        for time in (briefing.times[0], briefing.times[-1], clock.shift(briefing.times[-1], 1))
    )
    if clock.resolution.unit == "mo":
        return f"{first:%B %Y}", f"to {last:%B %Y}" * (last != first)
    if clock.within_day and (first.time() != end.time() or first.hour > 0) and not briefing.views[0].days:
        until = f"{end:%H:%M}" if end.date() == first.date() else f"{end:%a %-d %b %H:%M}"
        return f"{first:%A %-d %B %Y}", f"{first:%H:%M} to {until}"
    last_day = last if clock.within_day else end - DAY
    return f"{first:%A %-d %B %Y}", f"to {last_day:%A %-d %B}" * (last_day.date() != first.date())


def _with_code(sentence: str) -> Markup:
    """Messages mark commands with backticks."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(sentence))))


@cache
def _asset(name: str) -> Markup:
    return Markup((TEMPLATES / name).read_text(encoding="utf-8"))


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"with_code": _with_code, "number": number, "count": "{:,}".format}
    templates.globals |= {"asset": _asset, "policy": security_policy(), "most_covariates": MOST_COVARIATES}
    return templates
