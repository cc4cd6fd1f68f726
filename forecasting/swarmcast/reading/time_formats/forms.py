"""The ways in which a date, a clock time and a zone are written.

A cell's shape is its text with every digit turned into 0. A column has few shapes however long it is, so each is
analysed once, and the digits are then cut out of all its cells together.
"""

import re
from dataclasses import dataclass, field
from functools import lru_cache

from swarmcast.reading.columns.names import TOTAL, plain_words
from swarmcast.reading.time_formats.zone_names import ABBREVIATIONS

_MONTH_NAMES = (
    "january januar janvier janv enero gennaio janeiro januari jaenner janner",
    "february februar fevrier fevr febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet juil julio luglio julho",
    "august aout agosto augustus augusti",
    "september sept septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3])
    if spelling != "jui"
}
ZEROS = str.maketrans("123456789", "0" * 9)
LONGEST = 100

_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th|er)?"
_YEAR = r"(?P<year>0000|00(?!:))(?!0)"
_DATES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?P<year>0000?)[-/.年년] ?(?P<month>00?)[-/.月월] ?(?P<day>00?)(?!0)[日일.]?",
        r"(?P<first>00?)(?P<mark>[-/.]) ?(?P<second>00?)(?P=mark) ?(?P<third>0000|00)(?!0)\.?",
        rf"{_DAY}\.?[-/ ]?(?:de )?{_NAME}[-/, ]*(?:de )?{_YEAR}",
        rf"{_NAME}[-/ ]{_DAY}[-/, ]+{_YEAR}",
        rf"(?P<year>0000)[-/ ]{_NAME}[-/ ]{_DAY}",
        r"(?P<year>0000)(?P<month>00)(?P<day>00)(?=(?:00){0,3}(?!0))",
        r"(?P<year>0000)(?:[-/m年년] ?(?P<month>00?)[月월]?)$",
        r"(?P<year>0000)(?P<month>00)$",
        r"(?P<month>00?)[-/](?P<year>0000)$",
        rf"{_NAME}[-/ ]{_YEAR}$",
        rf"(?P<year>0000)[-/ ]{_NAME}$",
    )
]
_WEEKDAY = re.compile(r"[^\W\d_]{2,10}\.?,? +")
_BEFORE_CLOCK = re.compile(r" ?\([^\W\d_]{1,3}\) ?|,? +(?:at |- )?|[T_:-]|", re.IGNORECASE)
_HALF = r"[ap]\.? ?m\b\.?"
_CLOCKS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?P<hour>00)(?P<minute>00)(?P<seconds>00)?(?!0)",
        r"(?P<half_first>오전|오후|上午|下午|午前|午後)? ?(?P<hour>00?)(?P<pass>[AB](?=:))?"
        r"(?:[:h.時时시] ?(?P<minute>00)[分분]?(?:[:.](?P<seconds>00)(?:[.,](?P<fraction>0{1,6})0*)?)?|[h時时시])?(?!0)"
        rf"(?: ?(?P<half>{_HALF}))?(?: uhr)?",
    )
]
_ZONE = re.compile(
    r" ?\(?(?P<letters>Z|[A-Z]{3,4})?(?![A-Za-z])"
    r"(?: ?(?P<sign>[+-])(?P<zone_hours>00|0(?!0))(?::?(?P<zone_minutes>00))?(?![0:/.-]))?\)?"
    r"(?(sign)(?: [A-Z][\w/]+$| \([A-Za-z ]+\)$)?)(?:\[[\w/]+\])?"
)
_SECOND_OF_TWO_HOURS = re.compile(r" ?(?:\*|X|B|DST)(?!\w)", re.IGNORECASE)
_FIRST_OF_TWO_HOURS = re.compile(r" ?A(?!\w)")
_UNTIL = re.compile(r" ?(?:[-\u2013\u2014~〜/]|to|bis|à|a) ?(?=\w)", re.IGNORECASE)
_AFTERNOON = ("p", "오후", "下午", "午後")


@dataclass
class Form:
    """Where the parts of a date or time stand in all cells of one shape."""

    spans: dict[str, tuple[int, int]] = field(default_factory=dict)
    """Where in the UTF-8 text each number stands."""
    words: dict[str, str] = field(default_factory=dict)
    month: int | None = None
    is_repeated_hour: bool = False
    """Marked as the second occurrence of the repeated autumn hour."""
    is_range: bool = False

    @property
    def has_date(self) -> bool:
        return "year" in self.spans or "third" in self.spans

    @property
    def has_clock(self) -> bool:
        return "hour" in self.spans

    @property
    def is_afternoon(self) -> bool | None:
        half = self.words.get("half") or self.words.get("half_first")
        return half.lower().startswith(_AFTERNOON) if half else None

    def take(self, match: re.Match[str]) -> int:
        """Records the parts that the match found, and returns where it ends."""
        for name, text in match.groupdict().items():
            if text and text.startswith("0"):
                start = len(match.string[: match.start(name)].encode())
                self.spans[name] = (start, start + len(text))
            elif text:
                self.words[name] = text
        return match.end()


def form_of_text(text: str) -> Form | None:
    return form_of(text.translate(ZEROS)) if len(text) <= LONGEST else None


@lru_cache(maxsize=4096)
def form_of(shape: str) -> Form | None:
    """None unless the whole shape is a date, a clock time or both, or a range that starts with one."""
    if "0" not in shape or len(shape) > LONGEST:
        return None
    form = Form()
    end = _read_moment(shape, 0, form)
    if end < len(shape) and (until := _UNTIL.match(shape, end)) and end:
        form.is_range = True
        end = _read_moment(shape, until.end(), Form())
    return form if end == len(shape) else None


def _read_moment(shape: str, start: int, form: Form) -> int:
    end = _read_date(shape, start, form)
    before = _BEFORE_CLOCK.match(shape, end) if form.has_date else None
    clock_start = before.end() if before else end
    # After a dash, the next date of a range could pass for an hour.
    if form.has_date and "-" in shape[end:clock_start] and _read_date(shape, clock_start, Form()) > clock_start:
        return end
    clock = next((match for pattern in _CLOCKS if (match := pattern.match(shape, clock_start))), None)
    if clock is None:
        return end
    end = _read_zone(shape, form.take(clock), form)
    if not form.has_date and shape[end : end + 1] == " " and (after := _read_date(shape, end + 1, form)) > end + 1:
        return after
    return end


def _read_date(shape: str, start: int, form: Form) -> int:
    weekday = _WEEKDAY.match(shape, start)
    # Any word passes for the weekday of some language, but "Total January 2024" is no date.
    for position in (start, *([weekday.end()] if weekday and not TOTAL.found_in(weekday[0]) else [])):
        for match in filter(None, (pattern.match(shape, position) for pattern in _DATES)):
            name = match.groupdict().get("name")
            if name is None or plain_words(name) in MONTHS:
                form.month = MONTHS[plain_words(name)] if name else None
                return form.take(match)
    return start


def _read_zone(shape: str, start: int, form: Form) -> int:
    form.is_repeated_hour = form.words.get("pass", "").upper() == "B"
    if mark := _SECOND_OF_TWO_HOURS.match(shape, start):
        form.is_repeated_hour = True
        return mark.end()
    if mark := _FIRST_OF_TWO_HOURS.match(shape, start):
        return mark.end()
    zone = _ZONE.match(shape, start)
    if zone and (zone["letters"] in ABBREVIATIONS if zone["letters"] else zone["sign"]):
        return form.take(zone)
    return start
