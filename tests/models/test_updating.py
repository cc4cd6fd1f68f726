import numpy as np
import pandas as pd
import pytest
import torch

from swarmcast import Forecaster, ForecasterError, ForecastWarning, InputError
from swarmcast.clock import Duration
from swarmcast.evaluation.backtest import backtest
from swarmcast.evaluation.comparison import panel_for
from swarmcast.members.linear import Linear
from swarmcast_models.members import UPDATERS
from swarmcast_models.networks import BUILT_IN
from swarmcast_models.updating import update
from tests import learners, made_up
from tests.forecasting.test_forecaster import assert_same, request, wall
from tests.learners import contents

pytestmark = pytest.mark.filterwarnings("error::swarmcast.ForecastWarning")


def changed(table, start, end="2030", **columns):
    """With these functions applied to columns, from one wall-clock time up to another."""
    during = wall(table).between(start, end, inclusive="left")
    return table.assign(**{name: table[name].mask(during, change(table[name])) for name, change in columns.items()})


def on_day(tested, day):
    return tested.table[wall(tested.table).dt.normalize() == day]


def mae(tested, start):
    rows = tested.table[wall(tested.table) >= start]
    return (rows["forecast"] - rows["actual"]).abs().mean()


@pytest.mark.parametrize(("name", "days"), [("berlin", 1), ("meters", 5), ("steps", 5)])
def test_catching_up_five_weeks_gives_the_forecaster_of_frequent_updates(learner, name, days, tmp_path):
    case, forecaster = learner(name), learner(name).forecaster
    for morning in pd.date_range(end="2023-04-24 07:00", periods=35 // days, freq=f"{days}D"):
        forecaster.update(case.until(morning)).save(tmp_path)
        forecaster = Forecaster.load(tmp_path)
    at_once = case.forecaster.update(case.until("2023-04-24 07:00"))
    assert contents(at_once) == contents(forecaster)
    assert len(list(tmp_path.iterdir())) == len(forecaster.ensemble.members) + 2
    before, after = ({each.kind: each for each in it.ensemble.members} for it in (case.forecaster, at_once))
    assert {kind for kind in before if before[kind] == after[kind]} == {"network"}
    assert ("kernel" in before) == (name != "steps")


@pytest.mark.parametrize("name", ["berlin", "meters"])
def test_daily_operation_gives_the_backtests_numbers(learner, name):
    case = learner(name)
    (walked, tested), forecaster = case.walked, case.forecaster
    for day in ["2023-03-20", "2023-03-21", "2023-03-26", "2023-03-27", "2023-03-29", "2023-04-11", "2023-04-27"]:
        history, future = request(case, day)
        forecaster = forecaster.update(case.until(pd.Timestamp(day) - forecaster.manifest.task.gap))
        assert_same(forecaster.predict(history, future), on_day(tested, day))
    assert contents(forecaster.update(case.table)) == contents(walked.forecaster)
    assert walked.forecaster.learnt_until == case.prepared.periods.test.end


@pytest.mark.parametrize(("every", "learnt_until"), [("never", "2023-03-20"), (Duration.parse("1w"), "2023-04-10")])
def test_with_rarer_updates_a_request_gives_the_backtests_numbers_too(learner, every, learnt_until):
    case = learner("berlin")
    forecaster = case.forecaster.update(case.until(learnt_until))
    assert_same(forecaster.predict(*request(case, "2023-04-15")), on_day(case.walk(every=every)[1], "2023-04-15"))


@pytest.mark.parametrize(
    ("name", "issue", "factor"),
    [("berlin", "2023-03-27 10:00", 1.3), ("berlin", "2023-04-09 10:00", 1000), ("meters", "2023-04-03", np.nan)],
)
def test_changing_anything_after_an_issue_time_changes_no_forecast_up_to_it(learner, name, issue, factor):
    case, end = learner(name), pd.Timestamp(issue).ceil("D") + pd.Timedelta(days=1)
    later = changed(case.table, issue, "2023-04-20", load=lambda load: load * factor, kiln=lambda kiln: kiln + 1)
    later = changed(later, end, temperature=lambda temperature: temperature + 5)
    before, after = (each.table.drop(columns="actual") for each in (case.walked[1], case.walk(later)[1]))
    pd.testing.assert_frame_equal(after[wall(after) < end], before[wall(before) < end], check_exact=True)
    assert not after.equals(before)


def test_updates_learn_a_new_answer_to_the_weather(learner):
    case = learner("berlin")
    with_heat_pumps = changed(case.table, "2023-03-22", load=lambda load: load - 15 * (case.table["temperature"] - 10))
    updated, never = (case.walk(with_heat_pumps, every)[1] for every in (None, "never"))
    assert mae(updated, "2023-04-10") < 0.8 * mae(never, "2023-04-10")
    assert 0.7 < updated.scores.coverage < 0.9


def test_without_updates_it_corrects_itself_after_a_shift(learner):
    case = learner("berlin")
    weekday_mornings = (case.table["time"].dt.day_of_week < 5) & case.table["time"].dt.hour.between(6, 12)
    shifted = changed(case.table, "2023-03-24", load=lambda load: load * (0.85 - 0.15 * weekday_mornings))
    never, panel = case.walk(shifted, "never")[1], case.panel_of(shifted)
    manifest, members, _ = contents(case.forecaster)
    plain_mean = Forecaster(manifest.model_copy(update={"learning": None}), members)
    assert never.scores.mae < 0.96 * backtest(plain_mean, panel, case.prepared.periods.test).scores.mae
    assert never.scores.mae < 0.7 * never.naive_scores["last_week_again"].mae


def test_a_better_member_takes_over_and_a_broken_one_is_soon_ignored(learner):
    case = learner("vendor")
    weights = case.walked[0].record.members.set_index(["member", "day"])["weight"]
    assert weights["incumbent"].min() > 0.5
    assert weights["incumbent"].iloc[-1] > 0.7
    np.testing.assert_allclose(weights.groupby("day").sum(), 1)

    rng = np.random.default_rng(0)
    broken = changed(case.table, "2023-03-27", vendor=lambda vendor: vendor + rng.normal(0, 200, len(vendor)))
    weights = case.walk(broken)[0].record.members.set_index(["member", "day"])["weight"]
    assert weights["incumbent"].iloc[-1] < 0.25


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        ({"load": lambda load: load * 1000}, "Check the unit"),
        ({"load": lambda load: load / 1000}, "implausible|Check the unit"),
        ({"load": lambda load: 0 * load}, "implausible"),
        ({"temperature": lambda temperature: temperature + 273}, "'temperature' is around.*Check the unit"),
    ],
)
def test_faulty_days_are_refused_and_are_learnt_once_they_are_corrected(learner, spoil, cause):
    case = learner("berlin")
    with pytest.warns(ForecastWarning, match=f"The readings from 2023-04-01 on were not learnt.*({cause})"):
        refused = case.forecaster.update(case.until("2023-04-08", changed(case.table, "2023-04-01", **spoil)))
    assert contents(refused) == contents(case.forecaster.update(case.until("2023-04-01")))
    assert contents(refused.update(case.table)) == contents(case.walked[0].forecaster)


