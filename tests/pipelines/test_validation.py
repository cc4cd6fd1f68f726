import html

import pandas as pd
import pytest

from swarmcast.data.panel import Covariates
from swarmcast.errors import SwarmcastError
from swarmcast_pipelines.settings.params import Checks
from swarmcast_pipelines.validation.checkpoint import run_checks
from swarmcast_pipelines.validation.in_pandas import check_in_pandas
from tests import made_up, marked_up

TABLE = made_up.table("2023-01-01", "2023-03-15")


def failures(table, folder):
    """Those of Great Expectations, which pandas alone must find too."""
    checked = made_up.readings(table), Covariates(known=["temperature"]), Checks()
    found = run_checks(*checked, folder)
    assert list(check_in_pandas(*checked)) == found
    return found


def test_good_readings_pass_and_get_data_docs_that_report_to_nobody(tmp_path):
    assert failures(pd.concat([TABLE.assign(series="a"), TABLE.assign(series="b")], ignore_index=True), tmp_path) == []
    pages = list(tmp_path.rglob("*.html"))
    assert tmp_path / "index.html" in pages
    assert not any("dataContextId" in page.read_text() for page in pages)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE[:0], "There are no readings"),
        (TABLE.drop(columns="temperature"), "no numeric column 'temperature'"),
        (TABLE.assign(temperature="warm"), "'temperature' does not hold numbers"),
        (
            pd.concat([TABLE[:5], TABLE[4:]], ignore_index=True),
            "appear twice with different values (2 in all, the first at 2023-01-01 04:00)",
        ),
        (TABLE.assign(time=TABLE["time"].mask(TABLE.index == 3)), "Some rows have no time"),
        (pd.concat([TABLE[:5], TABLE[4:]], ignore_index=True).assign(series="a"), "the first in 'a' at 2023-01-01 04"),
        (TABLE[::-1], "out of order"),
        (TABLE.assign(load=TABLE["load"].mask(TABLE.index == 3, 9e37)), "outside -1e+12 to 1e+12 (1 in all"),
        (TABLE.assign(load=float("nan")), "empty or never changes"),
        (TABLE[:240], "10.0 days of history, and 56 are needed"),
        (TABLE[TABLE.index % 3 > 0], "33% of a series' readings are missing"),
        (TABLE.assign(load=TABLE["load"].where(TABLE.index % 3 > 0), series="north"), "the first in 'north'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_fault_gets_one_plain_sentence(tmp_path, table, message):
    (failure,) = failures(table, tmp_path)
    assert message in failure


def test_data_docs_are_written_to_a_folder_with_a_dollar_sign(tmp_path):
    assert failures(TABLE, tmp_path / "$grid ${HOME}") == []
    assert (tmp_path / "$grid ${HOME}/index.html").is_file()


def test_names_stay_text_in_the_data_docs(tmp_path):
    expectations, results = (page.read_text() for page in marked_up.write_data_docs(tmp_path))
    assert [page for page in tmp_path.rglob("*.html") if "<img class=intruder" in page.read_text()] == []
    for page in (expectations, results):
        # In the table of contents, and as a heading.
        assert html.unescape(page).count(marked_up.COLUMN) == 2
    assert marked_up.SERIES in html.unescape(results)


def test_a_check_that_cannot_be_run_is_not_blamed_on_the_readings(tmp_path, monkeypatch):
    def run_out(*_, **__):
        raise MemoryError("Unable to allocate 8 GiB")

    readings = made_up.readings(TABLE)
    monkeypatch.setattr(pd.Series, "duplicated", run_out)
    with pytest.raises(SwarmcastError, match="to_be_unique could not be run on the readings: Unable to allocate"):
        run_checks(readings, Covariates(), Checks(), tmp_path)
