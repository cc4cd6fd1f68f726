"""Several tables in one file, and several files for the same times."""

import pytest

from swarmcast.errors import DataError
from tests.forecasting.reading.writing import BERLIN, assert_same, lines, truth, xlsx, zipped

TABLE = truth("2024-02-05", zone=BERLIN)


def block(scale, header="time,usage (kWh)", table=TABLE):
    return lines(table, header, lambda row: f"{row.start:%Y-%m-%d %H:%M},{scale * row.load}")


BLOCKS = f"Time zone: {BERLIN}\n" + "".join(f"\nMeter {scale}\n{block(scale)}" for scale in (1, 2, 3))


@pytest.mark.parametrize("number", [1, 2, 3])
@pytest.mark.parametrize(
    "content", [BLOCKS, xlsx(load=[line.split(",") for line in BLOCKS.splitlines()])], ids=["csv", "xlsx"]
)
def test_tables_under_one_header_are_chosen_by_number(read, content, number):
    assert_same(read(content, table=number), TABLE, scale=number)


@pytest.mark.parametrize(("options", "message"), [({}, "--table"), ({"table": 4}, "no table 4, as it holds 3")])
def test_without_a_fitting_number_they_are_refused(read, options, message):
    with pytest.raises(DataError, match=message):
        read(BLOCKS, **options)


def test_an_error_in_a_chosen_table_names_the_line_of_the_file(read):
    rows = BLOCKS.splitlines()
    rows[99] = rows[99].split(",")[0] + ",oops"
    with pytest.raises(DataError, match="line 100: 'oops'"):
        read("\n".join(rows), table=2)


def test_a_header_that_is_repeated_on_each_page_continues_its_table(read):
    text = "".join(block(scale, table=page) for scale in (1, 2) for page in (TABLE[:40], TABLE[40:]))
    assert_same(read(text, table=2, timezone=BERLIN), TABLE, scale=2)


def test_tables_that_share_a_part_of_their_times_are_told_apart(read):
    later = truth("2024-02-07", zone=BERLIN)
    assert_same(read(block(1) + block(2, table=later), table=2, timezone=BERLIN), later, scale=2)


def test_repeats_under_a_single_header_are_not_blamed_on_tables(read):
    with pytest.raises(DataError, match="appears twice") as refusal:
        read(block(1) + block(2).partition("\n")[2])
    assert "--table" not in str(refusal.value)


def test_a_total_that_names_its_month_is_no_reading(read):
    assert_same(read(block(1) + "Total February 2024,99999\n", timezone=BERLIN), TABLE)


def test_a_table_with_other_names_is_not_appended(read):
    later = truth("2024-02-08", zone=BERLIN)
    text = block(1) + "\n" + block(1, "Timestamp,Export (kWh)", later)
    with pytest.raises(DataError, match=r"line 75: another table.*--table"):
        read(text)
    assert_same(read(text, table=2, timezone=BERLIN), later)


def test_a_file_with_one_table_is_read_whole_with_a_note(read):
    readings = read(block(1), table=2, timezone=BERLIN)
    assert_same(readings, TABLE)
    assert "There is no table 2" in readings.attrs["notes"][0]


@pytest.mark.parametrize("is_zipped", [False, True])
@pytest.mark.parametrize(
    "names",
    [("usage.csv", "usage (1).csv"), ("usage (2).csv", "usage (10).csv"), ("a.csv", "a-1.csv"), ("v9.csv", "v10.csv")],
)
def test_a_later_download_counts_as_later(read, names, is_zipped):
    files = {names[1]: block(2), names[0]: block(1)}
    assert_same(read(zipped(files) if is_zipped else files, repeats="last", timezone=BERLIN), TABLE, scale=2)


def test_files_count_in_order_whatever_their_headers(read):
    files = {"1.csv": block(1), "2.csv": block(2, "start,usage (kWh)"), "3.csv": block(3)}
    assert_same(read(files, repeats="last", timezone=BERLIN), TABLE, scale=3)
