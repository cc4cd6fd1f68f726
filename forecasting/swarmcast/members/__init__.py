"""The models of an ensemble, as a forecaster stores and runs them. Each kind has one file here."""

from swarmcast.members.chronos2 import Chronos2
from swarmcast.members.incumbent import Incumbent
from swarmcast.members.kernel import Kernel
from swarmcast.members.linear import Linear
from swarmcast.members.member import Member
from swarmcast.members.network import OnnxNetwork, UpdatedNetwork
from swarmcast.members.trees import Trees

MEMBER_KINDS: dict[str, type[Member]] = {
    each.kind: each for each in (OnnxNetwork, UpdatedNetwork, Trees, Linear, Kernel, Incumbent, Chronos2)
}
