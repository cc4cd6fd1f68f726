"""Draws meters from each stratum: a cell, and a class of size. A seeded hash of the name says who comes first."""

import hashlib
import heapq
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from swarmcast_pipelines.portfolio.meters import Meters

SIZE_FACTOR = 4.0
"""Between the mean loads that bound a class."""
NO_LOAD = -1000
Key = tuple[str, int]
"""A cell, and the power of SIZE_FACTOR at which the class starts."""


@dataclass
class Stratum:
    meters: int = 0
    load: float = 0.0
    """The sum of its meters' mean absolute loads."""
    first: list[tuple[str, str]] = field(default_factory=list)
    """The hashes and names of its first sound meters."""


@dataclass
class Strata:
    """It keeps `most` names of each stratum, however many meters it has seen."""

    most: int
    by_key: dict[Key, Stratum] = field(default_factory=dict)

    @classmethod
    def of(cls, meters: Meters, seed: int, most: int) -> Self:
        load = meters.table["load"].abs().groupby(meters.table["series"]).mean().reindex(meters.cells.index)
        sizes = np.floor(np.log(load.where(load > 0)) / np.log(SIZE_FACTOR))
        table = pd.DataFrame({"cell": meters.cells, "size": pd.Series(sizes).fillna(NO_LOAD), "load": load})
        strata = cls(most)
        for _, own in table.groupby(["cell", "size"]):
            sound = own.index[own["load"] > 0].difference(list(meters.problems))
            ranked = sorted((hashlib.sha256(f"{seed} {name}".encode()).hexdigest()[:16], name) for name in sound)
            key = own["cell"].iloc[0], int(own["size"].iloc[0])
            strata.by_key[key] = Stratum(len(own), float(own["load"].sum()), ranked[:most])
        return strata

    def add(self, other: Self) -> None:
        for key, theirs in other.by_key.items():
            own = self.by_key.setdefault(key, Stratum())
            own.meters, own.load = own.meters + theirs.meters, own.load + theirs.load
            own.first = sorted(own.first + theirs.first)[: self.most]

    def draw(self, size: int, among: Collection[str] | None = None) -> dict[Key, list[str]]:
        """One of each stratum, and the rest by the mean of its shares of the meters and of the load (Sainte-Laguë)."""
        meters, load = (sum(getattr(each, name) for each in self.by_key.values()) for name in ("meters", "load"))

        def turns(key: Key, stratum: Stratum) -> Iterable[tuple[bool, float, Key, str]]:
            share = stratum.meters / meters + stratum.load / (load or 1)
            names = (name for _, name in stratum.first if among is None or name in among)
            return ((at > 0, -share / (2 * at + 1), key, name) for at, name in enumerate(names))

        drawn: dict[Key, list[str]] = {key: [] for key in sorted(self.by_key)}
        for *_, key, name in heapq.nsmallest(size, (turn for each in self.by_key.items() for turn in turns(*each))):
            drawn[key].append(name)
        return drawn
