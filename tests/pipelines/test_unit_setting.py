"""The setting `data.unit`."""

import pandas as pd
import pytest

from swarmcast.errors import SettingsError
from swarmcast.reading.reader import read_readings
from swarmcast_pipelines.settings.data import Data
from swarmcast_pipelines.settings.loading import check_settings
from swarmcast_pipelines.stages.fingerprint import SETTINGS_OF, stage_fingerprint


def quarters(title):
    return pd.DataFrame({"time": pd.date_range("2024-02-05", periods=96, freq="15min"), title: [1.0, 3.0] * 48})


def test_it_reaches_nothing_that_training_depends_on(tmp_path):
    plain, labelled = (check_settings({"data": {"unit": unit, "resolution": "1h"}}, "test") for unit in (None, "kWh"))
    changed = [stage for stage in SETTINGS_OF if stage_fingerprint(stage, plain) != stage_fingerprint(stage, labelled)]
    assert changed == ["evaluate", "package"]
    for name, settings in (("plain", plain), ("labelled", labelled)):
        read_readings(quarters("load"), settings.data).save(tmp_path / name)
    assert (tmp_path / "plain").read_bytes() == (tmp_path / "labelled").read_bytes()


def test_in_a_new_project_it_overrules_the_guess_from_a_name():
    readings = Data(unit="kWh", resolution="1h").first_reading(quarters("load"), [])
    assert (readings.source.options.quantity, set(readings.table["load"])) == ("energy", {8})


@pytest.mark.parametrize(
    ("title", "data", "note"),
    [
        ("load_kw", Data(unit="MW"), "The files state the load in kW, but data.unit labels it MW"),
        ("load", Data(unit="kWh", quantity="power"), "which is energy, but the load is read as power"),
        ("load_kw", Data(unit="kilowatts"), ""),
    ],
)
def test_a_contradiction_is_pointed_out(title, data, note):
    notes = list(data.notes_on_unit(data.first_reading(quarters(title), [])))
    assert [note in each for each in notes] == [True] * bool(note)


@pytest.mark.parametrize("unit", ["M\nW", "\x1b[31mMW", "W" * 41])
def test_it_is_one_short_line(unit):
    with pytest.raises(SettingsError, match="one line of at most 40 characters"):
        check_settings({"data": {"unit": unit}}, "test")
