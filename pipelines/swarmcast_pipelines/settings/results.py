"""What the stages hand to each other as JSON."""

import math
from collections.abc import Iterable
from pathlib import Path
from statistics import fmean
from typing import Annotated, Any, Literal, NamedTuple, Self, TypeVar

from pydantic import BeforeValidator, Field, SerializerFunctionWrapHandler, WrapSerializer

from swarmcast.calendars import Calendar
from swarmcast.data.leaks import Leak
from swarmcast.evaluation.metrics import (
    DailyScores,
    IncumbentComparison,
    InputImportance,
    MeanScores,
    Scores,
    SeriesScores,
)
from swarmcast.frozen import Frozen
from swarmcast_models.candidate import Candidate

NO_SAMPLER = "default"
"""Stands for the sampler of a member that has its defaults, and that no search proposed."""
NO_SEARCH = "no-search"
"""The folder, beside the finalists, of the backtest that the defaults get for comparison."""


class CandidateResult(Frozen):
    """A candidate, with its state and its validation error."""

    candidate: Candidate
    sampler: str
    generation: int
    member: int
    run_id: str
    state: Literal["complete", "pruned", "failed"]
    """A pruned network had only a short training."""
    validation_mae: float | None = None
    """Only if complete."""
    objective: str = "mae"
    """The score that its search minimised."""
    validation_error: float | None = None
    """Its value of the objective. Only if complete."""
    short_error: float | None = None
    """The objective after its short training, if it had one."""
    ensemble_error: float | None = None
    """The objective of the default ensemble once it has joined, if its search judged by that. For a network that had a
    short training, it is from that one, so that pruned and complete ones compare."""
    reason: str | None = None
    """Only if failed."""

    @property
    def name(self) -> str:
        if self.sampler == NO_SAMPLER and self.candidate.kind != "network":
            return self.candidate.kind
        return f"{self.sampler}-{self.generation}-{self.member}"

    @property
    def is_default(self) -> bool:
        """Whether it has the hand-set defaults, as the first candidate of a search has."""
        is_first = (self.generation, self.member) == (0, 0) and not self.candidate.lineage
        return is_first or self.sampler == NO_SAMPLER

    @property
    def error(self) -> float | None:
        return self.validation_mae if self.validation_error is None else self.validation_error

    @property
    def fitness(self) -> float | None:
        """What its sampler was told. Lower is better, and it is None only for a failure."""
        return next((each for each in (self.ensemble_error, self.short_error) if each is not None), self.error)

    @property
    def ranking_error(self) -> float:
        """What complete candidates are ranked by."""
        return (self.error if self.ensemble_error is None else self.ensemble_error) or 0.0


def fittest_first(results: Iterable[CandidateResult]) -> list[CandidateResult]:
    """Without those that failed. Equals keep their order."""
    return sorted((each for each in results if each.state != "failed"), key=lambda each: each.fitness or 0.0)


class Timing(Frozen):
    """Where a search stage's time went."""

    stage_seconds: float
    """The wall time of the stage."""
    training_seconds: float
    """The part of it in which a candidate was being trained or scored."""
    worker_seconds: float
    """Summed over the candidates."""
    workers: int


class GenerationFitness(NamedTuple):
    best: float
    """Up to and including this generation."""
    mean: float | None
    """None if all its candidates failed."""


