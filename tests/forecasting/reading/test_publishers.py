"""Made-up readings in the layouts that operators and utilities use, over both clock changes of the year."""

import pandas as pd
import pytest

from tests.forecasting.reading.writing import BERLIN, LONDON, NEW_YORK, assert_same, lines, truth, utc, xlsx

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
