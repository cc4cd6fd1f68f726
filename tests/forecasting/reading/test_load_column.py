"""Which column holds the load, in which unit, and which of its cells are readings."""

import pytest

from swarmcast.errors import DataError
from tests.forecasting.reading.writing import assert_same, lines, truth


def test_a_sensor_that_is_unavailable_has_no_reading(read):
    table = truth("2023-01-10")
    text = lines(table, "time,state", lambda row: f"{row.start},{'unavailable' if row.number == 5 else row.load}")
    assert_same(read(text), table[table["number"] != 5])


@pytest.mark.parametrize(("name", "start"), [("", 0), ('""', 1), ("Unnamed: 0", 0), ("index", 0)])
def test_a_column_of_row_numbers_is_not_taken_for_the_load(read, name, start):
    table = truth("2023-01-10")
    numbered = lines(table, f"{name},time,reading", lambda row: f"{row.Index + start},{row.start},{row.load}")
    assert_same(read(numbered), table)

    meter = lines(table, "time,reading", lambda row: f"{row.start},{row.load}")
    weather = lines(table, f"{name},time,temperature", lambda row: f"{row.Index + start},{row.start},4.5")
    assert_same(read({"meter.csv": meter, "weather.csv": weather}), table)


def test_a_remedy_is_also_given_as_a_keyword(read):
    text = lines(truth("2023-01-10"), "time,a,b", lambda row: f"{row.start},{row.load},{row.load + 1}")
    with pytest.raises(DataError, match="In Python, --target is the keyword `target`"):
        read(text)


def test_a_unit_may_differ_between_series_but_not_within_one(read):
    table = truth("2023-01-10")
    text = lines(table, "time,meter,usage,unit", lambda row: f"{row.start},a,{row.load},kWh\n{row.start},b,1,Wh")
    assert set(read(text)["series"]) == {"a", "b"}
    with pytest.raises(DataError, match=r"line 4: the unit changes to 'kWh'.*--keep"):
        read(text.replace("kWh", "MWh", 1))


def test_files_whose_rows_of_units_differ_are_refused(read):
    def file(day, unit):
        return lines(truth(day), f"time,load\n,{unit}", lambda row: f"{row.start},{row.load}")

    assert len(read({"a.csv": file("2023-01-01", "kW"), "b.csv": file("2023-01-04", "[KW]")})) == 144
    with pytest.raises(DataError, match=r"b.csv: 'load' is in MW, but in kW in .*a.csv"):
        read({"a.csv": file("2023-01-01", "kW"), "b.csv": file("2023-01-04", "MW")})


@pytest.mark.parametrize("other", ["Charge ($)", "Water use (m3)", "Last value", "Pumping consumption (MW)"])
def test_a_word_for_load_that_may_mean_something_else_does_not_choose_the_column(read, other):
    text = lines(truth("2023-01-10"), f"time,Total (kWh),{other}", lambda row: f"{row.start},{row.load},{row.number}")
    with pytest.raises(DataError, match=r"the load could be in .*'Total \(kWh\)'.*--target"):
        read(text)
