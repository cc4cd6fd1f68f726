"""The contract of every kind of member."""

import json
import pickle
import shutil
import sys
from functools import cache

import numpy as np
import pandas as pd
import pytest

from swarmcast import Forecaster, ForecasterError, ForecastWarning
from swarmcast.members import MEMBER_KINDS, Member, chronos2
from swarmcast.members.member import Inputs
from swarmcast_models.members import TRAINERS
from swarmcast_pipelines.shipping import SERVICE_REQUIREMENTS, requirements_of
from tests import learners, made_up
from tests.forecasting.test_forecaster import assert_same, request
from tests.models.test_updating import changed, on_day

KINDS = [pytest.param(kind, marks=[pytest.mark.system] * each.is_slow) for kind, each in MEMBER_KINDS.items()]


@cache
def with_chronos2(model="amazon/chronos-2"):
    """On a short test period, since each forecast takes a second."""
    table = made_up.table("2023-02-01", "2023-03-23", zone="Europe/Berlin")
    settings = {"task": {"issue_time": "10:00"}, "ensemble": {"members": ["linear", "chronos2"], "chronos2": model}}
    return learners.Learner(table, "1h", made_up.WEATHER, settings, test_start=learners.TEST_START, validation="3d")


@pytest.fixture(params=KINDS)
def kind(request):
    return request.param


@pytest.fixture
def case(kind, learner):
    return with_chronos2() if kind == "chronos2" else learner("vendor" if kind == "incumbent" else "berlin")


@pytest.fixture
def member(kind, case):
    return next(member for member in case.forecaster.ensemble.members if member.kind == kind)


def inputs_of(case, table=None, rows=slice(3)):
    windows = case.forecaster.windows(case.panel_of(table))
    return Inputs.gather(windows, windows.covering_origins(case.prepared.periods.test)[rows])


def test_every_kind_but_the_networks_has_its_trainer():
    assert {*TRAINERS, "network", "updated_network"} == {*MEMBER_KINDS}


def test_it_gives_ordered_quantiles_of_each_window_whatever_the_others_are(member, case):
    together = member.forecast(inputs_of(case))
    assert together.shape == (3, 24, 3 if member.has_interval else 1)
    assert (np.diff(together) > 0).all()
    np.testing.assert_allclose(member.forecast(inputs_of(case, rows=slice(1, 2))), together[1:2], atol=1e-5)


def test_it_is_far_better_than_the_mean_load(member, case):
    inputs = inputs_of(case)
    median = member.forecast(inputs)[..., int(member.has_interval)]
    assert np.abs(median - inputs.actual()).mean() < 0.5 * np.abs(inputs.actual()).mean()


def test_it_reads_nothing_measured_after_the_issue_time(member, case):
    issue = pd.Timestamp(learners.TEST_START) - case.forecaster.manifest.task.gap
    later = changed(case.table, issue, load=lambda load: 1.1 * load, kiln=lambda kiln: 1 - kiln)
    forecasts = [member.forecast(inputs_of(case, table, slice(1))) for table in (case.table, later)]
    np.testing.assert_array_equal(*forecasts)


def test_it_is_stored_and_sent_between_processes_as_its_content(member, case, tmp_path):
    case.forecaster.save(tmp_path)
    assert member in Forecaster.load(tmp_path).ensemble.members
    (file,) = tmp_path.glob(f"{member.kind}-*{member.suffix}")
    assert file.read_bytes() == member.content
    assert pickle.loads(pickle.dumps(member)) == member


def test_if_it_fails_it_is_left_out_with_a_warning(member, case, monkeypatch):
    inputs = request(case, learners.TEST_START)
    whole, works = case.forecaster.predict(*inputs), type(member).forecast

    def failing(self, inputs):
        if self.content == member.content:
            raise RuntimeError("its runtime broke")
        return works(self, inputs)

    monkeypatch.setattr(MEMBER_KINDS[member.kind.removeprefix("updated_")], "forecast", failing)
    with pytest.warns(ForecastWarning, match="is left out of this forecast. its runtime broke") as caught:
        without = case.forecaster.predict(*inputs)
    assert any(f"The member {member.kind} " in str(each.message) for each in caught)
    assert not without.equals(whole)
    np.testing.assert_allclose(without["load"], whole["load"], rtol=0.2)
    # The others' interval may be wider, by as much as their errors are larger.
    np.testing.assert_allclose(without[["q10", "q90"]], whole[["q10", "q90"]], rtol=0.35)


