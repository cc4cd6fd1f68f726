"""Makes a member of the incumbent. There is nothing to learn: it takes its bias from the history of each request."""

import json

from swarmcast.members.incumbent import Incumbent
from swarmcast_models.members.trainer import MemberOptions, Trainer, TrainingData


class IncumbentTrainer(Trainer):
    def train(self, data: TrainingData, options: MemberOptions) -> Incumbent:
        return Incumbent(json.dumps({"column": options.incumbent}).encode())