class SearchResult(Frozen):
    candidates: tuple[CandidateResult, ...]
    """Ordered by generation and member."""
    timing: Timing | None = None
    calendar: Calendar | None = None
    """The one that its candidates were trained with, which a later change of the project's does not reach."""

    def ranked(self) -> list[CandidateResult]:
        """The complete candidates, best first."""
        complete = [result for result in self.candidates if result.state == "complete"]
        return sorted(complete, key=lambda result: result.ranking_error)

    def best(self, count: int) -> list[CandidateResult]:
        """So many complete candidates, or if there are too few, those and the fittest pruned ones."""
        return [*self.ranked(), *fittest_first(each for each in self.candidates if each.state == "pruned")][:count]

    def best_by_generation(self) -> dict[int, float]:
        """The lowest validation error of a candidate on its own, by the end of each generation."""
        best: dict[int, float] = {}
        lowest = math.inf
        for result in self.candidates:
            if result.error is not None:
                lowest = min(lowest, result.error)
            if lowest < math.inf:
                best[result.generation] = lowest
        return best

    def fitness_by_generation(self) -> dict[int, GenerationFitness]:
        """Pruned candidates count. It starts at the first generation in which one did not fail."""
        generations: dict[int, list[float]] = {}
        for result in self.candidates:
            generations.setdefault(result.generation, []).extend([] if result.fitness is None else [result.fitness])
        found, best = {}, math.inf
        for generation, fitnesses in generations.items():
            if (best := min([best, *fitnesses])) < math.inf:
                found[generation] = GenerationFitness(best, fmean(fitnesses) if fitnesses else None)
        return found

    @property
    def default_fitness(self) -> float | None:
        """The mean over its candidates that have the defaults, if any has a fitness."""
        defaults = [each.fitness for each in self.candidates if each.is_default and each.fitness is not None]
        return fmean(defaults) if defaults else None


class Finalist(Frozen):
    name: str
    """Also the name of its forecaster's folder."""
    members: tuple[CandidateResult, ...]
    """Without the defaults of the kinds that are no networks, which it has beside them."""
    validation: Scores
    """The scores of its members' combined forecast, before their refit."""


class Ranking(Frozen):
    finalists: tuple[Finalist, ...]
    """The winner first, and the others by their validation error."""
    no_search: Finalist | None = None
    """As many members as the winner could have, each with its defaults. It may be one of the finalists. If it is not,
    its folder holds only its backtest. None if the search judged candidates by their own error."""
    naive: dict[str, Scores]
    """The naive forecasts' scores, over the same validation steps."""
    samplers: tuple[str, ...]
    data_hash: str

    @classmethod
    def load(cls, finalists: Path) -> Self:
        return cls.read_json(finalists / "ranking.json")

    def save(self, finalists: Path) -> None:
        self.write_json(finalists / "ranking.json")


class VariantResult(Frozen):
    """A variant, with its scores on the test period."""

    model: str
    """The network or the baseline."""
    changes: dict[str, Any]
    leaks: tuple[Leak, ...]
    test: Scores
    """Scores of the point forecast: a variant has no prediction interval."""
    by_series: dict[str, Scores]
    """Empty for a single series."""

    @property
    def has_other_load(self) -> bool:
        """Whether it may read the load in another unit than the project does."""
        return any(key.partition(".")[0] == "data" for key in self.changes)


class VariantResults(Frozen):
    """reports/variants.json."""

    variants: dict[str, VariantResult] = Field(default={})


class PeriodScores(Frozen):
    validation: Scores
    test: Scores


def _from_rows(rows: Any) -> Any:
    if not isinstance(rows, list):
        return rows
    return {row["name"]: {key: value for key, value in row.items() if key != "name"} for row in rows}


def _as_rows(by_name: dict[str, Any], dump: SerializerFunctionWrapHandler) -> list[dict[str, Any]]:
    return [{"name": name, **row} for name, row in dump(by_name).items()]


Row = TypeVar("Row")
ByName = Annotated[dict[str, Row], BeforeValidator(_from_rows), WrapSerializer(_as_rows, when_used="json")]
"""A list in JSON. DVC skips lists, which keeps its tables of metrics to the winner's few columns."""


class AcrossSeries(Frozen):
    """Scores in which every series counts the same, whatever its size."""

    count: int
    better_than_naive: int
    median_skill: float | None = None
    median_nmae: float | None = None


class MemberScores(Frozen):
    """One kind of member, over the days of the test period that were learnt."""

    name: str
    days: int
    """How many of them it forecast."""
    mae: float | None = None
    """The mean of those days' MAEs."""
    weight: float
    """Its mean share in the forecast. The kinds' add up to 1, and one may be negative."""


