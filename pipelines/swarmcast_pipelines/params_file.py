"""Reads and edits params.yaml, and explains what is wrong with it."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails
from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.error import YAMLError
from ruamel.yaml.scalarstring import DoubleQuotedScalarString

from swarmcast.errors import SettingsError, nearest
from swarmcast_pipelines.settings import Settings


def load_settings(path: Path) -> Settings:
    return check_settings(parse_yaml(path.read_bytes(), path.name), path.name)


def parse_yaml(text: str | bytes, place: str) -> Any:
    """YAML 1.2, as DVC reads it: NO is Norway, 1e-3 is a number and 10:00 is text."""
    try:
        return YAML(typ="safe", pure=True).load(text)
    except (YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{place}, line {mark.line + 1}" if mark else place
        raise SettingsError(f"{where}: this is not valid YAML ({getattr(error, 'problem', error)}). Mend it.") from None


def parse_assignment(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise SettingsError(f"--set {text}: there is no value. Write it as KEY=VALUE, such as search.generations=5.")
    return key.strip(), parse_yaml(value, f"--set {key}")


def check_settings(values: object, place: str) -> Settings:
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        # A list whose items are all wrong is also reported as too short, which only distracts.
        problems = [problem for problem in error.errors() if problem["type"] != "too_short" or not problem["input"]]
        raise SettingsError("\n".join(f"{place}: {_explain(problem)}" for problem in problems)) from None


def setting_keys(model: type[BaseModel] = Settings) -> Iterator[str]:
    """Every section and setting, dotted."""
    for name, field in model.model_fields.items():
        yield name
        if isinstance(field.default, BaseModel):
            yield from (f"{name}.{key}" for key in setting_keys(type(field.default)))


class ParamsEditor:
    """Changes values and keeps the comments."""

    def __init__(self, template: Path) -> None:
        self._yaml = YAML()
        self._yaml.preserve_quotes, self._yaml.width = True, 4096
        self._values: CommentedMap = self._yaml.load(template)

    def set(self, key: str, value: object) -> None:
        if key not in setting_keys():
            raise SettingsError(_unknown(key))
        *sections, name = key.split(".")
        if isinstance(value, dict):
            for inner, item in value.items():
                self.set(f"{key}.{inner}", item)
        elif not sections and isinstance(self._values.get(name), dict):
            raise SettingsError(
                f"{key} is a section. Set one of its settings, such as {key}.{next(iter(self._values[name]))}."
            )
        else:
            (self._values[sections[0]] if sections else self._values)[name] = _for_yaml(value)

    def settings(self, place: str) -> Settings:
        return check_settings(self._values, place)

    def save(self, path: Path) -> None:
        self._yaml.dump(self._values, path)


def _for_yaml(value: object) -> object:
    if isinstance(value, list | tuple):
        items = CommentedSeq(map(_for_yaml, value))
        items.fa.set_flow_style()
        return items
    if value is None or isinstance(value, int | float):
        return value
    # Quoted, so that any YAML reader takes it as text.
    return DoubleQuotedScalarString(str(value))


def _unknown(key: str) -> str:
    keys = list(setting_keys())
    misplaced = [known for known in keys if known.rpartition(".")[2] == key.rpartition(".")[2]]
    return f"{key} is not a setting. The nearest is {nearest(key, misplaced or keys)}."


def _explain(problem: ErrorDetails) -> str:
    key = ".".join(part for part in problem["loc"] if isinstance(part, str)) or "the file"
    value, context = problem["input"], problem.get("ctx", {})
    match problem["type"]:
        case "extra_forbidden":
            return _unknown(key)
        case "less_than_equal" if key == "format_version":
            return f"format_version is {value}, and this Swarmcast reads up to {context['le']}. Upgrade Swarmcast."
        case "greater_than_equal":
            return f"{key} cannot be {value}, which is too low. The nearest valid value is {context['ge']}."
        case "less_than_equal":
            return f"{key} cannot be {value}, which is too high. The nearest valid value is {context['le']}."
        case "literal_error":
            closest = nearest(str(value), re.findall(r"'(.*?)'", context["expected"]))
            return f"{key} cannot be {value!r}. The nearest valid value is {closest!r}, of {context['expected']}."
        case "value_error":
            return f"{key}: {context['error']}."
        case "model_type":
            return (
                f"{key} must hold settings as `name: value` lines, but is {'empty' if value is None else repr(value)}."
            )
        case "tuple_type" | "too_short":
            return f"{key} must be a list of values in square brackets, but is {value!r}."
        case "string_pattern_mismatch":
            return f"{key} cannot be {value!r}. Use letters, digits, dots, dashes and underscores."
    return f"{key} cannot be {value!r}. {problem['msg']}."
