from collections import Counter

import pytest

from swarmcast import Forecaster
from swarmcast.members.network import OnnxNetwork
from swarmcast_models import walk_forward
from swarmcast_models.members.network import NetworkUpdater
from swarmcast_pipelines.search.walks import walk_through_test
from tests.learners import InThisProcess, contents


class LastFirst(InThisProcess):
    def run(self, jobs):
        return super().run(jobs)[::-1]


@pytest.mark.parametrize("bytes_ahead", [1, walk_forward.MOST_BYTES_AHEAD])
def test_a_walk_is_the_same_in_any_company_and_no_work_is_done_twice(learner, monkeypatch, bytes_ahead):
    case, days, updates, ahead = learner("meters"), Counter(), Counter(), []
    whole, (alone, _) = case.forecaster, case.walked
    linear = next(each for each in whole.ensemble.members if each.kind == "linear")
    network, *others = whole.ensemble.members
    two_linear = Forecaster(whole.manifest, [network, *others, linear], whole.state)
    two_networks = Forecaster(whole.manifest, [network, network, *others], whole.state)
    forecast, update = OnnxNetwork.forecast, NetworkUpdater.update

    def counted_forecast(self, inputs):
        days.update([inputs.origins.tobytes()] if self == network else [])
        return forecast(self, inputs)

    def counted_update(self, member, data):
        updates[data.seed] += 1
        return update(self, member, data)

    class Watched(LastFirst):
        def run(self, jobs):
            ahead.append(len(updates))
            return super().run(jobs)

    monkeypatch.setattr(OnnxNetwork, "forecast", counted_forecast)
    monkeypatch.setattr(NetworkUpdater, "update", counted_update)
    monkeypatch.setattr(walk_forward, "MOST_BYTES_AHEAD", bytes_ahead)
    walked = walk_through_test([two_linear, two_networks, whole], case.settings, Watched(case.prepared))
    assert [each.forecaster.ensemble.members.count(network) for each in walked] == [1, 2, 1]
    assert contents(walked[2].forecaster) == contents(alone.forecaster)
    assert walked[2].record.members.equals(alone.record.members)
    assert set(days.values()) == set(updates.values()) == {1}
    assert (ahead[-1], len(updates)) == (1 if bytes_ahead == 1 else 5, 5)
