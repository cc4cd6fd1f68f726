"""Asks Open-Meteo's three APIs for hourly weather."""

import json
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from http import HTTPStatus
from http.client import HTTPException
from time import sleep
from typing import Any, NamedTuple, Self
from urllib.error import HTTPError
from urllib.parse import quote_plus, urlencode
from urllib.request import Request, urlopen

import numpy as np
import pandas as pd

from swarmcast.clock import DAY
from swarmcast.errors import SwarmcastError
from swarmcast_pipelines.failures.secrets import HIDDEN
from swarmcast_pipelines.settings.weather import Location

KEY_VARIABLE = "OPEN_METEO_API_KEY"
URL_VARIABLE = "OPEN_METEO_URL"
TIMEOUT_SECONDS = 60
RETRY_SECONDS = (1, 4)
"""The pauses after a failure that may pass."""
MINUTE_LIMIT_SECONDS = (61, 61)
LONGEST_REPLY_BYTES = 32 * 2**20
LONGEST_REASON = 300
ALLOWED_DAYS = re.compile(r"out of allowed range from (\d{4}-\d\d-\d\d) to (\d{4}-\d\d-\d\d)")


class WeatherError(SwarmcastError):
    """The weather could not be fetched. What had been fetched by then is kept."""


class Api(NamedTuple):
    subdomain: str
    path: str


FORECAST = Api("api", "/v1/forecast")
PREVIOUS_RUNS = Api("previous-runs-api", "/v1/forecast")
ARCHIVE = Api("archive-api", "/v1/archive")


class Variable(NamedTuple):
    name: str
    """Open-Meteo's."""
    lowest: float
    highest: float
    """A value beyond these is a fault, or in another unit."""
    is_of_hour_before: bool = False
    """Whether it is the mean of the hour before its time, and not the value at that instant."""


VARIABLES = {
    "temperature": Variable("temperature_2m", -95, 65),
    "humidity": Variable("relative_humidity_2m", 0, 105),
    "wind_speed": Variable("wind_speed_10m", 0, 120),
    "irradiance": Variable("shortwave_radiation", -10, 1600, is_of_hour_before=True),
}


class _NoReplyError(Exception):
    def __init__(self, reason: str, status: int | None = None) -> None:
        super().__init__(reason)
        self.reason, self.status = reason, status


@dataclass(frozen=True)
class OpenMeteo:
    location: Location
    say: Callable[[str], None]
    key: str | None = field(default=None, repr=False)
    url: str | None = None
    """Of one server that stands in for all three APIs."""

    @classmethod
    def from_environment(cls, location: Location, say: Callable[[str], None]) -> Self:
        """The server is no setting, so that someone else's params.yaml cannot send the key elsewhere."""
        key, url = (os.environ.get(name, "").strip() or None for name in (KEY_VARIABLE, URL_VARIABLE))
        if url and not re.fullmatch(r"https?://([\w.-]+|\[[\da-f:]+\])(:\d{1,5})?(/[\w./~-]*)?", url, re.ASCII):
            raise WeatherError(
                f"{URL_VARIABLE} is not a server's address. Write it as http://localhost:8080, with no password "
                "or query, or unset it."
            )
        return cls(location, say, key, url and url.rstrip("/").removesuffix("/v1"))

    def server(self, api: Api) -> str:
        return self.url or f"https://{'customer-' if self.key else ''}{api.subdomain}.open-meteo.com"

    def weather(self, api: Api, first: date, last: date) -> pd.DataFrame:
        """The mean of each variable over each hour of these UTC days, by the hour's start. NaN where there is none."""
        return _hour_means(self._hourly(api, [""], first, last + DAY), "")

    def past_forecasts(self, first: date, last: date, most_days: int) -> list[pd.DataFrame]:
        """As `weather`, for what was forecast one day before each hour, two days before, and so on."""
        suffixes = [f"_previous_day{days}" for days in range(1, most_days + 1)]
        hourly = self._hourly(PREVIOUS_RUNS, suffixes, first, last + DAY)
        return [_hour_means(hourly, suffix) for suffix in suffixes]

    def _hourly(self, api: Api, suffixes: Sequence[str], first: date, last: date) -> pd.DataFrame:
        """To the first hour of the last day. Days that the server does not allow are empty."""
        names = [variable.name + suffix for suffix in suffixes for variable in VARIABLES.values()]
        hours = pd.date_range(first, last, freq="h", tz="UTC")
        try:
            try:
                return self._ask(api, names, first, last).reindex(hours)
            except _NoReplyError as refusal:
                if not (allowed := ALLOWED_DAYS.search(refusal.reason)):
                    raise
            first, last = max(first, date.fromisoformat(allowed[1])), min(last, date.fromisoformat(allowed[2]))
            if first > last:
                return pd.DataFrame(np.nan, index=hours, columns=names)
            return self._ask(api, names, first, last).reindex(hours)
        except _NoReplyError as failure:
            raise WeatherError(self._explain(api, failure)) from None

    def _ask(self, api: Api, names: list[str], first: date, last: date) -> pd.DataFrame:
        query = {
            "latitude": f"{self.location[0]:.5f}",
            "longitude": f"{self.location[1]:.5f}",
            "hourly": ",".join(names),
            "start_date": first.isoformat(),
            "end_date": last.isoformat(),
            "timezone": "GMT",
            "wind_speed_unit": "ms",
        } | ({"apikey": self.key} if self.key else {})
        address = f"{self.server(api)}{api.path}?{urlencode(query, safe=',')}"
        retries, minutes = iter(RETRY_SECONDS), iter(MINUTE_LIMIT_SECONDS)
        while True:
            try:
                return _as_table(_get(address), names, first, last)
            except _NoReplyError as failure:
                limit = _limit_in(failure)
                may_pass = not limit and (failure.status in (None, 408, 429) or (failure.status or 0) >= 500)
                pause = next(minutes, None) if limit == "minutely" else next(retries, None) if may_pass else None
                if pause is None:
                    raise
                if limit:
                    self.say("Open-Meteo's limit for a minute is reached. Waiting for the next.")
                sleep(pause)

    def _explain(self, api: Api, failure: _NoReplyError) -> str:
        reason = failure.reason
        for spelling in (self.key, quote_plus(self.key)) if self.key else ():
            reason = reason.replace(spelling, HIDDEN)
        reason = "".join(filter(str.isprintable, reason))[:LONGEST_REASON].rstrip(". ")
        if failure.status == HTTPStatus.TOO_MANY_REQUESTS:
            waits = {"hourly": "the next full hour", "daily": "midnight UTC"}
            remedy = f"Wait until {waits.get(_limit_in(failure) or '', 'a few minutes have passed')}"
            remedy += "" if self.key else f", or set {KEY_VARIABLE} to the key of a paid plan"
        elif failure.status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN) or "api key" in reason.lower():
            remedy = f"Check {KEY_VARIABLE}, and that its plan includes past weather"
        elif self.url:
            remedy = f"Check that server, and {URL_VARIABLE}"
        elif failure.status == HTTPStatus.BAD_REQUEST:
            remedy = "Check weather.location in params.yaml, and this machine's date"
        else:
            remedy = "Check the network and any proxy (HTTPS_PROXY), or wait a while"
        outcome = f"answered {failure.status}" if failure.status else "gave no weather"
        return f"{self.server(api)}{api.path} {outcome}: {reason}. {remedy}."


