"""Answers a request's body with a forecast, and records it."""

import logging
import tempfile
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from pydantic_core import to_json

from swarmcast.errors import InputError, SwarmcastError
from swarmcast.inputs.tables import Table
from swarmcast.reading.options import Limits, ReadingOptions
from swarmcast.reading.reader import read_readings
from swarmcast.reading.readings import Readings
from swarmcast_serving.champion import Champion, Served
from swarmcast_serving.files import read_inputs
from swarmcast_serving.issued import record
from swarmcast_serving.schemas import Choices, as_reply
from swarmcast_serving.web import metrics
from swarmcast_serving.web.bodies import LIMITS, MOST_FILES, Upload, parse_json

READING_LIMITS = Limits(unpacked_bytes=LIMITS.body_bytes, files=MOST_FILES, columns=2000, steps=LIMITS.values)

log = logging.getLogger("bentoml.swarmcast")


class Desk:
    def __init__(self, champion: Champion, issued: Path) -> None:
        self.champion, self._issued = champion, issued

    def answer_json(self, body: bytes) -> bytes:
        request = parse_json(body)
        return self._answer(self.champion.served, request.history, request.future, request)  # type: ignore[arg-type]

    def answer_upload(self, upload: Upload) -> bytes:
        served = self.champion.served
        sources = {field: partial(_read_upload, files) for field, files in upload.files.items()}
        history, future = read_inputs(
            served.forecaster, sources.get("history") or sources["future"], sources.get("future"), upload.reading
        )
        return self._answer(served, history, future, upload.choices)

    def _answer(self, served: Served, history: Table, future: Table | None, choices: Choices) -> bytes:
        forecast = served.forecaster.issue(
            history,
            future,
            day=choices.day,
            fallback=choices.fallback,
            new_series=choices.new_series,
            total=choices.total,
        )
        reply = as_reply(served.version, forecast)
        try:
            record(self._issued, served.version, forecast)
        except OSError as error:
            # A forecast must be filed even when the disk is full.
            log.error("A forecast was not recorded in %s: %s.", self._issued, error.strerror)
            reply["warnings"].append(f"This forecast was not recorded: {error.strerror}. Tell the service's operator.")
            metrics.UNRECORDED.labels(served.version.version).inc()
        metrics.count(served.version, forecast)
        return to_json(reply)


def _read_upload(files: Mapping[str, bytes], options: ReadingOptions, *, needs_load: bool) -> Readings:
    """The files get names of ours on disk, and messages call them by their field."""
    field = next(iter(files))
    with tempfile.TemporaryDirectory() as folder:
        paths = {Path(folder, f"{number:03}"): name for number, name in enumerate(files)}
        for path, name in paths.items():
            path.write_bytes(files[name])
        try:
            return read_readings(Path(folder), options, limits=READING_LIMITS, needs_load=needs_load)
        except SwarmcastError as error:
            message = str(error)
            for path, name in (*paths.items(), (Path(folder), field)):
                message = message.replace(str(path), name)
            raise type(error)(message) from None
        except Exception:
            # Several libraries parse these bytes, and each fails on nonsense in ways of its own.
            log.exception("An upload could not be read.")
            raise InputError(f"{field}: the file cannot be read. Save it as CSV, and send that.") from None
