"""The longest stretches that cleaning did not trust."""

from typing import NamedTuple

import numpy as np

from swarmcast.data.panel import Panel, Status


class Stretch(NamedTuple):
    series: str
    start: str
    steps: int
    status: str
    filled: int


def longest_stretches(panel: Panel, most: int) -> list[Stretch]:
    """The `most` longest stretches of each status, so that long gaps do not hide the outliers."""
    status = np.where(panel.in_service(), panel.status, np.int8(Status.MEASURED))
    found = []
    for kind in Status:
        if kind == Status.MEASURED:
            continue
        series, edges = np.nonzero(np.diff(status == kind, axis=1, prepend=False, append=False))
        starts, ends = edges[::2], edges[1::2]
        for run in np.argsort(starts - ends, kind="stable")[:most]:
            row, start, end = series[2 * run], starts[run], ends[run]
            filled = int(np.isfinite(panel.load[row, start:end]).sum())
            when = panel.clock.show(panel.times[start])
            found.append(Stretch(panel.series[row], when, int(end - start), kind.name.lower(), filled))
    return found
