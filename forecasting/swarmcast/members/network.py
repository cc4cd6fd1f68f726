"""Neural networks as members. They are stored as ONNX, so running them needs no torch."""

import os
from functools import cached_property
from typing import Any, Self

from swarmcast.arrays import Floats
from swarmcast.members.member import Inputs, Member


class OnnxNetwork(Member):
    kind = "network"
    suffix = ".onnx"
    has_interval = True

    def forecast(self, inputs: Inputs) -> Floats:
        batch = inputs.batch(self.lookback)
        quantiles: Floats = self._session.run(None, {name: getattr(batch, name) for name in self._inputs})[0]
        return quantiles

    @cached_property
    def _session(self) -> Any:
        # ONNX Runtime sends telemetry unless this is set before it starts.
        os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
        import onnxruntime

        # These networks are so small that waking more threads costs more than it saves.
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        return onnxruntime.InferenceSession(self.content, options, providers=["CPUExecutionProvider"])

    @cached_property
    def _inputs(self) -> list[str]:
        """The exporter drops those that a network does not read."""
        return [entry.name for entry in self._session.get_inputs()]


class UpdatedNetwork(OnnxNetwork):
    """A copy of a network that goes on learning. The original stays, as it does better while nothing changes."""

    kind = "updated_network"

    @classmethod
    def copy_of(cls, network: Member) -> Self:
        return cls(network.content, network.lookback)
