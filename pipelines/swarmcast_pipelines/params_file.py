"""Reads and edits params.yaml, and explains what is wrong with it."""

import re
from collections.abc import Collection, Iterator
from itertools import takewhile
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails
from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.error import YAMLError
from ruamel.yaml.scalarstring import DoubleQuotedScalarString

from swarmcast.errors import SettingsError, listed, nearest
from swarmcast_pipelines.settings import Settings
from swarmcast_pipelines.variants.settings import Variant


def load_settings(path: Path) -> Settings:
    return check_settings(parse_yaml(path.read_bytes(), path.name), path.name, path.parent)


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


def setting_keys() -> Iterator[str]:
    """Every section and setting, dotted."""
    return (key for key, _ in _defaults(Settings))


def _defaults(model: type[BaseModel]) -> Iterator[tuple[str, object]]:
    for name, field in model.model_fields.items():
        default = field.get_default(call_default_factory=True)
        yield name, default
        if isinstance(default, BaseModel):
            yield from ((f"{name}.{key}", inner) for key, inner in _defaults(type(default)))


class ParamsEditor:
    """Changes values and keeps the comments."""

    def __init__(self, template: Path) -> None:
        self._yaml = YAML()
        self._yaml.preserve_quotes, self._yaml.width = True, 4096
        self._values: CommentedMap = self._yaml.load(template)
        self._heading = ""

    def set(self, key: str, value: object) -> None:
        """A mapping is merged into what is there, except that an empty one clears a setting such as `variants`."""
        defaults = dict(_defaults(Settings))
        # Below a setting such as training.hyperparameters, the keys are the user's own.
        is_free = any(f"{key}.".startswith(f"{known}.") for known, usual in defaults.items() if isinstance(usual, dict))
        if key not in defaults and not is_free:
            raise SettingsError(_unknown(key))
        if isinstance(value, dict) and key in defaults and (value or not is_free):
            for inner, item in value.items():
                self.set(f"{key}.{inner}", item)
        elif isinstance(defaults.get(key), BaseModel):
            example = next(known for known in defaults if known.startswith(f"{key}."))
            raise SettingsError(f"{key} is a section. Set one of its settings, such as {example}.")
        else:
            section, name = self._place(key)
            section[name] = _for_yaml(value)

    def overlay(self, params: Path, *, without: Collection[str] = ()) -> None:
        """Take the values of another params file, with its heading and comments, except for the named sections."""
        lines = params.read_text(encoding="utf-8").splitlines(keepends=True)
        self._heading = "".join(takewhile(lambda line: line.startswith("#"), lines)) + "\n"
        _merge(self._yaml.load(params), self._values, without)

    def settings(self, place: str, project: Path | None = None) -> Settings:
        return check_settings(self._values, place, project)

    def save(self, path: Path) -> None:
        self._yaml.dump(self._values, path, transform=lambda text: self._heading + _spaced(text))

    def _place(self, key: str) -> tuple[CommentedMap, str]:
        """The mapping that holds the key's last part, made if need be."""
        *sections, name = key.split(".")
        section = self._values
        for inner in sections:
            if not isinstance(section.get(inner), dict):
                section[inner] = CommentedMap()
            section = section[inner]
        return section, name


def _spaced(text: str) -> str:
    """One empty line around each section. An added key would otherwise land after its section's empty line."""
    text = re.sub(r"\n\n+(?= )", "\n", text)
    return re.sub(r"(?m)^( .*)\n+(?=\S)", r"\1\n\n", text)


def _merge(source: CommentedMap, into: CommentedMap, without: Collection[str] = ()) -> None:
    for name, value in source.items():
        if name in without:
            continue
        if isinstance(value, CommentedMap) and into.get(name):
            _merge(value, into[name])
            continue
        into[name] = value
        if name in source.ca.items:
            into.ca.items[name] = source.ca.items[name]


def _for_yaml(value: object) -> object:
    if isinstance(value, list | tuple):
        items = CommentedSeq(map(_for_yaml, value))
        items.fa.set_flow_style()
        return items
    if isinstance(value, dict):
        mapping = CommentedMap((name, _for_yaml(item)) for name, item in value.items())
        mapping.fa.set_flow_style()
        return mapping
    if value is None or isinstance(value, int | float):
        return value
    # Quoted, so that any YAML reader takes it as text.
    return DoubleQuotedScalarString(str(value))


def _unknown(key: str) -> str:
    if key.startswith("variants."):
        return f"{key} is not a setting. A variant has {listed(Variant.model_fields)}."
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
        case "model_type" | "dict_type":
            return (
                f"{key} must hold settings as `name: value` lines, but is {'empty' if value is None else repr(value)}."
            )
        case "tuple_type" | "too_short":
            return f"{key} must be a list of values in square brackets, but is {value!r}."
        case "string_pattern_mismatch":
            return f"{key} cannot be {value!r}. Use letters, digits, dots, dashes and underscores."
    return f"{key} cannot be {value!r}. {problem['msg']}."
