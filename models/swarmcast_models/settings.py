"""How candidates are trained."""

import math
import tokenize
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from swarmcast.errors import listed, nearest
from swarmcast.frozen import Frozen, Names
from swarmcast_models.candidate import Candidate
from swarmcast_models.networks import PROJECT_FOLDER, network_names, network_space
from swarmcast_models.space import Space, narrowed_space

OptimizerName = Literal["adamw", "sgd", "adadelta"]
Optimizers = Annotated[
    tuple[OptimizerName, ...], BeforeValidator(lambda names: [names] if isinstance(names, str) else names)
]
SHORT_SHARE = 0.25
FEWEST_SHORT_STEPS = 200
"""A short training has that share of the steps, but no fewer than these, below which it ranks candidates poorly."""


class Training(Frozen):
    """How each candidate is trained."""

    networks: Names = Field(default=("day_encoder",), min_length=1)
    """The networks that a search chooses among: day_encoder, mlp, recurrent, cnn, cnn_lstm, encoder_decoder, or the
    NAME of a file networks/NAME.py in the project."""
    hyperparameters: dict[str, dict[str, Any]] = Field(default={})
    """By network, then by name: a value fixes a hyperparameter, a list gives choices, and `{low, high}` a range."""
    loss: Literal["mae", "mse"] = "mae"
    """What the forecast itself minimises. The prediction interval always learns from the pinball loss."""
    optimizer: Optimizers = Field(default=("adamw",), min_length=1, max_length=5)
    """adamw, sgd or adadelta. Those of a list take over from each other, for equal shares of the steps."""
    epochs: int = Field(default=60, ge=1, le=10_000)
    """Passes over the training windows."""
    max_steps: int = Field(default=1000, ge=1)
    """The most batches a candidate trains on, which bounds its time on large data. A refit gets more, in proportion
    to its longer period, up to twice as many."""
    batch_size: int = Field(default=32, ge=1, le=65_536)
    """Windows in a batch."""
    starts: int = Field(default=1, ge=1, le=100)
    """How often each candidate is trained from random weights. The start that does best on validation counts."""
    accelerator: Literal["cpu", "gpu", "auto"] = "cpu"
    """Where Lightning trains. Only on the CPU does a seed give exactly the same result again."""

    _own_sources: dict[str, str] = PrivateAttr(default={})

    @property
    def own_sources(self) -> Mapping[str, str]:
        """The text of the project's own networks, which travels to the workers with these settings.

        They are found if the settings are validated with `context={"project": folder}`.
        """
        return self._own_sources

    def steps(self, windows: int) -> int:
        """How many batches a training on so many windows takes."""
        return min(self.epochs * math.ceil(windows / self.batch_size), self.max_steps)

    def short_steps(self, steps: int) -> int | None:
        """Those of a short training in place of one of `steps`. None if that would not halve the work of all starts."""
        short = max(round(SHORT_SHARE * steps), FEWEST_SHORT_STEPS)
        return short if 2 * short <= steps * self.starts and short <= steps else None

    def space(self, network: str) -> Space:
        declared = network_space(network, self._own_sources.get(network))
        return narrowed_space(network, declared, self.hyperparameters.get(network, {}))

    def default_candidate(self, network: str | None = None, *, seed: int = 0) -> Candidate:
        """The candidate with the defaults of a network, or of the first one."""
        network = network or self.networks[0]
        defaults = {name: each.default for name, each in self.space(network).items()}
        return Candidate(network=network, parameters=defaults, seed=seed)

    @field_validator("networks")
    @classmethod
    def _known_networks(cls, names: tuple[str, ...], info: ValidationInfo) -> tuple[str, ...]:
        for name in names:
            _declared_space(name, info)
        return tuple(dict.fromkeys(names))

    @field_validator("hyperparameters", mode="before")
    @classmethod
    def _known_hyperparameters(cls, by_network: object, info: ValidationInfo) -> object:
        by_network = by_network or {}
        if not isinstance(by_network, dict) or not all(isinstance(each or {}, dict) for each in by_network.values()):
            raise ValueError("name the network first, as in {mlp: {dropout: 0.1}}")
        given = {
            str(network): {str(name): value for name, value in (settings or {}).items() if value is not None}
            for network, settings in by_network.items()
        }
        for network, settings in given.items():
            narrowed_space(network, _declared_space(network, info), settings)
        return given

    @model_validator(mode="after")
    def _with_own_sources(self, info: ValidationInfo) -> Self:
        if files := _own_files(info):
            self._own_sources = {name: _read(files[name]) for name in self.networks if name in files}
        return self


def _declared_space(network: str, info: ValidationInfo) -> Space:
    """A project's file comes before a built-in network of its name, so that an upgrade cannot displace it."""
    own = _own_files(info)
    if network not in (known := sorted({*network_names(), *own})):
        raise ValueError(
            f"{network!r} is neither a built-in network nor a file in {PROJECT_FOLDER}/. "
            f"The nearest is {nearest(network, known)!r}, of {listed(known)}"
        )
    return network_space(network, _read(own[network]) if network in own else None)


def _own_files(info: ValidationInfo) -> dict[str, Path]:
    if not (project := (info.context or {}).get("project")):
        return {}
    folder = Path(project) / PROJECT_FOLDER
    return {name: folder / f"{name}.py" for name in network_names(folder)}


def _read(file: Path) -> str:
    try:
        with tokenize.open(file) as text:
            return text.read()
    except (OSError, SyntaxError, UnicodeError) as error:
        raise ValueError(f"{PROJECT_FOLDER}/{file.name} cannot be read ({error}). Save it as UTF-8 text") from None
