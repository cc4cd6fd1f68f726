"""From a trained network to ONNX."""

import io
import warnings

import torch

from swarmcast.arrays import Floats
from swarmcast.members.network import OnnxNetwork
from swarmcast.windows.batch import Batch
from swarmcast_models.batches import as_tensors
from swarmcast_models.network import Network

OPSET = 17


def export(network: Network, example: Batch[Floats]) -> OnnxNetwork:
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
        )
    return OnnxNetwork(file.getvalue(), lookback=example.past.shape[1])
