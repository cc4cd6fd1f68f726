"""The contract that Optuna sets for every sampler."""

from functools import partial

import pytest
from optuna.testing import pytest_samplers

from swarmcast_optimizers import DESampler, GASampler, PSOSampler


class TestContract(
    pytest_samplers.BasicSamplerTestCase,
    pytest_samplers.RelativeSamplerTestCase,
    pytest_samplers.SingleOnlySamplerTestCase,
):
    @pytest.fixture(params=[PSOSampler, GASampler, DESampler])
    def sampler(self, request):
        return partial(request.param, seed=0)
