"""A stand-in for Open-Meteo on loopback, which follows its documentation and source."""

import json
import re
import threading
from contextlib import contextmanager
from datetime import date, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd

VARIABLE = re.compile(
    r"(temperature_2m|relative_humidity_2m|wind_speed_10m|shortwave_radiation)(?:_previous_day([1-7]))?"
)
OBSERVED_WIND, COMING_WIND = 20, 10
"""In m/s. A past forecast's wind is its age in days, so that every value shows where it came from."""
LIMITS = {
    "minute": "Minutely API request limit exceeded. Please try again in one minute.",
    "hour": "Hourly API request limit exceeded. Please try again in the next hour.",
    "day": "Daily API request limit exceeded. Please try again tomorrow.",
}


def refusal(status, reason):
    return status, json.dumps({"error": True, "reason": reason})


def temperature(times):
    """At an instant."""
    return times.day.to_numpy() / 2 + times.hour.to_numpy() / 5


def irradiance(times):
    """Over the hour before."""
    return 10.0 * times.hour.to_numpy()


class StandIn:
    def __init__(self, now):
        self.now = pd.Timestamp(now)
        self.url, self.key = None, None
        self.requests = []
        self.replies = {}
        """By a request's number: the status and the body to send instead. Without a status, it hangs up."""
        self.lacks = lambda name, times: np.zeros(len(times), dtype=bool)
        self.archive_lag = timedelta(0)
        self.warming = 0

    def answer(self, path, query):
        self.requests.append(query | {"path": path})
        if reply := self.replies.get(len(self.requests)):
            return reply
        if self.key and "apikey" not in query:
            return refusal(401, "API key required. Please add &apikey= to the URL.")
        if self.key and query["apikey"] != self.key:
            return refusal(400, "The supplied API key is invalid.")
        today, names = self.now.date(), query["hourly"].split(",")
        if path == "/v1/archive":
            allowed = date(1940, 1, 1), today - self.archive_lag
        elif path == "/v1/forecast":
            earliest = date(2016, 1, 1) if "previous_day" in query["hourly"] else today - timedelta(93)
            allowed = earliest, today + timedelta(15)
        else:
            return refusal(404, "Not Found")
        for key in ("start_date", "end_date"):
            if not allowed[0] <= date.fromisoformat(query[key]) <= allowed[1]:
                return refusal(400, f"Parameter '{key}' is out of allowed range from {allowed[0]} to {allowed[1]}")
        if unknown := [name for name in names if not VARIABLE.fullmatch(name)]:
            return refusal(400, f"Cannot initialize WeatherVariable from invalid String value {unknown[0]}")
        times = pd.date_range(query["start_date"], f"{query['end_date']} 23:00", freq="h", tz="UTC")
        hourly = {name: self._values(name, times, path, query) for name in names}
        place = {key: float(query[key]) for key in ("latitude", "longitude")}
        reply = {"utc_offset_seconds": 0, "timezone": "GMT", "elevation": 38.0}
        return 200, json.dumps(place | reply | {"hourly": {"time": [*times.strftime("%Y-%m-%dT%H:%M")]} | hourly})

    def _values(self, name, times, path, query):
        variable, age = VARIABLE.fullmatch(name).groups()
        wind = int(age) if age else OBSERVED_WIND if path == "/v1/archive" else COMING_WIND
        values = {
            "temperature_2m": temperature(times) + self.warming,
            "relative_humidity_2m": 50 + times.day.to_numpy(),
            "wind_speed_10m": np.full(len(times), wind * (1 if query.get("wind_speed_unit") == "ms" else 3.6)),
            "shortwave_radiation": irradiance(times),
        }[variable]
        is_null = self.lacks(name, times)
        if age:
            is_null = is_null | (times < ("2021-04-01" if variable == "temperature_2m" else "2024-01-20"))
        return [None if null else round(float(value), 1) for value, null in zip(values, is_null, strict=True)]


@contextmanager
def serving(now):
    stand_in = StandIn(now)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            address = urlsplit(self.path)
            status, body = stand_in.answer(address.path, dict(parse_qsl(address.query)))
            if status is None:
                return
            self.send_response(status)
            self.send_header("Content-Type", "application/json; charset=utf-8")
            self.end_headers()
            self.wfile.write(body.encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        stand_in.url = f"http://127.0.0.1:{server.server_port}"
        thread = threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.01})
        thread.start()
        try:
            yield stand_in
        finally:
            server.shutdown()
            thread.join()
