"""The jobs that only finalists need. They stand apart so that a change to their code does not redo the searches."""

from dataclasses import dataclass

from swarmcast.data.prepared import Prepared
from swarmcast.forecaster import Forecaster
from swarmcast.members.member import Member
from swarmcast.tasks import Task
from swarmcast_models.finalists import TrainedMember
from swarmcast_models.members.trainer import MemberOptions
from swarmcast_models.other_members import refit_member, validate_member
from swarmcast_models.settings import Training
from swarmcast_models.updating import MemberUpdates
from swarmcast_models.walk_forward import Every, WalkForward, update_ahead, walk_together
from swarmcast_pipelines.search.jobs import naming_source_line


@dataclass(frozen=True)
class TrainMember:
    """For a kind of member that no search proposes."""

    kind: str
    task: Task
    options: MemberOptions
    seed: int

    def __call__(self, prepared: Prepared) -> TrainedMember:
        member = self.kind, prepared, self.task, self.options
        return TrainedMember(validate_member(*member, seed=self.seed, folds=1), refit_member(*member, seed=self.seed))


@dataclass(frozen=True)
class UpdateAhead:
    member: Member
    forecaster: Forecaster
    training: Training

    def __call__(self, prepared: Prepared) -> MemberUpdates:
        with naming_source_line():
            return update_ahead(self.member, self.forecaster, prepared.panel, self.training.own_sources)


@dataclass(frozen=True)
class WalkThroughTest:
    forecasters: tuple[Forecaster, ...]
    every: Every
    training: Training
    made_ahead: MemberUpdates

    def __call__(self, prepared: Prepared) -> list[WalkForward]:
        panel, test, own_sources = prepared.panel, prepared.periods.test, self.training.own_sources
        with naming_source_line():
            return walk_together(
                self.forecasters, panel, test, every=self.every, own_sources=own_sources, made_ahead=self.made_ahead
            )
