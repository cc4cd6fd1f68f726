"""Files that begin alike share one search for their header, and no others do."""

from unittest.mock import patch

import pytest

from swarmcast.reading.files import delimited


def day(number, header="time;load", row="{time};{load},5"):
    hours = (row.format(time=f"2023-01-{number:02} {hour:02}:00", load=100 * number + hour % 7) for hour in range(24))
    return "\n".join([header, *hours, ""])


def test_the_header_of_daily_files_is_searched_for_once(read):
    with patch.object(delimited, "find_header", wraps=delimited.find_header) as search:
        table = read({f"{number}.csv": day(number, "Our site\n\ntime;load") for number in (1, 2, 3)})
    assert search.call_count == 1
    assert table["load"].tolist() == [100 * number + hour % 7 + 0.5 for number in (1, 2, 3) for hour in range(24)]


@pytest.mark.parametrize(
    ("first", "second", "row"),
    [
        ("Our site\ntime;load;price", "Our site\ntime;price;load", "{time};1,5;{load},5"),
        ("Our site\ntime;load;price", "Our site\ntime,load,price", "{time},{load}.5,1.5"),
        ("time;load;price", "time;load;price\n;;EUR", "{time};{load},5;1,5"),
        ('"the\ntime";load;price', '"the\ntime";price;load', "{time};1,5;{load},5"),
    ],
)
def test_a_file_that_only_starts_like_another_keeps_its_own_header(read, first, second, row):
    table = read({"1.csv": day(1, first, "{time};{load},5;1,5"), "2.csv": day(2, second, row)}, target="load")
    assert table["load"].tolist() == [100 * number + hour % 7 + 0.5 for number in (1, 2) for hour in range(24)]