def test_if_all_fail_there_is_no_forecast(learner, monkeypatch):
    case = learner("berlin")
    for each in MEMBER_KINDS.values():
        monkeypatch.setattr(each, "forecast", lambda self, inputs: 1 / 0)
    with pytest.raises(ForecasterError, match=r"No member can forecast\. division by zero"):
        case.forecaster.predict(*request(case, learners.TEST_START))


def test_the_incumbent_loses_its_bias_and_is_left_out_if_its_unit_changes(learner):
    case = learner("vendor")
    tested = case.walked[1]
    assert tested.scores.mae < 0.2 * (case.table["vendor"] - case.table["load"]).abs().mean()
    history, future = request(case, learners.TEST_START)
    with pytest.warns(ForecastWarning) as caught:
        case.forecaster.predict(history, future.assign(vendor=future["vendor"] / 1000))
    assert "The member incumbent is left out" in str(caught[0].message)


def test_a_kind_that_this_release_lacks_is_refused_by_name(trained, tmp_path):
    class Yesterday(Member):
        kind, suffix = "yesterday", ".json"

        def forecast(self, inputs):
            return inputs.scaled.batch.future[:, :, :1]

    Forecaster(trained("berlin").forecaster.manifest, [Yesterday(b"{}")]).save(tmp_path)
    with pytest.raises(ForecasterError, match=r"a member of the kind 'yesterday'.*Upgrade Swarmcast"):
        Forecaster.load(tmp_path)


def test_only_a_forecaster_with_chronos2_needs_torch(learner):
    names = [each.partition("==")[0] for each in requirements_of(learner("berlin").forecaster, SERVICE_REQUIREMENTS)]
    assert ("lightgbm" in names, "torch" in names) == (True, False)


def test_without_its_extra_chronos2_is_refused_with_the_remedy(monkeypatch):
    monkeypatch.setitem(sys.modules, "chronos", None)
    with pytest.raises(ForecasterError, match="Install Swarmcast's extra `pretrained`"):
        chronos2.PretrainedSource(model="amazon/chronos-2").resolved()


@pytest.mark.system
def test_chronos2_gives_the_backtests_numbers_in_daily_operation():
    case = with_chronos2()
    tested, day = case.walked[1], "2023-03-22"
    forecaster = case.forecaster.update(history := case.until("2023-03-21 10:00"))
    chronos2._forecast.cache_clear()
    assert_same(forecaster.predict(history, request(case, day)[1]), on_day(tested, day))
    assert forecaster.needs.min_history_steps == 28 * 24 < 2048 < forecaster.needs.full_history_steps
    assert "torch" in " ".join(requirements_of(forecaster, SERVICE_REQUIREMENTS))


@pytest.mark.system
def test_chronos2_records_its_revision_and_loads_from_a_folder_with_the_same_weights(tmp_path):
    by_name = with_chronos2().forecaster.ensemble.members[-1]
    assert len(json.loads(by_name.content)["revision"]) == 40
    folder = tmp_path / "chronos-2"
    shutil.copytree(
        chronos2._fetch(by_name.source), folder, copy_function=lambda file, link: (tmp_path / link).symlink_to(file)
    )
    case = with_chronos2(str(folder))
    assert case.forecaster.ensemble.members[-1].source.sha256 == by_name.source.sha256
    inputs = request(case, learners.TEST_START)
    pd.testing.assert_frame_equal(case.forecaster.predict(*inputs), with_chronos2().forecaster.predict(*inputs))

    case.forecaster.save(tmp_path / "forecaster")
    (folder / chronos2.WEIGHTS).unlink()
    (folder / chronos2.WEIGHTS).write_bytes(b"other weights")
    chronos2._pipeline.cache_clear()
    with pytest.warns(ForecastWarning, match="chronos2 is left out.*not the file that the forecaster was trained with"):
        assert len(Forecaster.load(tmp_path / "forecaster").predict(*inputs)) == 24
