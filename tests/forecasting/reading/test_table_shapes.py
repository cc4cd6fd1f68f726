"""Tables that are turned on their side, or share their file with something else."""

import pytest

from tests.forecasting.reading.writing import assert_same, lines, truth


def test_a_japanese_file_with_the_time_of_its_update_on_top(read):
    table = truth("2023-01-01")
    text = lines(
        table,
        "2024/1/1 5:40 UPDATE\n\nDATE,TIME,実績(万kW)",
        lambda row: f"{row.start.year}/{row.start.month}/{row.start.day},{row.start.hour}:00,{row.load:.0f}",
    )
    assert_same(read(text.encode("cp932"), target="実績(万kW)"), table)
    assert_same(read(text.encode("cp932")), table)


@pytest.mark.parametrize(
    "label",
    [
        "{end}시",
        "HE{end:02}",
        "{end}",
        "{start}",
        "{start:02}:00",
        "{end:02}:00",
        "{start:02}:00 - {end:02}:00",
        "Hour {end}",
        "{end}:00 kWh Usage",
    ],
)
def test_a_row_for_each_day_and_a_column_for_each_hour(read, label):
    table = truth("2023-01-01")
    days = table.pivot_table(index=table["start"].dt.date, columns="number", values="load").rename_axis("날짜")
    days = days.rename(columns=lambda hour: label.format(start=hour - 1, end=hour)).assign(Total=days.sum(axis=1))
    assert_same(read(days.to_csv().encode("cp949")), table)


def test_a_row_for_each_hour_and_a_column_for_each_day(read):
    table = truth("2023-01-10", days=6)
    hours, days = (table["start"].dt.strftime(form) for form in ("%H:%M", "%d/%m/%Y"))
    assert_same(read(table.pivot_table(index=hours.rename("Time"), columns=days, values="load").to_csv()), table)


def test_a_row_for_each_sensor_and_a_column_for_each_time(read):
    table = truth("2023-01-10", zone="UTC")
    header = ",".join(["entity_id,unit", *(time.isoformat() for time in table["start"])])
    rows = [",".join([name, "kWh", *map(str, share * table["load"])]) for name, share in (("grid", 1), ("roof", 2))]
    readings = read("\n".join([header, *rows, ""]))
    assert_same(readings[readings["series"] == "roof"], table, scale=2)


def test_a_second_table_of_the_same_day_is_left_out_with_a_note(read):
    table, finer = truth("2023-01-10", days=2), truth("2023-01-10", days=2, step="5min", seed=1)

    def day(number):
        parts = {"実績(万kW)": table, "5分間隔値(万kW)": finer}
        return "\n".join(
            lines(
                rows[rows["start"].dt.day == number], f"DATE,TIME,{name}", lambda row: f"{row.start:%F,%R},{row.load}"
            )
            for name, rows in parts.items()
        )

    readings = read({"10.csv": day(10), "11.csv": day(11)})
    assert_same(readings, table)
    assert "10.csv, line 27: another table starts here" in readings.attrs["notes"][0]
