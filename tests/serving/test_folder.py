import json
import shutil

import pytest

from swarmcast import ForecasterError
from swarmcast_serving.champion import Champion
from swarmcast_serving.folder import POINTER, VERSIONS_KEPT, Version, load_champion, publish
from tests.serving.requests import VERSION

NEXT = Version(version="8", run_id="def")


@pytest.fixture
def folder(trained, tmp_path):
    publish(tmp_path / "served", VERSION, trained("plain").folder)
    return tmp_path / "served"


def test_a_forecaster_that_does_not_load_is_refused_aloud_until_the_next_one_does(trained, folder, tmp_path, caplog):
    champion = Champion(folder)
    with pytest.raises(ForecasterError):
        publish(folder, NEXT, tmp_path)
    champion.refresh()
    champion.refresh()
    assert load_champion(folder)[0] == champion.served.version == VERSION
    assert champion.refusal.version == "8"
    assert caplog.text.count("Version 8 cannot be served") == 1

    publish(folder, NEXT, trained("plain").folder)
    champion.refresh()
    assert (champion.served.version, champion.refusal) == (NEXT, None)


def test_a_forecaster_that_opens_but_cannot_forecast_is_refused(trained, folder, tmp_path):
    mixed = shutil.copytree(trained("plain").folder, tmp_path / "mixed")
    manifest = json.loads((mixed / "forecaster.json").read_text())
    manifest["preparation"]["clock"]["resolution"] = "30min"
    (mixed / "forecaster.json").write_text(json.dumps(manifest))
    with pytest.raises(ForecasterError, match="mixed cannot forecast"):
        publish(folder, NEXT, mixed)


@pytest.mark.parametrize("file", [POINTER, f"{NEXT.subfolder}/network-0*.onnx"])
def test_damage_in_the_folder_leaves_the_old_version_serving(trained, folder, file):
    champion = Champion(folder)
    publish(folder, NEXT, trained("plain").folder)
    (damaged,) = folder.glob(file)
    damaged.write_text("{")
    champion.refresh()
    assert champion.served.version == VERSION
    assert f"{damaged} is damaged" in champion.refusal.reason


def test_a_new_state_of_the_same_version_is_switched_to_and_a_released_pointer_is_read(trained, folder):
    assert json.loads((folder / POINTER).read_text()) == {"version": VERSION.version, "run_id": VERSION.run_id}
    champion, updated = Champion(folder), VERSION.model_copy(update={"state": "20231110-0123456789ab"})
    publish(folder, updated, trained("berlin").folder)
    champion.refresh()
    assert (champion.served.version, champion.served.forecaster.needs) == (updated, trained("berlin").forecaster.needs)


def test_old_versions_do_not_pile_up(trained, folder):
    for number in range(10, 15):
        publish(folder, Version(version=str(number), run_id="abc"), trained("plain").folder)
    assert len([path for path in folder.iterdir() if path.is_dir()]) == VERSIONS_KEPT
    assert load_champion(folder)[0].version == "14"
