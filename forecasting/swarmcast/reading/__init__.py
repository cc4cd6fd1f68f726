"""From files, as people have them, to readings."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Literal

import pandas as pd
from pydantic import ValidationError

from swarmcast.errors import SettingsError
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.reader import read_readings


def read(
    path: str | PathLike[str],
    *,
    target: str | None = None,
    time: str | Sequence[str] = (),
    series: str | None = None,
    timezone: str | None = None,
    stamps: Literal["start", "end"] | None = None,
    dates: Literal["day-first", "month-first"] | None = None,
) -> pd.DataFrame:
    """Read a file, or a folder of files. The keywords are the reading options of `swarmcast inspect`.

    The table has `time` (the start of each interval, in the zone if one is known), `series` if any, `load` and the
    other numeric columns. It can be passed to `Forecaster.predict` as it is.
    """
    given = {"target": target, "time": time, "series": series, "timezone": timezone, "stamps": stamps, "dates": dates}
    try:
        options = ReadingOptions.model_validate(given)
    except ValidationError as error:
        problem = error.errors()[0]
        raise SettingsError(f"{problem['loc'][0]}: {problem['msg'].removeprefix('Value error, ')}.") from None
    return read_readings(Path(path), options).local_table()
