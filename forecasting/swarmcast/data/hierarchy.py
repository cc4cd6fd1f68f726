"""Which meters make up which groups. Each group, and the whole, is a series beside the meters."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Self

import numpy as np

from swarmcast.arrays import Flags, Floats
from swarmcast.frozen import Frozen
from swarmcast.reading.readings import NO_GROUP, TOTAL_SERIES, Groups, group_series

METERS = "(meters)"
"""The name of the lowest level."""


class Hierarchy(Frozen):
    values: Groups
    """By group column and meter. Each column has every meter."""
    sizes: dict[str, float]
    """By meter: its mean absolute load in training, or that of a typical meter if it had no load then."""
    left: tuple[str, ...] = ()
    """The meters whose readings had ended before training, so that no request is expected to hold them."""
    summed: tuple[str, ...] = ()
    """The covariates that are added up, as an incumbent is. A group has the mean of the others, weighted by size."""

    def of_meters(self, meters: Sequence[str], given: Groups) -> Self:
        """For these meters. The values that are `given` go before its own."""
        typical = float(np.median([*self.sizes.values()]))
        values = {
            column: {name: given.get(column, {}).get(name) or own.get(name, NO_GROUP) for name in meters}
            for column, own in self.values.items()
        }
        return type(self)(
            values=values, sizes={name: self.sizes.get(name, typical) for name in meters}, summed=self.summed
        )

    @cached_property
    def members(self) -> dict[str, tuple[str, ...]]:
        """The meters of the whole, and then those of each group, by its name as a series."""
        members = {TOTAL_SERIES: list(self.sizes)}
        for column, values in self.values.items():
            for meter, value in sorted(values.items(), key=lambda item: item[::-1]):
                members.setdefault(group_series(column, value), []).append(meter)
        return {name: tuple(meters) for name, meters in members.items()}

    @property
    def levels(self) -> dict[str, tuple[str, ...]]:
        """The series of the whole, of each group column, and the meters. Each level adds up to the whole."""
        groups = {
            column: tuple(group_series(column, value) for value in sorted({*values.values()}))
            for column, values in self.values.items()
        }
        return {TOTAL_SERIES: (TOTAL_SERIES,), **groups, METERS: tuple(self.sizes)}

    def are_groups(self, series: Iterable[str]) -> Flags:
        return np.array([name in self.members for name in series], dtype=bool)

    def matrix(self, groups: Sequence[str], meters: Sequence[str]) -> Floats:
        """Group by meter: 1 for a member, else 0."""
        places = {name: place for place, name in enumerate(meters)}
        matrix = np.zeros((len(groups), len(meters)))
        for row, group in zip(matrix, groups, strict=True):
            row[[places[name] for name in self.members.get(group, ()) if name in places]] = 1
        return matrix
