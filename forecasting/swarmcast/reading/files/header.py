"""Finds the header among titles, account details, group names and units."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from functools import lru_cache
from itertools import accumulate, takewhile

from swarmcast.reading.columns.names import LOAD, MONTH, RATING, TIME, YEAR, folded
from swarmcast.reading.columns.numbers import is_number
from swarmcast.reading.columns.units import Unit, quantity_by_unit, unit_in
from swarmcast.reading.sheets import NoTableError, Part
from swarmcast.reading.time_formats.forms import LONGEST, ZEROS, form_of
from swarmcast.reading.times.in_header import hour_labels

ROWS_TO_SEARCH = 300
MOST_HEADER_ROWS = 4
_UNIT = re.compile(
    r"[(\[].*[)\]]|[%°\-].{0,3}|deg ?[cf]|[ymdhs:/. -]{5,}|units?|utc.{0,6}|.{1,4}/.{1,4}", re.IGNORECASE
)
_ABOUT_THE_UNIT = re.compile(r"unit|uom|einheit|単位|단위|\(.+\)", re.IGNORECASE)
_ENDS_IN_A_UNIT = re.compile(r"(?:^| in )[kMG]Wh?$", re.IGNORECASE)
Rows = Sequence[Sequence[str]]


class Kind(Enum):
    EMPTY, NUMBER, DATE, CLOCK, TEXT = range(5)


@dataclass(frozen=True)
class Header:
    names: list[str]
    """A unique name for each column. Those that the file leaves out are "column 1" and so on."""
    units: dict[str, str]
    remarks: str
    first_row: int
    """The position of the first row of data."""


def kind_of(cell: str) -> Kind:
    return _kind_of_shape(cell.translate(ZEROS)) if len(cell) <= LONGEST else Kind.TEXT


@lru_cache(maxsize=4096)
def _kind_of_shape(shape: str) -> Kind:
    shape = unicodedata.normalize("NFKC", shape).translate(ZEROS).strip().removeprefix("=").strip('"')
    if not shape:
        return Kind.EMPTY
    if is_number(shape.replace("0", "1")):
        return Kind.NUMBER
    form = form_of(shape)
    return Kind.TEXT if form is None else Kind.DATE if form.has_date else Kind.CLOCK


def find_header(part: Part, rows: Rows, expected: Sequence[str]) -> Header:
    """`rows` are the first of a file, trimmed. `expected` are names that the options give."""
    kinds = [[kind_of(cell) for cell in row] for row in rows]
    first_row = _first_data_row(rows, kinds)
    if first_row is None:
        raise NoTableError(
            f"{part}: there are no readings, that is, no rows with a time and a number. Export the file again."
        )
    body = [row for row in kinds[first_row : first_row + 50] if _filled(row)]
    above = _header_rows(kinds[:first_row], min(_filled(row) for row in body[:3]))
    # Account details may be a small table of their own, far wider than the readings and with a date among its names.
    fitting = [position for position in above if _filled(kinds[position]) <= 2 * max(map(_filled, body))]
    if any(_names_time(cell) for position in fitting for cell in rows[position]):
        above = fitting
    if not above:
        return Header(unique_names([""] * max(map(len, body))), {}, _remarks(rows[:first_row]), first_row)

    wanted = {folded(name) for name in expected}
    widest = max(_filled(kinds[position]) for position in above)
    chosen = max(above, key=lambda position: (*_header_rank(rows[position], wanted, widest), position))
    below = [rows[at] for at in range(chosen + 1, first_row) if at in above or _has_only_units(rows[at])]
    groups = [rows[at] for at in range(chosen - 1, max(chosen - 3, -1), -1)]
    names = unique_names(_completed(_without_record_labels(rows[chosen], rows[first_row]), groups, below))
    units = {name: " ".join(row[at] for row in below if at < len(row)) for at, name in enumerate(names)}
    return Header(names, {name: unit for name, unit in units.items() if unit}, _remarks(rows[:chosen]), first_row)


def _filled(kinds: Sequence[Kind]) -> int:
    return len(kinds) - kinds.count(Kind.EMPTY)


def _header_rows(kinds: list[list[Kind]], used_columns: int) -> list[int]:
    """The last rows above the data that are about as wide as it, up to a blank line."""
    needed = min(max(2, used_columns // 2), used_columns)
    found: list[int] = []
    for position in reversed(range(len(kinds))):
        if found and (not _filled(kinds[position]) or found[-1] - position >= MOST_HEADER_ROWS):
            break
        if _filled(kinds[position]) >= needed:
            found.insert(0, position)
    return found


def _first_data_row(rows: Rows, kinds: list[list[Kind]]) -> int | None:
    """Where the data starts. Its rows share a column of dates, or failing that of numbers, with a number beside it."""
    numbered = [row for row in kinds if Kind.NUMBER in row and _filled(row) > 1]
    wide = [row for row in kinds if _filled(row) > 1 and not _is_a_row_of_dates(row)]
    dated = Counter(at for row in wide for at, kind in enumerate(row) if kind is Kind.DATE)
    counted = Counter(at for row in numbered for at, kind in enumerate(row) if kind is Kind.NUMBER)
    if not numbered and sum(dated.values()) < 2:
        return None
    by_date = bool(dated) and dated.most_common(1)[0][1] >= len(numbered) / 4
    (anchor, _), kind = (dated if by_date else counted).most_common(1)[0], Kind.DATE if by_date else Kind.NUMBER
    width = Counter(_filled(row) for row in numbered or kinds).most_common(1)[0][0]

    def is_anchored(position: int) -> bool:
        return kinds[position][anchor : anchor + 1] == [kind]

    def is_like_data(position: int) -> bool:
        row = kinds[position]
        if not is_anchored(position):
            return Kind.NUMBER in row and _filled(row) == width and not is_header(rows[position], row)
        return not is_header(rows[position], row) and (by_date or _filled(row) > 1)

    filled = [position for position, row in enumerate(kinds) if _filled(row)]
    runs: list[list[int]] = [[]]
    for position in filled:
        runs[-1].append(position) if is_like_data(position) else runs.append([])
    # Account details may hold a date or a number in the right column too, but not in many rows.
    scores = [sum(is_anchored(at) * (1 + (_filled(kinds[at]) >= width)) for at in run) for run in runs]
    enough = min(max(scores), 12)
    return next((run[0] for run, score in zip(runs, scores, strict=True) if score >= enough > 0), None)


def _is_a_row_of_dates(kinds: list[Kind]) -> bool:
    """Whether this is the header of a table with a column for each date. A row of readings has fewer dates."""
    return Kind.NUMBER not in kinds and kinds.count(Kind.DATE) > 4


def is_header(row: Sequence[str], kinds: list[Kind]) -> bool:
    """A header may have numbers for names: those of meters, or of hours."""
    named = [cell for cell, kind in zip(row, kinds, strict=True) if kind is Kind.TEXT]
    if Kind.DATE in kinds or not named:
        return Kind.DATE not in kinds and bool(hour_labels(row))
    return kinds[0] is not Kind.NUMBER and (any(map(_names_time, named)) or bool(hour_labels(row)))


def _names_time(name: str) -> bool:
    return TIME.found_in(name) or YEAR.are_all_of(name) or MONTH.are_all_of(name)


def _header_rank(row: Sequence[str], wanted: set[str], widest: int) -> tuple[bool, ...]:
    names = [cell for cell in row if cell and not _is_unit(cell)]
    names = [cell for cell in row if cell] if any(map(_names_time, names)) else list(set(names))
    return (
        not wanted.isdisjoint(map(folded, row)) and not _has_only_units(row),
        2 * len(names) > widest,
        not any(kind_of(cell) is Kind.DATE for cell in row) and any(map(_names_time, names)),
        any(map(LOAD.found_in, names)),
        len(names) >= widest,
        bool(names),
    )


def _has_only_units(row: Sequence[str]) -> bool:
    return any(row) and all(map(_is_unit, filter(None, row)))


def _is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell)) or (len(cell) <= 4 and quantity_by_unit(cell) is not None)


def _without_record_labels(names: Sequence[str], first: Sequence[str]) -> list[str]:
    """Blanks out a report's name where every line repeats it, the header too, so that no real column loses its name."""
    counts = Counter(names)
    return [
        f"column {at + 1}" if name and counts[name] > 1 and name in first[at : at + 1] else name
        for at, name in enumerate(names)
    ]


