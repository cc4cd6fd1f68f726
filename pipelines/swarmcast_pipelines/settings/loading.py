"""Reads and checks settings, and explains what is wrong with them."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeGuard

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from swarmcast.clock import Duration
from swarmcast.errors import SettingsError, listed, nearest
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.settings.variants import Variant


def load_settings(path: Path) -> Settings:
    values = parse_yaml(path.read_bytes(), path.name)
    # Only a file of format 1 may leave its version out.
    return check_settings(
        {"format_version": 1} | values if isinstance(values, dict) else values, path.name, path.parent
    )


def parse_yaml(text: str | bytes, place: str) -> Any:
    """YAML 1.2, as DVC reads it: NO is Norway, 1e-3 is a number and 10:00 is text."""
    try:
        return YAML(typ="safe", pure=True).load(text)
    except (YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{place}, line {mark.line + 1}" if mark else place
        raise SettingsError(f"{where}: this is not valid YAML ({getattr(error, 'problem', error)}). Fix it.") from None


def parse_assignment(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise SettingsError(f"--set {text}: there is no value. Write it as KEY=VALUE, such as search.generations=5.")
    return key.strip(), parse_yaml(value, f"--set {key}")


def check_settings(values: object, place: str, project: Path | None = None) -> Settings:
    """`project` is the folder whose own networks the settings may name."""
    settings = _validated(values, place, project)
    for name, variant in settings.variants.items():
        _validated(variant.applied_to(settings.model_dump(mode="json")), f"{place}, variants.{name}.set", project)
    return settings


def variant_settings(settings: Settings, name: str, project: Path) -> Settings:
    return _validated(settings.variants[name].applied_to(settings.model_dump(mode="json")), f"variants.{name}", project)


def _validated(values: object, place: str, project: Path | None) -> Settings:
    try:
        return Settings.model_validate(values, context={"project": project})
    except ValidationError as error:
        # A list whose items are all wrong is also reported as too short, which only distracts.
        problems = [problem for problem in error.errors() if problem["type"] != "too_short" or not problem["input"]]
        raise SettingsError("\n".join(f"{place}: {_explain(problem)}" for problem in problems)) from None


def setting_defaults(model: type[BaseModel] = Settings) -> Iterator[tuple[str, object]]:
    """Every section and setting by its dotted key, with its default."""
    for name, field in model.model_fields.items():
        default = field.get_default(call_default_factory=True)
        yield name, default
        if is_section(default):
            yield from ((f"{name}.{key}", inner) for key, inner in setting_defaults(type(default)))


def is_section(default: object) -> TypeGuard[BaseModel]:
    """A length of time is a model too, but is written as one value."""
    return isinstance(default, BaseModel) and not isinstance(default, Duration)


def unknown_setting(key: str) -> str:
    if key.startswith("variants."):
        return f"{key} is not a setting. A variant has {listed(Variant.model_fields)}."
    keys = list(dict(setting_defaults()))
    misplaced = [known for known in keys if known.rpartition(".")[2] == key.rpartition(".")[2]]
    return f"{key} is not a setting. The nearest is {nearest(key, misplaced or keys)}."


def _explain(problem: ErrorDetails) -> str:
    key = ".".join(part for part in problem["loc"] if isinstance(part, str)) or "the file"
    value, context = problem["input"], problem.get("ctx", {})
    match problem["type"]:
        case "extra_forbidden":
            return unknown_setting(key)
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
        case "model_type" | "dict_type":
            return (
                f"{key} must hold settings as `name: value` lines, but is {'empty' if value is None else repr(value)}."
            )
        case "tuple_type" | "too_short":
            return f"{key} must be a list of values in square brackets, but is {value!r}."
        case "string_pattern_mismatch":
            return f"{key} cannot be {value!r}. Use letters, digits, dots, dashes and underscores."
    return f"{key} cannot be {value!r}. {problem['msg']}."
