"""Made-up readings in the layouts that operators and utilities use, over both clock changes of the year."""

import pandas as pd
import pytest

from swarmcast.errors import DataError
from tests.forecasting.reading.writing import assert_same, lines, truth, xlsx

NEW_YORK, BERLIN, LONDON = "America/New_York", "Europe/Berlin", "Europe/London"
CHANGES = {
    NEW_YORK: ("2023-03-11", "2023-11-04"),
    BERLIN: ("2023-03-25", "2023-10-28"),
    LONDON: ("2023-03-25", "2023-10-28"),
}
LAYOUTS = {}


def layout(zone, step="1h", **options):
    def register(write):
        LAYOUTS[write.__name__] = (write, zone, step, options)
        return write

    return register


def us(time):
    return f"{time.month}/{time.day}/{time.year} {int(f'{time:%I}')}:{time:%M:%S %p}"


def utc(time):
    return time.tz_convert("UTC")


def german(number):
    return f"{number:,.2f}".translate(str.maketrans(",.", ".,"))


def wall_end(row):
    return row.start.tz_localize(None) + (row.end - row.start)


@layout(NEW_YORK)
def utc_and_prevailing_columns(table):
    header = "datetime_beginning_utc,datetime_beginning_ept,zone,load_area,mw,is_verified"
    return lines(table, header, lambda row: f"{us(utc(row.start))},{us(row.start)},AE,AECO,{row.load},True")


@layout(NEW_YORK, "5min", keep="Name=WEST")
def a_zone_column_and_a_row_for_each_area(table):
    def rows(row):
        stamp = f'"{row.start:%m/%d/%Y %H:%M:%S}","{row.start:%Z}"'
        return f'{stamp},"CAPITL",61757,{row.load / 2}\n{stamp},"WEST",61752,{row.load}'

    return lines(table, '"Time Stamp","Time Zone","Name","PTID","Load"', rows)


@layout(NEW_YORK, timezone=NEW_YORK)
def shuffled_intervals_in_gmt(table):
    header = "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,LOAD_TYPE,OPR_DT,OPR_HR,OPR_INTERVAL,TAC_AREA_NAME,MW"
    form = "{0:%Y-%m-%dT%H:%M:%S}-00:00,{1:%Y-%m-%dT%H:%M:%S}-00:00,0,{2.start:%Y-%m-%d},{2.number},0,ISO,{2.load}"
    return lines(
        table.sample(frac=1, random_state=0), header, lambda row: form.format(utc(row.start), utc(row.end), row)
    )


@layout(NEW_YORK, timezone=NEW_YORK)
def record_types_and_hour_02x(table):
    header = '"C","Hourly Load"\n"C","Report generated 12/01/2023 10:00:00 EST"\n"H","Date","Hour Ending","Total Load"'
    form = '"D","{0.start:%m/%d/%Y}","{1:02}{2}",{0.load}'
    return lines(
        table,
        header + '\n"H","Date","HE","MWh"',
        lambda row: form.format(row, row.start.hour + 1, "X" * row.is_repeat),
        '"T","72 lines"',
    )


@layout(NEW_YORK, timezone=NEW_YORK)
def hour_25_in_the_place_of_the_repeated_hour(table):
    return lines(
        table,
        "Date,HE,MW",
        lambda row: f"{row.start:%Y-%m-%d},{25 if row.is_repeat else row.start.hour + 1},{row.load}",
    )


@layout(NEW_YORK, timezone=NEW_YORK, file_timezone="UTC-05:00", target="Ontario Demand")
def standard_time_all_year(table):
    def row(row):
        start = row.start.tz_convert("UTC-05:00")
        return f"{start:%Y-%m-%d},{start.hour + 1},{row.load + 9},{row.load:.0f}"

    title = "\\\\Hourly Demand Report,,,\n\\\\Created at 2024-01-31 07:30:13,,,\n\\\\For 2023,,,\n"
    return lines(table, title + "Date,Hour,Market Demand,Ontario Demand", row)


@layout(NEW_YORK, timezone=NEW_YORK, target="Demand (MW)")
def ends_in_utc_with_thousands_commas(table):
    header = "Authority,Data Date,Hour Number,Local Time at End of Hour,UTC Time at End of Hour,Demand (MW)"
    form = 'PJM,{0.start:%m/%d/%Y},{0.number},{1},{2},"{0.load:,.0f}"'
    return lines(table, header, lambda row: form.format(row, us(row.end), us(utc(row.end))))


