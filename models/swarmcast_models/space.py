"""A network's hyperparameters, as its file declares them and as settings narrow them."""

import ast
import math
from collections.abc import Mapping
from typing import Any, Self

from pydantic import ValidationError, model_validator

from swarmcast.errors import listed, nearest
from swarmcast.frozen import Frozen

Value = bool | int | float | str
RANGE_KEYS = ("low", "high", "step", "log", "default")
OPTIMIZER_SPACE = {
    "learning_rate": {"default": 4e-3, "low": 1e-3, "high": 1.5e-2, "log": True},
    "weight_decay": {"default": 0.1, "low": 0.02, "high": 0.5, "log": True},
}
"""Part of every space that does not declare its own."""


class Hyperparameter(Frozen):
    """A search varies it from `low` to `high`, or among `choices`. With neither it stays at its default."""

    default: Value
    low: int | float | None = None
    high: int | float | None = None
    step: int | float | None = None
    log: bool = False
    choices: tuple[Value, ...] = ()
    searched: bool = True
    """False for one that was found not to matter. It then stays at its default, unless settings give it a range."""
    allowed: tuple[Value, ...] = ()
    """The values that settings may give it, beside its choices."""
    least: int | float | None = None
    most: int | float | None = None
    """With `least`, how far settings may move a number. By default a count stays positive, and others not negative."""

    @model_validator(mode="after")
    def _holds_its_default(self) -> Self:
        if self.choices and self.default not in self.choices:
            raise ValueError(f"the default {self.default!r} is not among the choices")
        if self.low is None and self.high is None:
            return self
        if self.low is None or self.high is None or self.low > self.high:
            raise ValueError("a range needs `low`, and `high` at or above it")
        if isinstance(self.default, str) or not self.low <= self.default <= self.high:
            raise ValueError(f"the default {self.default!r} is not from {self.low} to {self.high}")
        if self.log and (self.low <= 0 or self.step):
            raise ValueError("a range with `log` must lie above 0, and have no `step`")
        if self.step is not None and (
            self.step <= 0 or any(round((end - self.low) / self.step, 9) % 1 for end in (self.high, self.default))
        ):
            raise ValueError(f"steps of {self.step} do not lead from {self.low} to the default and to {self.high}")
        return self

    @property
    def is_whole(self) -> bool:
        return not any(isinstance(number, float) for number in self._numbers())

    def narrowed(self, setting: object) -> "Hyperparameter":
        """A value fixes it, a list gives its choices, and a mapping its range."""
        if isinstance(setting, Mapping):
            return self._within(setting)
        values = [self._checked(value) for value in (setting if isinstance(setting, list | tuple) else [setting])]
        if not values:
            raise ValueError("the list of choices is empty")
        choices = tuple(dict.fromkeys(values))
        default = self.default if self.default in choices else choices[0]
        return Hyperparameter(default=default, choices=choices if len(choices) > 1 else ())

    def _within(self, setting: Mapping[str, Any]) -> "Hyperparameter":
        if unknown := [str(key) for key in setting if key not in RANGE_KEYS]:
            raise ValueError(
                f"{unknown[0]!r} is not part of a range. The nearest is {nearest(unknown[0], RANGE_KEYS)!r}"
            )
        if self.choices or self.allowed:
            raise ValueError(f"it has no range. Give one of {listed(self.choices + self.allowed)}, or a list of them")
        ends = setting.get("low", self.low), setting.get("high", self.high)
        if None in ends:
            raise ValueError("a range needs `low` and `high`")
        low, high = map(self._checked_number, ends)
        step = self._checked_number(setting["step"]) if "step" in setting else None
        default = (low + high) / 2 if isinstance(self.default, str) else min(max(self.default, low), high)
        if spacing := step or int(self.is_whole):
            default = min(low + spacing * round((default - low) / spacing), high)
        return _declared(
            {
                "default": self._checked_number(setting.get("default", default)),
                "low": low,
                "high": high,
                "step": step,
                "log": setting.get("log", self.log and low > 0 and not step),
            }
        )

    def _checked(self, value: object) -> Value:
        options = (False, True) if isinstance(self.default, bool) else self.choices + self.allowed
        for option in (self.default, *options):
            if value == option and isinstance(value, bool) == isinstance(option, bool):
                return option
        if options or not self._numbers():
            options = options or (self.default,)
            closest = nearest(str(value), map(str, options))
            raise ValueError(f"it cannot be {value!r}. The nearest valid value is {closest!r}, of {listed(options)}")
        return self._checked_number(value)

    def _checked_number(self, value: Any) -> float:
        is_number = isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
        if not is_number or (self.is_whole and value % 1):
            raise ValueError(f"{value!r} is not a {'whole ' * self.is_whole}number")
        least = min([int(self.is_whole), *self._numbers()]) if self.least is None else self.least
        if not least <= value <= (value if self.most is None else self.most):
            raise ValueError(
                f"it cannot be {value}. The nearest valid value is {least if value < least else self.most}"
            )
        return int(value) if self.is_whole else float(value)

    def _numbers(self) -> list[float]:
        given = (self.default, self.low, self.high, self.step, self.least, self.most)
        return [number for number in given if isinstance(number, int | float)]


Space = Mapping[str, Hyperparameter]


def declared_space(source: str, file: str) -> Space:
    """The file's `SPACE`. It is read and not run, because running it would import torch."""
    try:
        statements = ast.parse(source, file).body
    except SyntaxError as error:
        raise ValueError(f"{file}, line {error.lineno}: {error.msg}. Mend it") from None
    declared: object = None
    for statement in statements:
        match statement:
            case ast.Assign([ast.Name("SPACE")], value) | ast.AnnAssign(ast.Name("SPACE"), _, ast.expr() as value):
                try:
                    declared = ast.literal_eval(value)
                except (ValueError, TypeError):
                    raise ValueError(
                        f"{file}, line {value.lineno}: SPACE is read without being run. Write only plain values in it"
                    ) from None
    if not isinstance(declared, dict):
        raise ValueError(f'{file} declares no hyperparameters. Add a line such as SPACE = {{"units": 64}}')
    space = {}
    for name, entry in (
        declared | {key: usual for key, usual in OPTIMIZER_SPACE.items() if key not in declared}
    ).items():
        try:
            space[name] = _declared(entry if isinstance(entry, dict) else {"default": entry})
        except ValueError as error:
            raise ValueError(f"{file}, {name} in SPACE: {error}") from None
    return space


def narrowed_space(network: str, space: Space, settings: Mapping[str, object]) -> Space:
    narrowed = dict(space)
    for name, setting in settings.items():
        if name not in space:
            raise ValueError(
                f"{name!r} is not a hyperparameter of {network}. "
                f"The nearest is {nearest(name, space)!r}, of {listed(space, most=20)}"
            )
        try:
            narrowed[name] = space[name].narrowed(setting)
        except ValueError as error:
            raise ValueError(f"{network}.{name}: {error}") from None
    return narrowed


def _declared(entry: Mapping[str, object]) -> Hyperparameter:
    try:
        return Hyperparameter.model_validate(entry)
    except ValidationError as error:
        problem = error.errors()[0]
        if problem["type"] == "value_error":
            raise problem["ctx"]["error"] from None
        raise ValueError(f"`{problem['loc'][0]}` is wrong ({problem['msg'].lower()})") from None
