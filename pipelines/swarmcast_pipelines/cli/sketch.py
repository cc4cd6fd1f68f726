"""A small plot of the load for the terminal."""

import numpy as np

from swarmcast.reading.readings import Readings
from swarmcast.reading.stamps import microseconds
from swarmcast_pipelines.wording import number

HEIGHT = 8


def sketch(readings: Readings, width: int, *, ascii_only: bool) -> str:
    """Each column shows the lowest to the highest load of its time and, darker, the mean. Spikes and gaps stand out."""
    read = readings.table[["time", "load"]].dropna()
    lowest, highest = read["load"].min(), read["load"].max()
    labels = [number(highest), *[""] * (HEIGHT - 2), number(lowest)]
    margin = max(map(len, labels))
    times = microseconds(read["time"])
    span = int(np.ptp(times))
    steps = span // readings.source.clock.resolution.length.total_seconds() // 10**6 + 1
    columns = int(min(width - margin - 2, steps))
    heights = (read["load"] / 2 - lowest / 2) / (highest / 2 - lowest / 2 or 1) * (HEIGHT - 1)
    positions = np.round((times - times.min()) / max(span, 1) * (columns - 1)).astype(int)
    low, mean, high = (
        heights.groupby(positions).agg(["min", "mean", "max"]).reindex(range(columns)).round().to_numpy().T
    )

    axis, light, dark = "|:#" if ascii_only else "│░█"
    lines = []
    for level, label in zip(reversed(range(HEIGHT)), labels, strict=True):
        marks = np.where(mean == level, dark, np.where((low <= level) & (level <= high), light, " "))
        lines.append(f"{label:>{margin}} {axis}{''.join(marks)}".rstrip())
    first, last = (readings.source.clock.show(time)[:10] for time in (read["time"].min(), read["time"].max()))
    return "\n".join([*lines, f"{'':{margin + 2}}{first} {last:>{max(columns - 11, 0)}}"])