@layout(NEW_YORK, timezone=NEW_YORK)
def hour_ending_with_a_mark_in_any_order(table):
    form = "{0.start:%m/%d/%Y} {1:02}:00{2},{0.load}"
    shuffled = table.sample(frac=1, random_state=1)
    return lines(
        shuffled, "Hour Ending,COAST", lambda row: form.format(row, row.start.hour + 1, " DST" * row.is_repeat)
    )


@layout(NEW_YORK, "15min", timezone=NEW_YORK)
def a_utilitys_download(table):
    def row(row):
        last_minute = wall_end(row) - pd.Timedelta(minutes=1)
        return f"Electric usage,{row.start:%Y-%m-%d,%H:%M},{last_minute:%H:%M},{row.load},kWh,$0.12,"

    details = '\nName,A CUSTOMER\nAddress,"1 MAIN ST, TOWN"\nAccount Number,1234567890\nService,Service 1\n\n'
    return lines(table, details + "TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST,NOTES", row)


@layout(NEW_YORK, timezone=NEW_YORK)
def green_button_xml(table):
    reading = (
        "<e:IntervalReading><e:timePeriod><e:duration>3600</e:duration><e:start>{:.0f}</e:start></e:timePeriod>"
        "<e:value>{:.0f}</e:value></e:IntervalReading>"
    )
    kind = "<e:ReadingType><e:powerOfTenMultiplier>-1</e:powerOfTenMultiplier><e:uom>72</e:uom></e:ReadingType>"
    header = f'<?xml version="1.0"?><feed xmlns:e="http://naesb.org/espi">{kind}'
    return lines(table, header, lambda row: reading.format(row.start.timestamp(), 10 * row.load), "</feed>")


@layout(NEW_YORK, "15min")
def a_building_trend_with_units_in_the_cells(table):
    return lines(
        table,
        "Timestamp,Trend Flags,Status,Value",
        lambda row: f"{row.start:%d-%b-%y %I:%M:%S %p %Z},{{ }},{{ok}},{row.load} kW",
    )


@layout(NEW_YORK, timezone=NEW_YORK)
def a_header_for_each_day_and_ranges(table):
    def row(row):
        header = f"\nData for period starting: {row.start:%Y-%m-%d}\nPeriod,Usage\n" * (row.number == 1)
        return f'{header}"{row.start:%Y-%m-%d %H:%M:%S} to {wall_end(row):%Y-%m-%d %H:%M:%S}","{row.load}"'

    return lines(table, "Energy Usage Information", row)


@layout(BERLIN, "15min")
def ranges_that_name_the_zone_only_at_the_change(table):
    def stamp(time, row):
        return f"{time:%d/%m/%Y %H:%M}" + f" ({time:%Z})" * (row.start.day_of_week == 6 and 1 <= row.start.hour <= 2)

    header = '"MTU (CET/CEST)","Area","Actual Total Load (MW)","Day-ahead Total Load Forecast (MW)"'
    return lines(
        table, header, lambda row: f'"{stamp(row.start, row)} - {stamp(row.end, row)}","BE","{row.load}","n/e"'
    )


@layout(BERLIN, "30min", timezone=BERLIN)
def latin_text_with_a_load_in_every_other_row(table):
    def rows(row):
        between, form = row.start + pd.Timedelta(minutes=15), "France\t{:%Y-%m-%d\t%H:%M}\t{}\t1\t"
        return form.format(row.start, f"{row.load:.0f}") + "\n" + form.format(between, "")

    header = "Périmètre\tDate\tHeures\tConsommation\tPrévision J-1"
    return lines(table, header, rows, "Les données sont publiées sans garantie, à titre indicatif.").encode("cp1252")


@layout(BERLIN, "15min")
def offsets_and_the_newest_first(table):
    header = "Datetime;Resolution code;Total Load;Most recent forecast"
    return lines(table[::-1], header, lambda row: f"{row.start.isoformat()};PT15M;{row.load};1.5")


@layout(BERLIN, "15min", timezone=BERLIN)
def a_workbook_with_notes_and_the_newest_first(table):
    rows = [[row.start.tz_localize(None), row.load, 1.5, "Italy"] for row in table[::-1].itertuples()]
    header = ["Date", "Total Load [MW]", "Forecast Total Load [MW]", "Bidding Zone"]
    return xlsx(
        Notes=[["About this file"], ["Version", 2]], Export=[header, *rows, [], ["Applied filters: Year is 2023"]]
    )


