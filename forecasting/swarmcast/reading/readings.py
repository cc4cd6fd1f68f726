"""The reader's result: readings as they were measured, parsed but not cleaned."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import pandas as pd

from swarmcast.clock import Clock
from swarmcast.frozen import Frozen
from swarmcast.reading.options import ReadingOptions
from swarmcast.zones import to_local

RESERVED_COLUMNS = ("time", "series", "load")


class Source(Frozen):
    """How the data was read."""

    options: ReadingOptions
    """The options with every guess filled in."""
    clock: Clock
    notes: tuple[str, ...] = ()
    """What the reader left out, changed or had to assume."""


@dataclass(frozen=True)
class Readings:
    table: pd.DataFrame
    """`time` (interval start in UTC), `series` if any, `load` and the other numeric columns, by series and time."""
    source: Source

    @property
    def other_columns(self) -> list[str]:
        return [name for name in self.table.columns if name not in RESERVED_COLUMNS]

    def local_table(self) -> pd.DataFrame:
        return self.table.assign(time=to_local(pd.DatetimeIndex(self.table["time"]), self.source.clock.timezone))

    def save(self, path: Path) -> None:
        table = self.table.copy(deep=False)
        table.attrs = {"source": self.source.model_dump_json()}
        table.to_parquet(path, index=False)

    @classmethod
    def load(cls, path: Path) -> Self:
        table = pd.read_parquet(path)
        return cls(table, Source.model_validate_json(table.attrs.pop("source")))


def key_columns(table: pd.DataFrame) -> list[str]:
    """The columns that tell one reading from another."""
    return [name for name in ("series", "time") if name in table]
