"""Hands uploaded files to the reader."""

import logging
import re
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from swarmcast.errors import InputError, SwarmcastError
from swarmcast.reading.options import Limits, ReadingOptions
from swarmcast.reading.reader import read_readings
from swarmcast.reading.readings import Readings
from swarmcast_serving.web.bodies import LIMITS, File

READING_LIMITS = Limits(
    unpacked_bytes=LIMITS.body_bytes,
    files=2000,
    columns=2000,
    steps=LIMITS.values,
    json_bytes=16 * 2**20,
    json_values=LIMITS.values,
)


def read_upload(field: str, files: Sequence[File], options: ReadingOptions, *, needs_load: bool) -> Readings:
    with tempfile.TemporaryDirectory() as folder:

        def without_paths(message: str) -> str:
            return re.sub(re.escape(folder) + r"/\d+/", "", message).replace(folder, field)

        for number, file in enumerate(files):
            path = Path(folder, f"{number:04}", _safe_name(file.name) or field)
            path.parent.mkdir()
            path.write_bytes(file.content)
        try:
            readings = read_readings(Path(folder), options, limits=READING_LIMITS, needs_load=needs_load)
        except SwarmcastError as error:
            raise type(error)(f"{field}: {without_paths(str(error)).removeprefix(f'{field}: ')}") from None
        except Exception:
            # Several libraries parse these bytes, and each fails on nonsense in ways of its own.
            logging.getLogger("bentoml.swarmcast").exception("An upload could not be read.")
            raise InputError(f"{field}: the file cannot be read. Save it as CSV, and send that.") from None
        notes = tuple(map(without_paths, readings.source.notes))
        return replace(readings, source=readings.source.model_copy(update={"notes": notes}))


def _safe_name(name: str) -> str:
    """The name is kept because it may name a series. It can neither leave its folder nor be hidden."""
    printable = "".join(filter(str.isprintable, re.split(r"[/\\]", name)[-1]))
    return printable[-60:].lstrip(". ")