@layout(BERLIN, "10min", timezone=BERLIN, target="Real")
def hours_2a_and_2b(table):
    def row(row):
        is_doubled = row.start.month == 10 and row.start.day == 29 and row.start.hour == 2
        hour = f"2{'AB'[row.is_repeat]}" if is_doubled else f"{row.start:%H}"
        return f"{row.start:%Y-%m-%d} {hour}:{row.start:%M},{row.load},1"

    return lines(table, "Seguimiento de la demanda\n\nHora,Real,Prevista", row)


@layout(BERLIN, timezone=BERLIN)
def hours_counted_from_midnight(table):
    return lines(table, "Data;Ora;Fabbisogno", lambda row: f"{row.start:%Y%m%d};{row.number};{german(row.load)}")


@layout(BERLIN, "15min", timezone=BERLIN)
def a_date_and_a_range_of_the_clock(table):
    return lines(
        table,
        "Datum;Uhrzeit;Last\n;;[kW]",
        lambda row: f"{row.start:%d.%m.%Y;%H:%M}-{wall_end(row):%H:%M};{german(row.load)}",
        f"Summe;;{german(table['load'].sum())}",
    )


@layout(BERLIN, "15min", timezone=BERLIN, stamps="end")
def days_that_end_at_00_00(table):
    return lines(table, "Datum;Zeit;kW", lambda row: f"{row.start:%d.%m.%Y};{wall_end(row):%H:%M};{row.load:.0f}")


@layout(BERLIN, "15min", timezone=BERLIN)
def hours_and_minutes_with_a_dot_between(table):
    return lines(table, "Data;Ora;kW", lambda row: f"{row.start:%d/%m/%Y;%H.%M};{row.load:.0f}")


@layout(BERLIN)
def a_zone_as_windows_names_it(table):
    header = "Time zone;(UTC+01:00) Amsterdam, Berlin, Rome\nTime;kW"
    return lines(table, header, lambda row: f"{row.start:%Y-%m-%d %H:%M};{row.load}")


@layout(LONDON, "30min", timezone=LONDON)
def settlement_periods(table):
    header = "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND"
    return lines(table, header, lambda row: f"{row.start:%d-%b-%Y},{row.number},{row.load}".upper())


@layout(LONDON, "30min", timezone=LONDON)
def a_column_for_each_period(table):
    days = table.pivot_table(index=table["start"].dt.strftime("%d/%m/%Y"), columns="number", values="load")
    return days.reindex(columns=range(1, 51)).add_prefix("HH").rename_axis("Date").to_csv()


@layout(NEW_YORK, "15min", timezone=NEW_YORK)
def an_hour_and_its_quarter(table):
    header = "Delivery Date,Delivery Hour,Delivery Interval,Load"
    return lines(
        table, header, lambda row: f"{row.start:%m/%d/%Y},{row.start.hour + 1},{row.start.minute // 15 + 1},{row.load}"
    )


@layout(NEW_YORK, timezone=NEW_YORK)
def year_month_day_and_hour(table):
    return lines(table, "Year,Month,Day,Hour,MW", lambda row: f"{row.start:%Y,%m,%d,%H},{row.load}")


@layout(BERLIN)
def a_zone_named_above_the_table(table):
    header = "Exported,2023-12-01 10:00\nTime zone,Europe/Berlin\n\nTime,kW"
    return lines(table, header, lambda row: f"{row.start:%Y-%m-%d %H:%M},{row.load}")


@layout(NEW_YORK, timezone=NEW_YORK)
def a_column_that_flags_the_repeated_hour_and_the_newest_of_each_hour_first(table):
    ordered = table.assign(wall=table["start"].dt.tz_localize(None)).sort_values(
        ["wall", "end"], ascending=[True, False]
    )
    return lines(
        ordered,
        "OperDay,HourEnding,Load,DSTFlag",
        lambda row: f"{row.start:%m/%d/%Y},{row.start.hour + 1:02}:00,{row.load},{'NY'[row.is_repeat]}",
    )


@layout(BERLIN, timezone=BERLIN)
def a_column_that_flags_summer_time_and_the_winter_first(table):
    ordered = table.assign(is_summer=[bool(time.dst()) for time in table["start"]]).sort_values(
        "is_summer", kind="stable"
    )
    return lines(ordered, "time,kW,is_dst", lambda row: f"{row.start:%Y-%m-%d %H:%M},{row.load},{row.is_summer}")