def _completed(row: Sequence[str], above: Rows, below: Rows) -> list[str]:
    """Empty names are taken from the rows around, and repeated ones get the names of the groups above them."""
    groups = [[*other, *[""] * len(row)] for other in takewhile(lambda other: sum(map(bool, other)) > 1, above)]
    around = [*below, *groups[:1]]
    names = [
        name or next((other[at] for other in around if other[at:] and other[at]), "") for at, name in enumerate(row)
    ]
    for other in [] if hour_labels(row) else groups:
        counts, spanning = Counter(names), accumulate(other, _latest_group)
        names = [
            f"{group} {name}" if name and counts[name] > 1 else name
            for name, group in zip(names, spanning, strict=False)
        ]
    return names


def _latest_group(group: str, cell: str) -> str:
    return cell or group


def unique_names(names: Sequence[str]) -> list[str]:
    """A repeated name gets "(2)", "(3)" and so on, and an empty one becomes "column" with its number."""
    taken: Counter[str] = Counter()
    different = []
    for number, written in enumerate(names, 1):
        name = plain = " ".join(written.split()).removeprefix("# " if number == 1 else "") or f"column {number}"
        while name in taken:
            taken[plain] += 1
            name = f"{plain} ({taken[plain]})"
        taken[name] += 1
        different.append(name)
    return different


def _remarks(rows: Rows) -> str:
    """A line for each row. Two rows of the same length may be names over values, and give a line for each pair too."""
    lines = [": ".join(filter(None, row)) for row in rows]
    for names, values in zip(rows, rows[1:], strict=False):  # noqa: RUF007
        if len(names) == len(values) > 2:
            lines += [f"{name}: {value}" for name, value in zip(names, values, strict=True) if name and value]
    return "\n".join(filter(None, lines))


def units_in_remarks(remarks: str) -> frozenset[Unit]:
    return frozenset(filter(None, map(unit_in, remarks_on_units(remarks))))


def remarks_on_units(remarks: str) -> list[str]:
    lines = (line for line in remarks.splitlines() if not RATING.found_in(line))
    return [line for line in lines if _ABOUT_THE_UNIT.search(line) or _ENDS_IN_A_UNIT.search(line)]
