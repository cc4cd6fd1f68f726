"""How messages point at a part of a request."""

LONGEST_QUOTE = 60


def quoted(value: object) -> str:
    """Cut short, so that a message never echoes a whole body."""
    text = "null" if value is None else str(value)
    return repr(text if len(text) <= LONGEST_QUOTE else text[:LONGEST_QUOTE] + "...")


def labelled(field: str, series: str) -> str:
    return f"{field} of {quoted(series)}" if series else field