class LevelScores(Frozen):
    """The winner on the test period at one level of the groups."""

    level: str
    """`(total)`, a group column, `(meters)`, or `(others)` for the sums of a data set's meters outside its sample."""
    series: int
    readings: int
    """How many of each were scored."""
    test: Scores
    mean: MeanScores
    daily: DailyScores | None = None
    reconciling_change: float | None = None
    """The share by which reconciling raised the MAE of the means. Negative for a gain."""
    plain_sums: float
    """The share of the readings for which a group's own forecast was set aside."""


class LeadScores(Frozen):
    """The winner on the test period at one lead time, which is a lead day or a number of steps."""

    lead_day: int | None = None
    """1 is tomorrow."""
    steps_ahead: int | None = None
    readings: int
    """How many were scored."""
    naive: str
    """The best naive forecast at this lead."""
    naive_mae: float
    test: Scores
    daily: DailyScores | None = None

    @property
    def lead(self) -> int:
        return self.lead_day or self.steps_ahead or 1


class ChosenMember(Frozen):
    name: str
    kind: str
    choices: str
    """How it differs from the defaults, in plain words."""


class SearchGain(Frozen):
    """The winner beside the same pipeline without a search. The comparison is empty if that was not backtested."""

    candidates: int
    kept_defaults: bool
    """Whether every member of the winner has its defaults."""
    validation_mae: float
    test_mae: float
    no_search_validation_mae: float | None = None
    no_search_test_mae: float | None = None
    validation_gain: float | None = None
    test_gain: float | None = None
    """The share of the MAE without a search that the search saved. Negative for a loss."""
    interval: tuple[float, float] | None = None
    """The 95% confidence interval of the test MAE that it saved."""
    p_value: float | None = None
    beyond_chance: bool | None = None
    """Of the difference on the test period, be it a gain or a loss."""
    verdict: tuple[str, ...] = ()
    """All this in sentences."""
    members: tuple[ChosenMember, ...] = ()


class Metrics(Frozen):
    """reports/metrics.json."""

    winner: str
    """The finalist that won on validation. The scores outside `finalists` and `baselines` are its own."""
    unit: str | None = None
    """That of the load, and so of the errors. Absent if it is not known."""
    validation: Scores | None = None
    test: Scores
    mean: MeanScores | None = None
    """Of the means in the test period. All other scores are of the medians."""
    updated: str = "never"
    """How often the backtest updated the forecaster, such as `every day`."""
    incumbent: IncumbentComparison | None = None
    search: SearchGain | None = None
    across_series: AcrossSeries | None = None
    total: Scores | None = None
    """The scores of the sum of the series, as the service gives it on request."""
    daily: DailyScores | None = None
    """Of each day's energy, peak and peak time in the test period. Absent unless the task is day-ahead."""
    daily_total: DailyScores | None = None
    """The same for the sum of the series."""
    leaks: tuple[Leak, ...] = ()
    warnings: tuple[str, ...] = ()
    """Why the forecaster, or these scores, should not be trusted."""
    notes: tuple[str, ...] = ()
    """What else a reader has to know, such as why MAPE is left out."""
    finalists: ByName[PeriodScores]
    baselines: ByName[PeriodScores]
    variants: ByName[VariantResult] = Field(default={})
    leads: tuple[LeadScores, ...] = ()
    """Empty if a forecast is of one day, or of one step. With several days, all other scores are of the first."""
    levels: tuple[LevelScores, ...] = ()
    """Empty without groups. With them, the scores outside `levels` and `series` pool the meters and the groups."""
    members: tuple[MemberScores, ...] = ()
    inputs: tuple[InputImportance, ...] = ()
    series: tuple[SeriesScores, ...] = ()

    @property
    def best_baseline(self) -> str:
        return min(self.baselines, key=lambda name: self.baselines[name].test.mae)
