"""A forecaster's format version selects its cleaning and its features."""

import json
import pickle
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from swarmcast import Forecaster, ForecasterError
from swarmcast.formats import FORMATS, NEWEST_VERSION
from swarmcast.formats.v1.features import FeaturesV1
from tests.forecasting.test_forecaster import request

RELEASED = Path(__file__).with_name("stored") / "format-1"


class OtherLevel(FeaturesV1):
    def gather(self, origins, replayed):
        scaled = super().gather(origins, replayed)
        return replace(scaled, batch=scaled.batch._replace(level=scaled.batch.level + 1))


def halving(panel, settings, profiles):
    return replace(panel, load=panel.load / 2)


def released_forecast(folder=RELEASED):
    table, day = pd.read_csv(RELEASED / "readings.csv.gz"), pd.read_csv(RELEASED / "forecast.csv")["time"][0][:10]
    return Forecaster.load(folder).issue(table, table, day=day).table


@pytest.mark.parametrize("change", [{"features": OtherLevel}, {"clean": halving}], ids=["features", "cleaning"])
def test_a_change_to_the_newest_format_reaches_its_forecasters_and_no_released_one(trained, monkeypatch, change):
    case = trained("berlin")

    def forecasts():
        return Forecaster.load(case.folder).issue(*request(case, "2023-06-15")).table, released_forecast()

    new, released = forecasts()
    monkeypatch.setitem(FORMATS, NEWEST_VERSION, replace(FORMATS[NEWEST_VERSION], **change))
    changed_new, changed_released = forecasts()
    assert not changed_new.equals(new)
    assert changed_released.equals(released)


def test_new_forecasters_have_format_2_and_name_each_members_kind(trained):
    content = json.loads((trained("plain").folder / "forecaster.json").read_bytes())
    assert (content["format_version"], [each["kind"] for each in content["members"]]) == (2, ["network"])


def test_a_released_forecaster_is_saved_in_its_own_format(tmp_path):
    Forecaster.load(RELEASED).save(tmp_path)
    before, after = (json.loads((folder / "forecaster.json").read_bytes()) for folder in (RELEASED, tmp_path))
    assert (after.keys(), after["format_version"], after["networks"]) == (before.keys(), 1, before["networks"])
    assert after["preparation"]["habits"].keys() == before["preparation"]["habits"].keys()
    assert not {"magnitude", "near_zero", "rests_at_zero", "roughness"} & after["preparation"]["habits"][""].keys()
    assert released_forecast(tmp_path).equals(released_forecast())


@pytest.mark.parametrize("version", [0, 1, "2", None])
def test_a_wrong_version_is_refused_and_not_taken_for_another(trained, tmp_path, version):
    path = shutil.copytree(trained("plain").folder, tmp_path / "copy") / "forecaster.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": version}))
    with pytest.raises(ForecasterError, match="is damaged"):
        Forecaster.load(path.parent)


def test_saving_replaces_a_forecaster_and_leaves_other_files_alone(trained, tmp_path):
    one = trained("plain").forecaster
    Forecaster(one.manifest, one.ensemble.members * 3).save(tmp_path)
    (tmp_path / "notes.onnx").write_text("mine")
    one.save(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["forecaster.json", "network-0.onnx", "notes.onnx"]
    assert Forecaster.load(tmp_path).ensemble.members == one.ensemble.members
    with pytest.raises(ForecasterError, match=r"cannot be saved in .*notes\.onnx"):
        one.save(tmp_path / "notes.onnx")


def test_a_full_disk_leaves_the_earlier_forecaster_whole(trained, tmp_path, monkeypatch):
    trained("plain").forecaster.save(tmp_path)
    later, write = trained("berlin").forecaster, Path.write_bytes

    def until_the_manifest(path, content):
        if path.name == "forecaster.json":
            raise OSError(28, "No space left on device")
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", until_the_manifest)
    with pytest.raises(ForecasterError, match="No space left"):
        later.save(tmp_path)
    assert Forecaster.load(tmp_path).ensemble.members == trained("plain").forecaster.ensemble.members


def test_a_forecaster_that_has_run_can_be_sent_to_another_process(trained):
    case = trained("plain")
    history, _ = request(case, "2023-06-15")
    expected = case.forecaster.predict(history)
    assert pickle.loads(pickle.dumps(case.forecaster)).predict(history).equals(expected)
