"""Errors that a user can act on. Each message gives the cause, the place and the remedy."""

import difflib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

LONGEST_QUOTE = 60


class SwarmcastError(Exception):
    """The base of every error that is shown without a traceback."""


class DataError(SwarmcastError):
    """Readings cannot be understood, or are not fit to train on."""


class ColumnError(DataError):
    """A column that the options name is not in the file."""


class TooLargeError(DataError):
    """The data is beyond a limit on its size."""


class SettingsError(SwarmcastError):
    """A setting is unknown, out of range, or does not suit the data."""


class InputError(SwarmcastError):
    """The history or future given to a forecaster is not enough to forecast from."""


class ForecasterError(SwarmcastError):
    """A stored forecaster is missing, damaged or of a newer format, or a forecaster cannot be saved."""


@contextmanager
def options_as_keywords() -> Iterator[None]:
    """For callers in Python, since the reader's remedies name the command's options."""
    try:
        yield
    except DataError as error:
        if options := re.findall(r" --([a-z][a-z-]+)", str(error)):
            error.add_note(f"In Python, --{options[0]} is the keyword `{options[0].replace('-', '_')}`.")
        raise


def nearest(word: str, choices: Iterable[str]) -> str:
    """The choice that a misspelt word most likely meant."""
    return max(choices, key=lambda choice: difflib.SequenceMatcher(None, word.casefold(), choice.casefold()).ratio())


def listed(names: Iterable[object], most: int = 12) -> str:
    quoted = [repr(name) for name in names]
    return ", ".join(quoted[:most]) + (f" and {len(quoted) - most} more" if len(quoted) > most else "")


def quoted(value: object) -> str:
    """Cut short, so that a message never echoes a whole body."""
    text = "null" if value is None else str(value)
    return repr(text if len(text) <= LONGEST_QUOTE else text[:LONGEST_QUOTE] + "...")


def labelled(field: str, series: str) -> str:
    """A part of a request, such as "history of 'north'"."""
    return f"{field} of {quoted(series)}" if series else field
