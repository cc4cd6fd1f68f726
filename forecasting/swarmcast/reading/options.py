"""What a user can tell the reader."""

from typing import Literal

from swarmcast.frozen import Frozen, Names
from swarmcast.zones import ZoneName

DateOrder = Literal["day-first", "month-first"]


class ReadingOptions(Frozen):
    """How to read the files. What is left empty is guessed where they leave no doubt."""

    target: str | None = None
    """The column that holds the load."""
    time: Names = ()
    """The column that holds the time, or a date column and a time column."""
    series: str | None = None
    """The column that names the meter, zone or region."""
    timezone: ZoneName | None = None
    """The local zone. Without one, times that state no offset are a fixed clock without daylight saving."""
    stamps: Literal["start", "end"] | None = None
    """Whether a time is the start or the end of its interval."""
    dates: DateOrder | None = None
    """How to read a date such as 01/02/2024."""
