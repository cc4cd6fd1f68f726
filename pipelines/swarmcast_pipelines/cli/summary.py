"""What was understood of a file, for the terminal."""

from swarmcast.errors import listed
from swarmcast.reading.readings import Readings
from swarmcast_pipelines.wording import number


def summarise(readings: Readings) -> str:
    table, options, clock = readings.table, readings.source.options, readings.source.clock
    load = table["load"].dropna()
    lines = {
        "load": f"{options.target!r}, from {number(load.min())} to {number(load.max())}",
        "time": f"{listed(options.time)}, at the {options.stamps} of each interval",
        "series": options.series and f"{options.series!r}: {listed(table['series'].unique(), most=5)}",
        "other columns": listed(readings.other_columns),
        "zone": clock.timezone or "none, so a fixed clock without daylight saving",
        "resolution": str(clock.resolution),
        "span": f"{clock.show(table['time'].min())} to {clock.show(table['time'].max())}",
        "readings": f"{len(load):,}, and {len(table) - len(load):,} rows without a load",
    }
    return "\n".join([*(f"{name:<15}{text}" for name, text in lines.items() if text), *readings.source.notes])
