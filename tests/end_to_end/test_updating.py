"""`swarmcast update` on a real champion, which has learnt up to the end of 2014."""

import json
import shutil

import pandas as pd
import pytest

from swarmcast.errors import ForecasterError, SettingsError
from swarmcast.reading.reader import read_readings
from swarmcast_pipelines.operations.updating import updates
from swarmcast_pipelines.project import ProjectError
from swarmcast_pipelines.settings.editor import ParamsEditor
from swarmcast_pipelines.tracking import state_log
from swarmcast_pipelines.tracking.states import states_of
from tests.end_to_end.operating import add_days, champion, swarmcast


def update(*words, status=0):
    return json.loads(swarmcast("update", "--json", *words, status=status))


def predict(day):
    return json.loads(swarmcast("predict", f"--day={day}", "--json"))


def stored_states(project):
    return sorted(path.name for path in project.artifacts.glob("*/artifacts/states/*"))


def kept_states(registry, version="1"):
    return [state.name for state in states_of(registry.version(version))]


def test_an_update_is_served_charted_and_monitored_with_no_new_version(project, registry):
    versions, before = len(registry.client.search_model_versions()), champion()
    assert "no whole new day" in swarmcast("update")
    assert not registry.tracker.find_runs("tags.kind = 'update'")
    first = predict("2015-01-01")

    add_days(project, 1, 2)
    stale, outcome = predict("2015-01-03"), update()
    second = predict("2015-01-03")
    assert (outcome["days"], outcome["states"]) == (2, ["2014-12-31", "2015-01-02"])
    assert first["learnt_until"] == before["learnt_until"] == "2015-01-01T00:00:00+00:00"
    assert (
        second["learnt_until"] == champion()["learnt_until"] == outcome["learnt_until"] == "2015-01-03T00:00:00+00:00"
    )
    assert second["model"] == first["model"] == {"version": "1", "run_id": before["run_id"]}
    assert second["forecast"] != stale["forecast"]
    assert len(registry.client.search_model_versions()) == versions

    (run,) = registry.tracker.find_runs("tags.kind = 'update' and attributes.status = 'FINISHED'")
    for each in outcome["members"]:
        weights = registry.client.get_metric_history(run.info.run_id, f"weight/{each['member']}")
        days = [(point.step, str(pd.Timestamp(point.timestamp, unit="ms").date())) for point in weights]
        assert (days, weights[-1].value) == ([(1, "2015-01-01"), (2, "2015-01-02")], each["weight"])
        assert each["member"] in swarmcast("update")

    # The state that answers has seen the second day's readings, so that forecast must not count.
    predict("2015-01-02")
    add_days(project, 3)
    update()
    # The added readings make a working day of New Year, which raises an alarm.
    health = json.loads(swarmcast("monitor", "--json", status=3))
    tested = pd.read_csv(project.backtest)
    assert [(each["first_day"], each["last_day"], each["steps"]) for each in health["issued"]] == [
        ("2015-01-01", "2015-01-03", 48)
    ]
    error = (tested["forecast"] - tested["actual"]).abs().mean()
    assert health["accuracy"]["mae"]["backtest"] == pytest.approx(error, rel=1e-3)


def test_going_back_restores_a_state_and_catching_up_gives_the_daily_one_again(project, registry):
    for day in (1, 2, 3):
        add_days(project, day)
        update()
        if day == 1:
            earlier = predict("2015-01-02")
    daily = predict("2015-01-04")
    assert "2015-01-03  answers" in swarmcast("update", "--list")
    with pytest.raises(ProjectError, match="no state of 2014-12-30 or before"):
        swarmcast("update", "--back-to=2014-12-30")

    assert update("--back-to=2015-01-01")["states"] == ["2014-12-31", "2015-01-01"]
    assert predict("2015-01-02") == earlier
    assert stored_states(project) == kept_states(registry)
    assert update()["days"] == 2
    assert predict("2015-01-04") == daily


def test_corrected_readings_are_learnt_again_as_if_they_had_always_been_right(project):
    add_days(project, 1)
    update()
    add_days(project, 2, factor=1.05)
    update()
    wrong = predict("2015-01-03")
    add_days(project, 2)
    outcome = update()
    assert (outcome["days"], outcome["states"]) == (1, ["2014-12-31", "2015-01-01", "2015-01-02"])
    assert "2015-01-02 have changed since they were learnt. It went back to its state of 2015-01-01" in str(outcome)
    corrected = predict("2015-01-03")
    update("--back-to=2014-12-31")
    update()
    assert predict("2015-01-03") == corrected != wrong