@pytest.mark.filterwarnings("ignore::swarmcast.ForecastWarning")
def test_a_week_of_garbage_leaves_it_about_as_good(learner):
    case, rng = learner("berlin"), np.random.default_rng(0)
    garbage = changed(case.table, "2023-03-28", "2023-04-04", load=lambda load: rng.uniform(0, 3000, len(load)))
    taught = [case.forecaster.update(case.until("2023-04-12", each)) for each in (garbage, case.table)]
    days = pd.date_range("2023-04-13", "2023-04-20")
    actual = pd.concat([on_day(case.walked[1], day)["actual"] for day in days]).to_numpy()
    spoilt, clean = (
        np.abs(pd.concat([each.predict(*request(case, day))["load"] for day in days]) - actual).mean()
        for each in taught
    )
    assert spoilt < 1.3 * clean


def test_a_members_update_that_is_clearly_worse_is_refused_with_the_reason(learner, monkeypatch):
    case = learner("berlin")
    (linear,) = (member for member in case.forecaster.ensemble.members if member.kind == "linear")

    class Astray(Linear):
        def forecast(self, inputs):
            return super().forecast(inputs) + 1

    monkeypatch.setattr(UPDATERS["linear"], "update", lambda member, data: Astray(member.content))
    with pytest.warns(ForecastWarning, match=r"linear stays as it was. Its update of 2023-03-20 was refused.*times"):
        assert linear in case.forecaster.update(case.until("2023-03-21")).ensemble.members


