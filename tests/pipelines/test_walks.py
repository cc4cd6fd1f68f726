from swarmcast import Forecaster
from swarmcast.members.linear import Linear
from swarmcast.members.network import OnnxNetwork, UpdatedNetwork
from swarmcast.members.trees import Trees
from swarmcast_pipelines.search import walks
from swarmcast_pipelines.search.walks import split_into_jobs, walk_through_test
from tests.learners import InThisProcess, contents


def members(networks):
    return [*(UpdatedNetwork(name.encode()) for name in networks), Trees(b"trees"), Linear(b"linear")]


def test_forecasters_are_split_only_where_each_job_has_clearly_less_to_update():
    assert split_into_jobs([members(each) for each in ("ab", "xy", "a", "b", "c")]) == [(0, 2, 3, 4), (1,)]
    assert split_into_jobs([members(each) for each in ("ab", "a", "b", "c")]) == [(0, 1, 2, 3)]
    assert split_into_jobs([members("ab")]) == [(0,)]
    assert split_into_jobs([[OnnxNetwork(b"a")], [OnnxNetwork(b"b")]]) == [(0, 1)]


class LastFirst(InThisProcess):
    def run(self, jobs):
        return super().run(jobs)[::-1]


def test_a_walk_is_the_same_in_any_company_and_a_shared_member_forecasts_each_day_once(learner, monkeypatch):
    case, days = learner("meters"), []
    whole, (alone, _) = case.forecaster, case.walked
    linear = next(each for each in whole.ensemble.members if each.kind == "linear")
    network, *others = whole.ensemble.members
    two_linear = Forecaster(whole.manifest, [network, *others, linear], whole.state)
    two_networks = Forecaster(whole.manifest, [network, network, *others], whole.state)
    forecast = OnnxNetwork.forecast

    def counted(self, inputs):
        days.extend([inputs.origins.tobytes()] if self == network else [])
        return forecast(self, inputs)

    monkeypatch.setattr(OnnxNetwork, "forecast", counted)
    monkeypatch.setattr(walks, "split_into_jobs", lambda members: [(0, 2), (1,)])
    walked = walk_through_test([two_linear, two_networks, whole], case.settings, LastFirst(case.prepared))
    assert [each.forecaster.ensemble.members.count(network) for each in walked] == [1, 2, 1]
    assert contents(walked[2].forecaster) == contents(alone.forecaster)
    assert walked[2].record.members.equals(alone.record.members)
    assert len(days) == 2 * len(set(days)), "once in each of the two jobs"
