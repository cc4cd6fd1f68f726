"""Parses JSON and JSON Lines, once their size and nesting are known to be within the limits."""

import json
import re
from typing import Any

import numpy as np

from swarmcast.errors import DataError, TooLargeError
from swarmcast.reading.options import Limits
from swarmcast.reading.sheets import Part

_OPENING = re.compile(rb'\s*(?:\{\s*(?:"(?:[^"\\\n]|\\.)*"\s*:|\}|\Z)|\[\s*(?:["\[\]{]|-?[\d.]+\s*[,\]]))')
_ABOVE = re.compile(rb"(?:(?://|#|```).*\n)+")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))
_SPACE = re.compile(r"\s*")
# Numbers stay as they are written, so that a long meter number loses no digit.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)


def is_json(content: bytes) -> bool:
    return bool(_OPENING.match(_unwrapped(content[:2000])))


def _unwrapped(content: bytes) -> bytes:
    """Without the comments above or the code fence around JSON that was pasted. The lines keep their numbers."""
    if above := _ABOVE.match(content):
        return b"\n" * above[0].count(b"\n") + content[above.end() :].rstrip().removesuffix(b"```")
    return content


def parse_json(part: Part, content: bytes, limits: Limits) -> Any:
    """Several values, one after another, come as a list."""
    _check_limits(part, content, limits)
    text, values, position = _unwrapped(content).decode(), [], 0
    try:
        while (position := _after_space(text, position)) < len(text):
            value, position = _DECODER.raw_decode(text, position)
            values.append(value)
    except json.JSONDecodeError as error:
        raise DataError(
            f"{part}, line {error.lineno}, character {error.colno}: the JSON is damaged or cut short. "
            "Download or export it again."
        ) from None
    return values[0] if len(values) == 1 else values


def too_many_values(part: Part, limits: Limits) -> TooLargeError:
    return TooLargeError(
        f"{part}: the JSON holds more than {limits.json_values:,} values. Split it into several files."
    )


def _after_space(text: str, position: int) -> int:
    space = _SPACE.match(text, position)
    return space.end() if space else position


def _check_limits(part: Part, content: bytes, limits: Limits) -> None:
    """Checks the limits by counting brackets and commas, since parsed JSON takes many times its size in memory."""
    if len(content) > limits.json_bytes:
        raise TooLargeError(
            f"{part}: the JSON is larger than {limits.json_bytes / 2**20:,.4g} MiB. Split it into several files."
        )
    marks = content.replace(b"\\\\", b"").replace(b'\\"', b"").translate(None, _NOT_STRUCTURE)
    depth = values = 0
    is_in_text = False
    for start in range(0, len(marks), 2**20):
        block = np.frombuffer(marks[start : start + 2**20], dtype=np.uint8)
        in_text = np.logical_xor.accumulate(block == ord('"')) ^ is_in_text
        is_in_text, block = bool(in_text[-1]), block[~in_text]
        opens, closes = (np.isin(block, list(brackets)) for brackets in (b"[{", b"]}"))
        depths = depth + np.cumsum(np.r_[0, opens.astype(np.int8) - closes])
        depth, values = int(depths[-1]), values + int(np.count_nonzero(opens | (block == ord(","))))
        if depths.max() > limits.json_depth:
            raise TooLargeError(
                f"{part}: the JSON is nested more than {limits.json_depth} deep, which readings are not. "
                "Export the list of readings alone."
            )
        if values > limits.json_values:
            raise too_many_values(part, limits)
