"""The models of an ensemble, as a forecaster stores and runs them. Each kind has one file here."""

from swarmcast.members.member import Member
from swarmcast.members.network import OnnxNetwork

MEMBER_KINDS: dict[str, type[Member]] = {each.kind: each for each in (OnnxNetwork,)}
