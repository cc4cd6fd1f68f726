"""The load's unit: where it comes from, when it is too doubtful to show, and what happens if it changes."""

import numpy as np
import pandas as pd
import pytest

from swarmcast import DataError, Forecaster
from swarmcast.evaluation.comparison import panel_for
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.reader import read_readings
from swarmcast.reading.stated_units import StatedUnits
from swarmcast.stored import read_forecaster
from swarmcast.units import LoadUnit

QUARTERS = pd.date_range("2024-02-05", periods=192, freq="15min")
VALUES = 5 + np.sin(np.arange(192) / 9)


def unit_of(columns, **options):
    readings = read_readings(pd.DataFrame({"time": QUARTERS, **columns}), ReadingOptions(**options))
    return readings.unit.symbol, readings.unit.is_energy


@pytest.mark.parametrize(
    ("title", "symbol"),
    [
        ("Load (MW)", "MW"),
        ("load_kwh", "kWh"),
        ("Verbrauch in Wattstunden", "Wh"),
        ("KWH/hh (per half hour)", "kWh"),
        ("load [W]", "W"),
        ("power_w", "W"),
        ("MWh/h", "MW"),
        ("load", None),
        ("PJM_W", None),
        ("load VA", None),
        ("load (1000 kWh)", None),
        ("Sales, thousand MWh", None),
        ("MW x10", None),
        ("実績(万kW)", None),
        ("kWh/m2", None),
        ("kWh per household", None),
        ("load (mW)", None),
        ("load (kW or MW)", None),
        ("load (kW/h)", None),
    ],
)
def test_only_a_certain_unit_is_shown(title, symbol):
    assert unit_of({title: VALUES}, target=title)[0] == symbol


@pytest.mark.parametrize(
    ("columns", "options", "expected"),
    [
        ({"load": VALUES, "unit": "Wh"}, {"resolution": "1h"}, ("Wh", True)),
        ({"load": [f"{value:.2f} kW" for value in VALUES]}, {"resolution": "1d"}, ("kW", False)),
        ({"kWh": VALUES.cumsum()}, {"quantity": "running-total"}, ("kWh", True)),
        ({"kW/h": VALUES}, {"target": "kW/h", "quantity": "energy"}, ("kWh", True)),
        ({"kW/h": VALUES}, {"target": "kW/h", "quantity": "power"}, ("kW", False)),
        ({"kW": VALUES}, {"quantity": "energy", "resolution": "1h"}, (None, True)),
        ({"a kW": VALUES, "b kW": VALUES}, {"target": ("a kW", "b kW")}, ("kW", False)),
        ({"a kW": VALUES, "b MW": VALUES}, {"target": ("a kW", "b MW")}, (None, False)),
        ({"a kW": VALUES, "b": VALUES}, {"target": ("a kW", "b")}, (None, False)),
    ],
)
def test_the_unit_is_that_of_the_readings_as_they_are_read(columns, options, expected):
    assert unit_of(columns, **options) == expected


def test_a_later_file_without_the_remark_keeps_the_unit(tmp_path):
    table = pd.DataFrame({"time": QUARTERS, "load": VALUES})
    (tmp_path / "a.csv").write_text("Unit: kWh\n" + table[:96].to_csv(index=False))
    table[96:].to_csv(tmp_path / "b.csv", index=False)
    assert read_readings(tmp_path, ReadingOptions()).unit.symbol == "kWh"


@pytest.mark.parametrize(
    ("given", "quantity", "energy_symbol", "energy"),
    [("MW", None, "MWh", 2), ("kWh", "power", "kWh", 8), ("therms", "energy", "therms", 8), ("A", None, "A·h", 2)],
)
def test_the_users_unit_wins_and_says_how_steps_become_energy(given, quantity, energy_symbol, energy):
    unit = StatedUnits.in_texts(["GW"]).load_unit(quantity, given)
    assert (unit.symbol, unit.energy_symbol, unit.energy_of(np.array(8), 0.25)) == (given, energy_symbol, energy)


def test_a_figure_without_a_unit_stands_alone():
    assert (LoadUnit().show(161.04), LoadUnit().label("MAE")) == ("161", "MAE")


def trained_on(case, title):
    contents = read_forecaster(case.folder)
    reading = {"stated_units": StatedUnits.in_texts([title]), "reading": ReadingOptions(target=title, quantity="power")}
    preparation = contents.manifest.preparation.model_copy(update=reading)
    return Forecaster(*contents._replace(manifest=contents.manifest.model_copy(update={"preparation": preparation})))


def file_of(case, title, folder):
    case.table[["time", "load"]].tail(24 * 42).rename(columns={"load": title}).to_csv(folder / "load.csv", index=False)
    return folder / "load.csv"


def test_a_given_unit_is_stored_and_changes_no_forecast(trained, tmp_path):
    case = trained("plain")
    trained_on(case, "load_mw").with_unit("kW").save(tmp_path)
    labelled = Forecaster.load(tmp_path)
    forecast = labelled.issue(case.table)
    assert (forecast.unit.symbol, labelled.with_unit(None).unit.symbol) == ("kW", "MW")
    pd.testing.assert_frame_equal(forecast.table, case.forecaster.issue(case.table).table)


@pytest.mark.parametrize(
    ("title", "given", "sent", "is_told"),
    [
        ("load_mw", None, "load_kw", True),
        ("load", "MW", "load_kw", True),
        ("load_mw", None, "load_mwh", False),
        ("load_mw", "kW", "load_mw", False),
        ("load_mw", None, "load", False),
        ("load", None, "load_kw", False),
    ],
)
def test_a_request_in_another_unit_is_told_so(trained, tmp_path, title, given, sent, is_told):
    case = trained("plain")
    warnings = trained_on(case, title).with_unit(given).issue(file_of(case, sent, tmp_path)).warnings
    assert any("stated in kW, but the forecaster was trained on MW" in each for each in warnings) == is_told
    assert any("stated in" in each for each in warnings) == is_told


def test_a_projects_readings_in_another_unit_are_refused_but_never_for_a_label(trained, tmp_path):
    case = trained("plain")
    readings = read_readings(file_of(case, "load_kw", tmp_path), ReadingOptions())
    assert panel_for(trained_on(case, "load").with_unit("MW"), readings).load.shape == (1, 24 * 42)
    with pytest.raises(DataError, match="stated in kW, but the forecaster was trained on MW"):
        panel_for(trained_on(case, "load_mw"), readings)
