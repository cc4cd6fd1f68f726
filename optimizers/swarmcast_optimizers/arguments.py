"""Checks of a sampler's arguments. Each returns the value that it accepts."""

import math
from numbers import Integral, Real
from typing import Any, TypeVar

Option = TypeVar("Option")


def number(name: str, value: Any, low: float, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high or value == math.inf:
        raise ValueError(f"{name} must be a number {_range(low, high)}, but is {value!r}.")
    return float(value)


def whole_number(name: str, value: Any, low: int, high: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise ValueError(f"{name} must be a whole number {_range(low, high)}, but is {value!r}.")
    return int(value)


def one_of(name: str, value: Option, options: tuple[Any, ...]) -> Option:
    if value not in options:
        raise ValueError(f"{name} must be {' or '.join(map(repr, options))}, but is {value!r}.")
    return value


def _range(low: float, high: float) -> str:
    return f"of at least {low}" if high == math.inf else f"from {low} to {high}"