@layout(BERLIN, timezone=BERLIN)
def hours_counted_from_midnight_as_clock_times(table):
    return lines(table, "fecha;hora;consumo_kWh", lambda row: f"{row.start:%Y/%m/%d};{row.number:02}:00;{row.load}")


@layout(BERLIN, timezone=BERLIN)
def hour_2a_after_hour_2(table):
    def row(row):
        is_first_pass = row.number == 3 and row.start.month == 10 and row.start.day == 29
        return f"{row.start:%Y%m%d};{'2A' if is_first_pass else row.start.hour + 1};{row.load}"

    return lines(table, "Data;Godz.;Zapotrzebowanie", row)


@layout(BERLIN, timezone=BERLIN)
def ranges_of_whole_hours(table):
    return lines(table, ";Hours;SE", lambda row: f"{row.start:%d-%m-%Y;%H}\xa0-\xa0{wall_end(row):%H};{row.load:.0f}")


@layout(BERLIN, timezone=BERLIN)
def from_and_to_in_norwegian(table):
    return lines(
        table, "Fra;Til;Forbruk", lambda row: f"{row.start:%d.%m.%Y %H:%M};{row.end:%d.%m.%Y %H:%M};{row.load}"
    )


@layout(BERLIN, timezone=BERLIN)
def a_time_converted_to_utc_beside_that_of_its_update(table):
    return lines(
        table,
        "Time (converted to UTC),MW,UpdateTime (UTC)",
        lambda row: f"{utc(row.start):%Y-%m-%d %H:%M},{row.load},{utc(row.end):%Y-%m-%d %H}:07",
    )


@layout(BERLIN, "30min", stamps="end", timezone=BERLIN)
def account_details_that_are_wider_than_the_readings(table):
    details = "Identifiant;Type;Date de debut;Date de fin;Grandeur;Unite\n123;Courbe;01/01/2023;31/12/2023;Energie;W\n"
    return lines(table, details + "Horodate;Valeur", lambda row: f"{row.end.isoformat()};{row.load:.0f}")


@layout(BERLIN, "30min", target="DEMAND", file_timezone="UTC", timezone=BERLIN)
def a_report_that_is_named_like_its_column_on_every_line(table):
    header = "C,WORLD,DAILY,OPERATOR,PUBLIC,2023/12/01,04:40:00\nI,DEMAND,ACTUAL,3,REGION,INTERVAL_DATETIME,DEMAND"
    return lines(table, header, lambda row: f"D,DEMAND,ACTUAL,3,X1,{utc(row.start):%Y/%m/%d %H:%M:%S},{row.load}")


@layout(NEW_YORK)
def a_zone_in_words_after_the_offset(table):
    def row(row):
        if row.number % 2:
            return f"{row.start.isoformat()} New_York,{row.load}kW"
        return f"{row.start:%a %b %d %Y %H:%M:%S GMT%z} (Eastern Time),{row.load}kW"

    return lines(table, "ts,v0", row)


@layout(NEW_YORK, timezone=NEW_YORK)
def am_and_pm_in_a_column_of_their_own(table):
    return lines(table, "Date,Time,AM/PM,kW", lambda row: f"{row.start:%Y-%m-%d,%I:%M,%p},{row.load}")


@layout(NEW_YORK, timezone=NEW_YORK)
def clock_times_on_a_programs_day_zero(table):
    return lines(table, "Date,Time,kW", lambda row: f"{row.start:%Y-%m-%d,1900-01-01 %H:%M:%S},{row.load}")


@layout(BERLIN, timezone=BERLIN, time=["Date", "Hour"])
def dates_as_their_midnight_in_utc(table):
    return lines(table, "Date,Hour,kW", lambda row: f"{utc(row.start.normalize()).isoformat()},{row.number},{row.load}")


@layout(BERLIN, timezone=BERLIN)
def a_zone_named_below_the_table(table):
    return lines(table, "Time,kW", lambda row: f"{utc(row.start):%Y-%m-%d %H:%M},{row.load}", "\nAll times are UTC")


@pytest.mark.parametrize("season", [0, 1], ids=["spring", "autumn"])
@pytest.mark.parametrize("name", LAYOUTS)
def test_every_interval_of_a_clock_change_is_read(read, name, season):
    write, zone, step, options = LAYOUTS[name]
    table = truth(CHANGES[zone][season], step=step, zone=zone)
    assert_same(read(write(table), **options), table)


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


