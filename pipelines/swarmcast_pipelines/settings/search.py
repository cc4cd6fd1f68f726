"""The settings of the searches."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from swarmcast.frozen import Frozen
from swarmcast_models.validation import Objective

SamplerName = Literal["pso", "ga", "de", "random"]
Share = Annotated[float, Field(ge=0, le=1)]
SMALLEST_POPULATION = {"pso": 2, "ga": 2, "de": 4, "random": 1}


class SamplerOptions(Frozen):
    textbook: bool = False
    """Whether to run the algorithm as published, without screening several offspring for each candidate."""


class PsoOptions(SamplerOptions):
    """Particle swarm optimisation. An empty setting keeps the sampler's default."""

    inertia: float | tuple[float, float] | None = None
    """The share of its velocity that a particle keeps: a number, or [start, end] to change over the generations."""
    cognitive: float | None = Field(default=None, ge=0, le=4)
    """The pull towards the particle's own best point."""
    social: float | None = Field(default=None, ge=0, le=4)
    """The pull towards the swarm's best point."""

    @field_validator("inertia", mode="before")
    @classmethod
    def _shares(cls, inertia: object) -> object:
        ends = inertia if isinstance(inertia, list | tuple) and len(inertia) == 2 else [inertia]
        if inertia is not None and not all(isinstance(end, int | float) and 0 <= end <= 1 for end in ends):
            raise ValueError(f"{inertia!r} is not a number from 0 to 1, or two of them such as [0.8, 0.2]")
        return inertia


class GaOptions(SamplerOptions):
    """The genetic algorithm. An empty setting keeps the sampler's default."""

    selection: Literal["tournament", "roulette"] | None = None
    """How parents are chosen."""
    tournament_size: int | None = Field(default=None, ge=1)
    """How many compete to be a parent."""
    elite_size: int | None = Field(default=None, ge=0)
    """How many of the best of earlier generations may still breed."""
    crossover: Literal["uniform", "blend"] | None = None
    """Whether a gene comes from one parent, or from around both."""
    crossover_rate: Share | None = None
    """The chance that a child has two parents."""
    mutation: Literal["per_gene", "one_point"] | None = None
    """Whether each gene may mutate, or one gene of a child."""
    mutation_rate: Share | None = None
    """The chance of a mutation: for each gene, or with one_point for each child."""


class DeOptions(SamplerOptions):
    """Differential evolution. An empty setting keeps the sampler's default."""

    strategy: Literal["rand/1/bin", "current-to-best/1/bin"] | None = None
    """How a mutant is made."""
    mutation_factor: float | None = Field(default=None, ge=0, le=2)
    """F, the weight of the difference between two members."""
    crossover_rate: Share | None = None
    """CR, the chance that a hyperparameter comes from the mutant."""


class Search(Frozen):
    """Which searches run, their objective, and their budget."""

    samplers: tuple[SamplerName, ...] = Field(default=("pso", "ga", "de"), min_length=1)
    """One search runs for each of pso, ga, de and random that is listed."""
    population: int = Field(default=4, ge=1, le=1000)
    """Candidates in a generation."""
    generations: int = Field(default=2, ge=1, le=10_000)
    """Generations in a search. Raising it extends the finished search."""
    patience: int | None = Field(default=None, ge=1)
    """A search stops after this many generations without a better candidate. Empty: it never stops early."""
    objective: Objective = "mae"
    """The validation error that a search minimises: mae, mse, rmse or mape."""
    folds: int = Field(default=1, ge=1, le=100)
    """Consecutive parts of the validation period. For each, a candidate is trained on all that comes before it."""
    evolve: Literal["hyperparameters", "initial_weights"] = "hyperparameters"
    """What a search varies. With initial_weights, ga breeds the weights from which one network starts to train."""
    pruning: bool = True
    """Whether to stop candidates that fall well behind those of earlier generations."""
    workers: int | None = Field(default=None, ge=1, le=1024)
    """Processes that train candidates. Empty: one for each core. It never changes the result."""
    ray_address: str | None = Field(default=None, pattern=r"^(auto|(ray://)?[\w.\-\[\]:]+:\d{1,5})$")
    """A Ray cluster that trains the candidates: `ray://HOST:10001`, or `HOST:6379` on one of its nodes. RAY_ADDRESS
    overrides it."""
    pso: PsoOptions = PsoOptions()
    ga: GaOptions = GaOptions()
    de: DeOptions = DeOptions()

    @model_validator(mode="after")
    def _samplers_can_run(self) -> Self:
        for sampler in self.samplers:
            if self.population < (smallest := SMALLEST_POPULATION[sampler]):
                raise ValueError(f"{sampler} needs a population of at least {smallest}. Raise search.population")
            if self.evolve == "initial_weights" and sampler not in ("ga", "random"):
                raise ValueError(
                    f"{sampler} cannot evolve initial weights. Set search.samplers to [ga] or [ga, random]"
                )
        if (self.ga.elite_size or 0) > self.population:
            raise ValueError(
                f"the elite is larger than the population. Lower search.ga.elite_size to {self.population}"
            )
        return self

    def sampler_keywords(self, sampler: str) -> dict[str, Any]:
        """The keywords of the sampler's constructor, except `seed`."""
        sections: dict[str, SamplerOptions] = {"pso": self.pso, "ga": self.ga, "de": self.de}
        options = sections[sampler].model_dump(exclude_none=True) if sampler in sections else {}
        schedule = {"generations": self.generations} if isinstance(options.get("inertia"), tuple) else {}
        return {"population_size": self.population, **options, **schedule}

    def defining_settings(self, sampler: str) -> dict[str, Any]:
        """The settings that decide a search's candidates and results. The others decide only how long it runs."""
        return self.sampler_keywords(sampler) | self.model_dump(include={"objective", "folds", "evolve", "pruning"})
