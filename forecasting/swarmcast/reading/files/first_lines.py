"""Remembers how delimited files begin.

Finding a file's separator and header takes several times as long as reading a day's rows, and a project gains a file a
day. Those begin alike.
"""

import csv
from collections.abc import Sequence
from dataclasses import dataclass, field

from swarmcast.reading.files.header import Header, Kind, kind_of

ROWS_TO_COMPARE = 12
"""So many rows of data in a run are enough for `find_header` to take the first of them."""


@dataclass(frozen=True)
class Layout:
    separator: str
    header: Header


@dataclass
class KnownLayouts:
    """Those of the files of one reading, each of which is given by its first lines."""

    _by_first_line: dict[str, tuple[Layout, Sequence[str], list[list[Kind]]]] = field(default_factory=dict)

    def add(self, lines: Sequence[str], layout: Layout) -> None:
        above, kinds = lines[: layout.header.first_row], _kinds_of_data(lines, layout)
        # With a line break in a quoted name, the header has more lines than rows.
        has_whole_rows = all(line.count('"') % 2 == 0 for line in above)
        if above and has_whole_rows and len(kinds) == ROWS_TO_COMPARE:
            self._by_first_line[lines[0]] = layout, above, kinds

    def find(self, lines: Sequence[str]) -> Layout | None:
        """That of a file with the same lines above its data, and the same kinds of cell in its first rows."""
        if lines[0] not in self._by_first_line:
            return None
        layout, above, kinds = self._by_first_line[lines[0]]
        return layout if lines[: len(above)] == above and _kinds_of_data(lines, layout) == kinds else None


def _kinds_of_data(lines: Sequence[str], layout: Layout) -> list[list[Kind]]:
    rows = csv.reader(
        lines[layout.header.first_row :][:ROWS_TO_COMPARE], delimiter=layout.separator, skipinitialspace=True
    )
    try:
        return [[kind_of(cell.strip()) for cell in row] for row in rows]
    except csv.Error:
        return []