@pytest.mark.parametrize(
    ("header", "zone"), [("EST", "UTC-05:00"), ("EST", NEW_YORK), ("CET", BERLIN), ("CET", "UTC+01:00")]
)
def test_the_rows_show_whether_a_named_zone_keeps_daylight_saving(read, header, zone):
    table = truth("2023-03-10", days=20, zone=zone)
    readings = read(lines(table, f"Time ({header}),MW", lambda row: f"{row.start:%Y-%m-%d %H:%M},{row.load}"))
    assert_same(readings.assign(time=readings["time"].dt.tz_convert(zone)), table)


@pytest.mark.parametrize("header", ["Time (UTC)", "utc_timestamp", "Date Time GMT+00:00"])
def test_a_zone_in_the_header_decides_and_the_option_only_sets_the_calendar(read, header):
    table = truth("2023-07-01", zone=LONDON)
    text = lines(table, f"{header},MW", lambda row: f"{utc(row.start):%Y-%m-%d %H:%M},{row.load}")
    assert_same(read(text, timezone=LONDON), table)


def test_cst_is_chinas_where_that_is_the_local_zone(read):
    table = truth("2023-07-01", zone="Asia/Shanghai")
    text = lines(table, "时间,负荷", lambda row: f"{row.start:%Y年%m月%d日 %H:%M} CST,{row.load}")
    assert_same(read(text.encode("gbk"), timezone="Asia/Shanghai"), table)


def test_taiwans_years_count_from_1912(read):
    table = truth("2023-07-01")
    text = lines(table, "日期,時間,負載(MW)", lambda row: f"112/{row.start:%m/%d,%H:%M},{row.load}")
    assert_same(read(text.encode("cp950")), table)
    with pytest.raises(DataError, match=r"line 2.*not a time"):
        read(text.replace("112/", "202/", 1))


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


def test_a_sensor_that_is_unavailable_has_no_reading(read):
    table = truth("2023-01-10")
    text = lines(table, "time,state", lambda row: f"{row.start},{'unavailable' if row.number == 5 else row.load}")
    assert_same(read(text), table[table["number"] != 5])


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


@pytest.mark.parametrize(
    ("edge", "options", "is_noted"), [("end", {}, 1), ("start", {}, 0), ("end", {"stamps": "start"}, 0)]
)
def test_times_that_span_whole_days_as_ends_do_get_a_note(read, edge, options, is_noted):
    text = lines(truth("2023-01-10", step="30min"), "SETTLEMENTDATE,MW", lambda row: f"{getattr(row, edge)},{row.load}")
    assert sum("--stamps end" in note for note in read(text, **options).attrs["notes"]) == is_noted


@pytest.mark.parametrize(
    ("header", "form", "message"),
    [
        ("Date,Hour,kW", "{0.start:%m%d%y},{0.number},{0.load}", "none of the columns.*--time"),
        ("Date,Hour,kW", "{0.start:%F},no. {0.number} of 24,{0.load}", "appears twice.*--time twice"),
    ],
)
def test_times_in_an_unknown_form_become_neither_serials_nor_series(read, header, form, message):
    with pytest.raises(DataError, match=message):
        read(lines(truth("2023-03-01"), header, form.format))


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


def test_whole_days_in_utc_do_not_look_like_ends_where_they_start_at_one(read):
    text = lines(truth("2023-01-10", zone="UTC"), "time,MW", lambda row: f"{row.start},{row.load}")
    assert read(text, timezone=BERLIN).attrs["notes"] == ()


@pytest.mark.parametrize("other", ["Charge ($)", "Water use (m3)", "Last value", "Pumping consumption (MW)"])
def test_a_word_for_load_that_may_mean_something_else_does_not_choose_the_column(read, other):
    text = lines(truth("2023-01-10"), f"time,Total (kWh),{other}", lambda row: f"{row.start},{row.load},{row.number}")
    with pytest.raises(DataError, match=r"the load could be in .*'Total \(kWh\)'.*--target"):
        read(text)


@pytest.mark.parametrize("is_swapped", [True, False])
def test_dates_that_a_spreadsheet_converted_only_up_to_the_12th_are_put_right(read, is_swapped):
    def cell(time):
        if time.day > 12:
            return f"{time:%d/%m/%Y %H:%M}"
        return time.replace(month=time.day, day=time.month) if is_swapped else time

    table = truth("2023-01-01", days=45)
    assert_same(read(xlsx(load=[["time", "kW"], *([cell(row.start), row.load] for row in table.itertuples())])), table)
