"""What has been learnt of the user's kinds of day, such as shutdowns."""

from datetime import date

from swarmcast.frozen import Frozen


class SeriesEffect(Frozen):
    """Means over the days of a kind, in which earlier ones count for less."""

    load: tuple[float, ...]
    """By time of day."""
    ordinary: tuple[float, ...]
    """By time of day: the load that those days would have had as ordinary ones."""
    variance: float
    """Of the error that the effect made on each day, before it learnt from that day."""
    weight: float


class KindEffect(Frozen):
    """The effect of a kind as it was known at the end of one day.

    Earlier ones are kept, and a forecast takes the latest that was known at its issue time. So the effects can be
    measured on all readings, and none reaches a forecast of an earlier day, in training or in a backtest.
    """

    kind: str
    on_days_off: bool
    """Weekends and holidays have an effect apart from that of working days."""
    until: date
    days: int
    """How many it was measured on."""
    series: dict[str, SeriesEffect]
