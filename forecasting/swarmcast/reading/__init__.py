"""Reads load and weather from files, as people have them, and from pandas tables.

The layers, from the top. Each imports only those below it.

    reader             runs the layers below, from a path or a DataFrame to `Readings`
    steps              puts rows on regular time steps
    tables             finds the load, the series and the units in a sheet, and parses its numbers
    files              opens each format as a sheet of text
    times              finds a sheet's time columns, and places its rows in time
    stamps             converts clock times to UTC
    time_formats       parses dates, clock times and names of zones
    sheets, readings   a table as text, and the final result
    columns            one column's cells, numbers and name
    runs               weather runs, and which was the latest at a time
    options            what the user can set
"""

import pandas as pd
from pydantic import ValidationError

from swarmcast.errors import SettingsError, nearest, options_as_keywords
from swarmcast.reading.options import ReadingOptions, as_column_names
from swarmcast.reading.reader import TableOrPath, read_readings


def read(path: TableOrPath, *, weather: TableOrPath | None = None, **options: object) -> pd.DataFrame:
    """Read load readings from a file, a folder or a pandas table, and put them on one regular time step.

    The time column, the load column, the zone and the resolution are worked out from the data. Nothing is cleaned or
    filled in, and a table that is passed in is not changed.

    Args:
        path: The path of a file or folder, a DataFrame, or a Series with a time index. A DataFrame's time may be a
            column or its index.
        weather: A second file, folder or table, whose columns are joined to the load by time. Of weather runs, each
            step gets the latest that was out when the day before began. `fit` and `predict` can use later ones, so
            give them the runs themselves.
        **options: The reading options of `swarmcast inspect`, such as `target`, `time`, `series`, `timezone`, `stamps`
            and `resolution`.

    Returns:
        A table with `time` (the start of each interval, in the local zone if one is known), `series` if there are
        any, the columns of `group` as text, `load` and the other numeric columns. It can be passed to
        `Forecaster.predict` as it is.
        `attrs["notes"]` lists what was left out, changed or assumed.

    Raises:
        DataError: The data is neither a path nor a table, cannot be read, or is ambiguous. The message names the row
            and the option that settles it.
        SettingsError: An option is unknown or has an invalid value.

    Example:
        >>> readings = swarmcast.read("meter.csv", target="kWh", timezone="Europe/Berlin")
        >>> hourly = swarmcast.read(readings, weather="station.csv", resolution="1h", quantity="energy")
    """
    beside = [] if weather is None or (isinstance(weather, str) and not weather) else [weather]
    with options_as_keywords():
        readings = read_readings(path, _checked(options), beside=beside).known_a_day_ahead()
    table = readings.local_table()
    table.attrs = {"notes": readings.source.notes}
    return table


def _checked(options: dict[str, object]) -> ReadingOptions:
    columns = {
        name: as_column_names(options[name])
        for name in ("target", "time", "series", "group", "run_time")
        if name in options
    }
    try:
        return ReadingOptions.model_validate(options | columns)
    except ValidationError as error:
        problem = error.errors()[0]
        name = str(problem["loc"][0])
        if problem["type"] == "extra_forbidden":
            closest = nearest(name, ReadingOptions.model_fields)
            raise SettingsError(f"{name} is not a reading option. The nearest is {closest}.") from None
        raise SettingsError(f"{name}: {problem['msg'].removeprefix('Value error, ')}.") from None