def test_a_correction_before_every_kept_state_is_told_once_and_dropped_years_are_none(project):
    file = project.raw / "portugal.csv.gz"
    table = pd.read_csv(file).loc[lambda table: table["time"] >= "2013-03-05 07:00"]
    table.loc[table.index[-30], "load"] += 1
    table.to_csv(file, index=False)
    for day, told in ((1, True), (2, False)):
        add_days(project, day)
        outcome = update()
        assert (outcome["days"], "have changed" in str(outcome["notes"])) == (1, told)
        assert ("readings of 2014-12-30 have changed since they were learnt. No earlier state" in str(outcome)) == told


def test_a_wrong_unit_is_refused_and_readings_that_lag_take_nothing_back(project, registry):
    add_days(project, 1, 2)
    add_days(project, 3, 4, 5, factor=1000)
    outcome = update(status=1)
    assert (outcome["states"][-1], bool(outcome["refusal"])) == ("2015-01-02", True)
    (run,) = registry.tracker.find_runs("tags.kind = 'update' and tags.refused = 'true'")
    assert outcome["refusal"] in run.data.tags["mlflow.note.content"]

    kept = kept_states(registry)
    add_days(project, 2, factor=1000)
    assert "The present state stays." in swarmcast("update", status=1)
    for file in project.raw.glob("2015-01-0[2-5].csv"):
        file.unlink()
    assert "end earlier, on 2015-01-01" in swarmcast("update")
    assert kept_states(registry) == kept


def test_storage_is_bounded_and_a_restored_version_comes_with_its_latest_state(project, registry, monkeypatch):
    monkeypatch.setattr(state_log, "STATES_KEPT", 2)
    for day in (1, 2, 3):
        add_days(project, day)
        update()
    assert update("--list")["states"] == ["2014-12-31", "2015-01-02", "2015-01-03"]
    assert stored_states(project) == kept_states(registry)
    latest = predict("2015-01-04")

    swarmcast("promote", "2")
    add_days(project, 4)
    assert (update()["days"], json.loads(swarmcast("status", "--json"))["held"]) == (4, True)
    assert stored_states(project) == kept_states(registry) + kept_states(registry, "2")
    assert len(stored_states(project)) == 2
    swarmcast("rollback")
    assert predict("2015-01-04") == latest


def test_lost_states_are_learnt_again_even_if_their_run_was_deleted(project, registry):
    add_days(project, 1)
    update()
    whole = predict("2015-01-02")
    (state,) = states_of(registry.version("1"))
    registry.client.delete_run(state.run_id)
    shutil.rmtree(project.served)
    assert predict("2015-01-02") == whole

    shutil.rmtree(project.served)
    next(project.artifacts.glob(f"*/artifacts/{state.path}/forecaster.json")).write_text("{")
    with pytest.raises(ForecasterError, match="`swarmcast update` makes again"):
        predict("2015-01-02")
    assert "cannot be loaded" in swarmcast("update")
    assert predict("2015-01-02") == whole

    registry.client.set_model_version_tag(registry.name, "1", "states", '[{"name": "../up"}]')
    assert "The tag states of version 1 cannot be read" in swarmcast("status")
    assert update()["days"] == 1


def test_of_two_machines_at_once_the_slower_takes_the_others_state(project, registry, monkeypatch):
    learn, others = updates.Learner.learn, []

    def overtaken(*arguments):
        monkeypatch.setattr(updates.Learner, "learn", learn)
        others.append(updates._update(registry, lambda: readings, must_learn=True))
        return learn(*arguments)

    add_days(project, 1)
    readings = read_readings(project.raw, project.settings.data)
    monkeypatch.setattr(updates.Learner, "learn", overtaken)
    assert (update()["days"], others[0].days) == (0, 1)
    assert len(stored_states(project)) == 1
    assert stored_states(project) == kept_states(registry)


def test_with_updates_turned_off_the_command_names_the_setting(project):
    params = ParamsEditor(project.params)
    params.set("update.every", "never")
    params.save(project.params)
    with pytest.raises(SettingsError, match=r"update\.every is `never`"):
        swarmcast("update")
