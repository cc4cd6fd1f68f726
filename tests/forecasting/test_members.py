"""The contract of every kind of member. A new kind adds its way of being trained to `TRAIN`."""

import json
import pickle

import numpy as np
import pytest

from swarmcast import Forecaster, ForecasterError
from swarmcast.evaluation.backtest import backtest
from swarmcast.members import MEMBER_KINDS, Member
from tests.forecasting.test_forecaster import assert_same, request, wall


class Yesterday(Member):
    """Shows that a kind needs nothing but its class and its entry in `MEMBER_KINDS`."""

    kind, suffix = "yesterday", ".json"

    def forecast(self, batch):
        return batch.future[:, :, :1] + np.array(json.loads(self.content))


TRAIN = {
    "network": lambda case: case.forecaster.ensemble.members[0],
    "yesterday": lambda case: Yesterday(b"[-0.1, 0, 0.1]", lookback=3),
}


@pytest.fixture(params=sorted({*MEMBER_KINDS, *TRAIN}))
def member(request, trained, monkeypatch):
    monkeypatch.setitem(MEMBER_KINDS, Yesterday.kind, Yesterday)
    return TRAIN[request.param](trained("berlin"))


def test_it_gives_ordered_quantiles_of_each_window_whatever_the_others_are(member, trained):
    case = trained("berlin")
    windows = Forecaster(case.forecaster.manifest, [member]).windows(case.prepared.panel)
    origins = windows.covering_origins(case.prepared.periods.test)[:9]
    together = member.forecast(windows.gather(origins).batch)
    assert together.shape == (9, 24, 3)
    assert (np.diff(together) > 0).all()
    np.testing.assert_allclose(member.forecast(windows.gather(origins[4:5]).batch), together[4:5], atol=1e-5)


def test_it_is_stored_and_sent_between_processes_as_its_content(member, trained, tmp_path):
    Forecaster(trained("berlin").forecaster.manifest, [member]).save(tmp_path)
    (loaded,) = Forecaster.load(tmp_path).ensemble.members
    assert (tmp_path / f"{member.kind}-0{member.suffix}").read_bytes() == member.content
    assert pickle.loads(pickle.dumps(loaded)) == member


def test_beside_a_network_it_counts_equally_in_a_request_and_in_the_backtest(member, trained):
    case = trained("berlin")
    inputs, manifest = request(case, "2023-06-15"), case.forecaster.manifest
    both = Forecaster(manifest, [member, *case.forecaster.ensemble.members])
    alone = [each.predict(*inputs)["load"] for each in (Forecaster(manifest, [member]), case.forecaster)]
    np.testing.assert_allclose(both.predict(*inputs)["load"], np.mean(alone, axis=0), rtol=1e-5)
    tested = backtest(both, case.prepared.panel, case.prepared.periods.test).table
    assert_same(both.predict(*inputs), tested[wall(tested).dt.normalize() == "2023-06-15"])


def test_a_kind_that_this_release_lacks_is_refused_by_name(trained, tmp_path):
    Forecaster(trained("berlin").forecaster.manifest, [TRAIN["yesterday"](None)]).save(tmp_path)
    with pytest.raises(ForecasterError, match=r"a member of the kind 'yesterday'.*Upgrade Swarmcast"):
        Forecaster.load(tmp_path)
