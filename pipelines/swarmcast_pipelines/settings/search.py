"""The settings of the searches."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from swarmcast.frozen import Frozen
from swarmcast_models.validation import Objective

SamplerName = Literal["pso", "ga", "de", "random"]
Share = Annotated[float, Field(ge=0, le=1)]
Varied = Annotated[
    tuple[Literal["members", "inputs", "learning"], ...],
    BeforeValidator(lambda names: [names] if isinstance(names, str) else names or ()),
]
AS_IN_FORMAT_1 = {"generations": 2, "varies": (), "fitness": "own", "shared": False, "warm_start": False, "folds": 1}
"""The defaults in format 1 of params.yaml."""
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
    generations: int = Field(default=5, ge=1, le=10_000)
    """Generations in a search. Raising it extends the finished search."""
    patience: int | None = Field(default=None, ge=1)
    """A search stops after this many generations without a better candidate. Empty: it never stops early."""
    objective: Objective = "mae"
    """The validation error that a search minimises: mae, mse, rmse or mape."""
    fitness: Literal["ensemble", "own"] = "ensemble"
    """Whose error counts: that of the default ensemble once the candidate has joined it, or the candidate's own. With
    ensemble, the defaults are kept unless the search has beaten them beyond chance."""
    folds: int | None = Field(default=None, ge=1, le=100)
    """Consecutive parts of the validation period. For each, a candidate is trained on all that comes before it. Empty:
    three for a validation period under twelve weeks, and otherwise one."""
    varies: Varied = ("members", "inputs", "learning")
    """What is searched beside a network's hyperparameters: members (the other kinds are candidates too), inputs
    (each covariate, the season, the level, earlier weeks) and learning (forgetting, noise, regularisation)."""
    shared: bool = True
    """Whether pso, ga and de learn from each other's candidates. Those that are run as in the textbook never do."""
    warm_start: bool = True
    """Whether a search on new data starts from the best candidates of the project's last search."""
    evolve: Literal["hyperparameters", "initial_weights"] = "hyperparameters"
    """What a search varies. With initial_weights, ga breeds the weights from which one network starts to train."""
    pruning: bool = True
    """Whether a network first gets a short training, which judges it. At the end of the search the best are
    trained in full."""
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

    @property
    def judges_in_ensemble(self) -> bool:
        return self.fitness == "ensemble" and self.evolve == "hyperparameters"

    def is_textbook(self, sampler: str) -> bool:
        return bool(self.sampler_keywords(sampler).get("textbook"))

    def pool_of(self, sampler: str) -> tuple[str, ...]:
        """The samplers that share their results with this one, and itself. They run together."""
        sharing = [each for each in ("pso", "ga", "de") if each in self.samplers and not self.is_textbook(each)]
        return tuple(sharing) if self.shared and sampler in sharing else (sampler,)

    def sampler_keywords(self, sampler: str) -> dict[str, Any]:
        """The keywords of the sampler's constructor, except `seed`."""
        sections: dict[str, SamplerOptions] = {"pso": self.pso, "ga": self.ga, "de": self.de}
        options = sections[sampler].model_dump(exclude_none=True) if sampler in sections else {}
        schedule = {"generations": self.generations} if isinstance(options.get("inertia"), tuple) else {}
        return {"population_size": self.population, **options, **schedule}

    def defining_settings(self, sampler: str) -> dict[str, Any]:
        """The settings that decide a search's candidates and results. The others decide only how long it runs."""
        defining = {"objective", "fitness", "folds", "varies", "warm_start", "evolve", "pruning"}
        return {each: self.sampler_keywords(each) for each in self.pool_of(sampler)} | self.model_dump(include=defining)
