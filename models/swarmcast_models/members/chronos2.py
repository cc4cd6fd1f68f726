"""Makes a member of Chronos-2. It is not trained: its weights are fetched, and their revision is written down."""

from swarmcast.members.chronos2 import Chronos2, PretrainedSource
from swarmcast.windows.layout import Layout
from swarmcast_models.members.trainer import MemberOptions, Trainer, TrainingData


class Chronos2Trainer(Trainer):
    def suits(self, layout: Layout) -> bool:
        return True

    def train(self, data: TrainingData, options: MemberOptions) -> Chronos2:
        return Chronos2(PretrainedSource(model=options.chronos2).resolved().model_dump_json().encode())
