"""The folder of a run. All but the forecasts start with an underscore, so Parquet readers take it as one table."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd

from swarmcast.csv_output import as_plain_text
from swarmcast.errors import SwarmcastError
from swarmcast.frozen import Frozen
from swarmcast_pipelines.portfolio.others import with_groups
from swarmcast_pipelines.portfolio.places import Place

SUMMARY, REJECTS, WORK = "_summary.json", "_rejects.csv", "_work"
SAMPLED, GROUPS = "sampled.parquet", "groups.parquet"
_OURS = re.compile(rf"\.?(meters-\d+\.parquet|{SAMPLED}|{GROUPS}|{REJECTS}|{SUMMARY})(\.[0-9a-f]{{32}})?|{WORK}/.*")


class Summary(Frozen):
    """It is written last, so a folder without it is not complete."""

    day: date
    issued_at: str
    champion: str
    meters: int
    groups: int
    rejects: dict[str, int]
    """How many got what instead."""
    files: tuple[str, ...]
    warnings: tuple[str, ...]
    inputs: str
    """A hash of all that the forecasts depend on."""


@dataclass(frozen=True)
class Output:
    folder: Place
    inputs: str

    @property
    def work(self) -> Place:
        return self.folder / WORK / self.inputs

    def part(self, number: int) -> Place:
        return self.folder / f"meters-{number:05}.parquet"

    def kept(self, number: int, what: str) -> Place:
        return self.work / f"{number:05}.{what}"

    def begin(self) -> set[str]:
        """Deletes what a run with other inputs has left, and gives the places of the files that stay."""
        names = {file.name for file in self.folder.files()}
        if foreign := sorted(name for name in names if not _OURS.fullmatch(name) and not name.startswith(".")):
            raise SwarmcastError(
                f"{self.folder} holds {foreign[0] or 'a file'!r}, which is no part of a forecast. Give a new or empty "
                "folder as --output."
            )
        if f"{WORK}/{self.inputs}/begun" in names:
            return {(self.folder / name).url for name in names}
        for name in (SUMMARY, *sorted({name.partition("/")[0] for name in names if _OURS.fullmatch(name)})):
            (self.folder / name).remove()
        (self.work / "begun").write([b""])
        return set()

    def complete(self, present: set[str]) -> Summary | None:
        if (self.folder / SUMMARY).url not in present:
            return None
        summary = Summary.model_validate_json((self.folder / SUMMARY).read())
        if all((self.folder / name).url in present for name in summary.files):
            return summary
        (self.folder / SUMMARY).remove()
        return None

    def write_rejects(self, tables: Iterable[pd.DataFrame]) -> None:
        def lines() -> Iterable[bytes]:
            yield b"series,reason,instead\n"
            for table in tables:
                yield table.map(as_plain_text).to_csv(index=False, header=False, lineterminator="\n").encode()

        (self.folder / REJECTS).write(lines())

    def finish(self, summary: Summary) -> None:
        (self.folder / SUMMARY).write([summary.model_dump_json(indent=2).encode() + b"\n"])


def write_forecasts(file: Place, table: pd.DataFrame, columns: Sequence[str], groups: Sequence[str]) -> None:
    """All files have the same columns and types. A group's rows have no `cell`, so no values in the group columns."""
    table = with_groups(table.reindex(columns=["time", "series", *columns, "fallback", "cell"]), groups)
    file.write_table(table.astype(dict.fromkeys(("series", "fallback"), "str")))