def _limit_in(failure: _NoReplyError) -> str | None:
    """Only the reason's wording tells which limit was reached."""
    if failure.status != HTTPStatus.TOO_MANY_REQUESTS:
        return None
    return next((limit for limit in ("minutely", "hourly", "daily") if limit in failure.reason.lower()), None)


def _get(address: str) -> Any:
    try:
        try:
            with urlopen(Request(address, headers={"User-Agent": "swarmcast"}), timeout=TIMEOUT_SECONDS) as reply:
                return json.loads(reply.read(LONGEST_REPLY_BYTES))
        except HTTPError as refusal:
            with refusal:
                raise _NoReplyError(
                    _reason_in(refusal.read(LONGEST_REPLY_BYTES)) or refusal.reason, refusal.code
                ) from None
    except (OSError, HTTPException) as error:
        raise _NoReplyError(str(getattr(error, "reason", error)) or type(error).__name__) from None
    except ValueError:
        # A reply is streamed, so a fault in the server can also cut it short after the status 200.
        raise _NoReplyError("the reply is not JSON") from None


def _reason_in(body: bytes) -> str | None:
    try:
        return str(json.loads(body)["reason"])
    except (ValueError, LookupError, TypeError):
        return None


def _as_table(reply: Any, names: list[str], first: date, last: date) -> pd.DataFrame:
    hours = pd.date_range(first, last + DAY, freq="h", tz="UTC", inclusive="left")
    try:
        hourly = reply["hourly"]
        if reply.get("utc_offset_seconds") or hourly["time"] != list(hours.strftime("%Y-%m-%dT%H:%M")):
            raise _NoReplyError("the reply is not for the hours that were asked for")
        return pd.DataFrame({name: np.array(hourly[name], dtype=float) for name in names}, index=hours)
    except KeyError as missing:
        raise _NoReplyError(f"the reply lacks {missing}") from None
    except (TypeError, ValueError):
        raise _NoReplyError("the reply does not hold a number for each hour") from None


def _hour_means(hourly: pd.DataFrame, suffix: str) -> pd.DataFrame:
    """A reading belongs to the interval that starts at its time, so the weather must too."""
    means = {}
    for column, variable in VARIABLES.items():
        values = hourly[variable.name + suffix]
        at_start = values.where(values.between(variable.lowest, variable.highest))
        at_end = at_start.shift(-1)
        means[column] = at_end if variable.is_of_hour_before else (at_start + at_end) / 2
    return pd.DataFrame(means).iloc[:-1]