def test_a_table_without_a_new_whole_day_changes_nothing(learner):
    case = learner("berlin")
    assert case.forecaster.update(case.until("2023-03-20 23:00")) is case.forecaster
    assert case.forecaster.update(case.until("2023-02-01")) is case.forecaster


def test_a_few_weeks_are_enough_but_new_rows_alone_are_not(learner):
    case, times = learner("berlin"), wall(learner("berlin").table)
    with pytest.warns(ForecastWarning, match="trees stays as it was.*needs the earlier readings"):
        assert case.forecaster.update(case.table[times >= "2023-02-10"]).learnt_until == case.prepared.periods.test.end
    with pytest.raises(InputError, match="Give all readings, or at least those from 2023-02-19"):
        case.forecaster.update(case.table[times.between("2023-03-20", "2023-03-25")])


def test_a_series_that_was_not_in_training_is_named_and_changes_nothing(learner):
    case = learner("meters")
    table = case.until("2023-03-29")
    with pytest.warns(ForecastWarning, match="'new' were not in training"):
        with_new = case.forecaster.update(pd.concat([table, table[table["series"] == "town"].assign(series="new")]))
    assert contents(with_new) == contents(case.forecaster.update(table))


def test_a_series_forecast_does_not_depend_on_the_others_in_the_request(learner):
    case = learner("meters")
    history, future = request(case, "2023-04-15")
    both = case.forecaster.predict(history, future)
    alone = case.forecaster.predict(*(each[each["series"] == "town"] for each in (history, future)))
    np.testing.assert_allclose(alone[["load", "q10"]], both[both["series"] == "town"][["load", "q10"]], rtol=1e-5)


def test_an_updated_forecaster_still_narrows_the_interval_of_a_total(learner):
    case = learner("meters")
    forecast = case.forecaster.update(case.until("2023-04-20")).issue(*request(case, "2023-04-20"), total=True)
    added = forecast.table.groupby("time")[["q10", "q90"]].sum()
    assert (forecast.total["q90"] - forecast.total["q10"]).mean() < 0.9 * (added["q90"] - added["q10"]).mean()


def test_monthly_readings_are_learnt_a_forecast_at_a_time():
    table, task = made_up.table("1995-01-01", freq="MS"), {"kind": "steps_ahead", "steps": 3}
    case = learners.Learner(table, "1mo", made_up.NO_COVARIATES, {"task": task}, test_start="2020-01-01")
    updated = case.forecaster.update(table)
    assert updated.ensemble.kinds == ("network", "updated_network")
    assert updated.learnt_until == pd.Timestamp("2023-10-01", tz="UTC")


def test_a_network_of_ones_own_is_updated_only_with_its_file(tmp_path):
    (tmp_path / "networks").mkdir()
    (tmp_path / "networks/mine.py").write_text(source := (BUILT_IN / "recurrent.py").read_text())
    settings = {"training": {"networks": ["mine"], "max_steps": 10}, "ensemble": {"members": ["network"]}}
    case = learners.Learner(learners.table(), "1h", made_up.NO_COVARIATES, settings, project=tmp_path)
    raw = panel_for(case.forecaster, made_up.readings(case.until("2023-03-27")))
    with_file, without = (update(case.forecaster, raw, own_sources=each) for each in ({"mine": source}, {}))
    assert (with_file.notes, without.forecaster.ensemble.members) == ((), case.forecaster.ensemble.members)
    assert with_file.forecaster.ensemble.members[1] != case.forecaster.ensemble.members[1]
    assert "It needs networks/mine.py as it was in training" in without.notes[0]


def test_an_update_leaves_the_callers_torch_as_it_was(learner):
    case, threads = learner("berlin"), torch.get_num_threads()
    torch.set_num_threads(2)
    state = torch.get_rng_state()
    case.forecaster.update(case.until("2023-03-28"))
    assert (torch.get_num_threads(), torch.get_rng_state().equal(state)) == (2, True)
    torch.set_num_threads(threads)


def test_a_frozen_forecaster_says_how_to_get_one_that_learns(trained):
    case = trained("plain")
    with pytest.raises(ForecasterError, match=r"Retrain it with update\.every set to 1d"):
        case.forecaster.update(case.table)
