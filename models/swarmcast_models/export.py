"""From a trained network to ONNX, and back for an update.

The graph keeps each weight under its name in torch, and its metadata says how to build the network. So an update loads
the weights from the graph and writes them back, with no second export.
"""

import io
import warnings
from collections.abc import Mapping
from typing import Any

import onnx
import torch
from onnx import numpy_helper

from swarmcast.arrays import Floats
from swarmcast.frozen import Frozen
from swarmcast.members.choices import NetworkChoices
from swarmcast.members.network import OnnxNetwork
from swarmcast.windows.batch import Batch
from swarmcast.windows.windows import Windows
from swarmcast_models.batches import as_tensors
from swarmcast_models.network import Network, built
from swarmcast_models.networks import network_class

OPSET = 17
DESIGN_KEY = "swarmcast.design"


class Design(Frozen):
    """What it takes to build a network again, and to go on training it."""

    network: str
    parameters: dict[str, Any]
    loss: str
    choices: NetworkChoices = NetworkChoices()
    is_own: bool = False
    """Whether a file of the project defines it. Its code is not stored, since loading a forecaster must run none."""


def export(network: Network, example: Batch[Floats], design: Design) -> OnnxNetwork:
    file = io.BytesIO()
    names = [*Batch._fields, "quantiles"]
    with warnings.catch_warnings():
        # The TorchScript exporter is deprecated, but takes a fraction of a second where its successor takes many.
        warnings.simplefilter("ignore", DeprecationWarning)
        # It says this of every recurrent layer, although it sizes the first state by the batch that it is given.
        warnings.filterwarnings("ignore", "Exporting a model to ONNX with a batch_size other than 1")
        # A recurrent layer checks the sizes of its inputs, which are the same for every batch.
        warnings.filterwarnings("ignore", "Converting a tensor to a Python", module=r"torch\.nn\.modules\.rnn")
        torch.onnx.export(
            network.eval(),
            tuple(as_tensors(example)),
            file,  # type: ignore[arg-type]
            input_names=names[:-1],
            output_names=names[-1:],
            dynamic_axes={name: {0: "window"} for name in names},
            opset_version=OPSET,
            dynamo=False,
            # Otherwise weights are transposed, renamed and merged. ONNX Runtime folds constants as it loads.
            do_constant_folding=False,
            keep_initializers_as_inputs=True,
        )
    model = onnx.load_from_string(file.getvalue())
    for entry in [entry for entry in model.graph.input if entry.name not in Batch._fields]:
        model.graph.input.remove(entry)
    model.metadata_props.add(key=DESIGN_KEY, value=design.model_dump_json())
    return OnnxNetwork(model.SerializeToString(), lookback=example.past.shape[1])


class StoredNetwork:
    def __init__(self, content: bytes) -> None:
        self._model = onnx.load_from_string(content)
        metadata = {entry.key: entry.value for entry in self._model.metadata_props}
        self.design = Design.model_validate_json(metadata[DESIGN_KEY])

    def to_torch(self, windows: Windows, own_sources: Mapping[str, str]) -> Network | None:
        """None if it is a project's own network, whose file is not given or has other layers by now."""
        design = self.design
        if design.is_own and design.network not in own_sources:
            return None
        kind = network_class(design.network, own_sources[design.network] if design.is_own else None)
        weights = {each.name: torch.tensor(numpy_helper.to_array(each)) for each in self._model.graph.initializer}
        try:
            network = built(kind, windows, design.parameters, design.choices)
            # The graph lacks the weights that the forecast does not depend on.
            return None if network.load_state_dict(weights, strict=False).unexpected_keys else network
        except (KeyError, RuntimeError):
            return None

    def with_weights_of(self, network: Network) -> bytes:
        weights = network.state_dict()
        for each in self._model.graph.initializer:
            each.CopyFrom(numpy_helper.from_array(weights[each.name].numpy(), each.name))
        content: bytes = self._model.SerializeToString()
        return content
