"""From files, as people have them, to readings."""

from os import PathLike
from pathlib import Path

import pandas as pd
from pydantic import ValidationError

from swarmcast.errors import SettingsError, nearest
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.reader import read_readings


def read(path: str | PathLike[str], *, weather: str | PathLike[str] | None = None, **options: object) -> pd.DataFrame:
    """Read a file, or a folder of files. The keywords are the reading options of `swarmcast inspect`.

    The table has `time` (the start of each interval, in the zone if one is known), `series` if any, `load` and the
    other numeric columns. It can be passed to `Forecaster.predict` as it is. `attrs["notes"]` says what was left out.
    """
    try:
        checked = ReadingOptions.model_validate(options)
    except ValidationError as error:
        problem = error.errors()[0]
        name = str(problem["loc"][0])
        if problem["type"] == "extra_forbidden":
            closest = nearest(name, ReadingOptions.model_fields)
            raise SettingsError(f"{name} is not a reading option. The nearest is {closest}.") from None
        raise SettingsError(f"{name}: {problem['msg'].removeprefix('Value error, ')}.") from None
    readings = read_readings(Path(path), checked, beside=[Path(weather)] if weather else [])
    table = readings.local_table()
    table.attrs = {"notes": readings.source.notes}
    return table
