"""What trains and updates each kind of member. Each kind has one file here, and one in `swarmcast.members`.

Networks are trained with Lightning, in `training`, so their file only updates them.
"""

from swarmcast.windows.layout import Layout
from swarmcast_models.members.chronos2 import Chronos2Trainer
from swarmcast_models.members.incumbent import IncumbentTrainer
from swarmcast_models.members.kernel import KernelTrainer
from swarmcast_models.members.linear import LinearTrainer
from swarmcast_models.members.network import NetworkUpdater
from swarmcast_models.members.trainer import Trainer, Updater
from swarmcast_models.members.trees import TreesTrainer

TRAINERS: dict[str, Trainer] = {
    "trees": TreesTrainer(),
    "linear": LinearTrainer(),
    "kernel": KernelTrainer(),
    "incumbent": IncumbentTrainer(),
    "chronos2": Chronos2Trainer(),
}
UPDATERS: dict[str, Updater] = {"updated_network": NetworkUpdater()} | {
    kind: trainer for kind, trainer in TRAINERS.items() if isinstance(trainer, Updater)
}


def suits(kind: str, layout: Layout) -> bool:
    """Whether this kind of member can forecast such a task. A network always can."""
    return kind == "network" or TRAINERS[kind].suits(layout)
