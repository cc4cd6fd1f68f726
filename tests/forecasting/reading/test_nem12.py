import pytest

from swarmcast.errors import DataError
from tests.forecasting.reading.writing import assert_same, truth

TABLE = truth("2023-09-30", step="30min", zone="UTC+10:00")


def channel(table=TABLE, meter="6001234567", suffix="E1", minutes=30, scale=1):
    days = table.groupby(table["start"].dt.strftime("%Y%m%d"))["load"]
    records = [f"300,{day},{','.join(map(str, scale * load))},A,,,20231201120000," for day, load in days]
    return [f"200,{meter},E1B1,1,{suffix},N1,01009,kWh,{minutes},", *records]


def nem12(records):
    return "\r\n".join(["100,NEM12,202312011200,FROM,TO", *records, "900", ""])


@pytest.mark.parametrize("text", [nem12(channel()), "\n".join(channel())], ids=["whole", "without its first record"])
def test_times_are_market_time_even_where_the_local_clocks_change(read, text):
    assert_same(read(text), TABLE)
    local = read(text, timezone="Australia/Sydney")
    assert_same(local.assign(time=local["time"].dt.tz_convert("UTC+10:00")), TABLE)


def test_each_channel_is_a_series(read):
    one_meter = [*channel(), *channel(suffix="B1", scale=2)]
    assert set(read(nem12(one_meter))["series"]) == {"E1", "B1"}
    assert_same(read(nem12(one_meter), keep="suffix=B1"), TABLE, scale=2)
    two_meters = read(nem12([*one_meter, *channel(meter="6007654321", scale=3)]))
    assert_same(two_meters[two_meters["series"] == "6007654321 E1"], TABLE, scale=3)


def test_a_meter_that_goes_over_to_five_minutes_is_summed(read):
    finer = truth("2023-10-03", step="5min", zone="UTC+10:00")
    readings = read(nem12([*channel(), *channel(finer, minutes=5)]))
    assert list(readings["load"]) == [*TABLE["load"], *finer["load"].to_numpy().reshape(-1, 6).sum(axis=1)]


def test_intervals_that_are_flagged_as_having_no_data_are_missing(read):
    details, first, second, third = channel()
    records = [
        details,
        first.replace(",A,", ",V,"),
        "400,1,46,A,,",
        "400,47,48,N,,",
        second.replace(",A,", ",N,"),
        third,
    ]
    assert_same(read(nem12(records)), TABLE.drop(range(46, 96)))


@pytest.mark.parametrize(
    "records", [channel(minutes=15), channel(minutes=60), channel(minutes=0), [channel()[0], channel()[1][:90]]]
)
def test_a_day_with_the_wrong_number_of_values_is_refused(read, records):
    with pytest.raises(DataError, match="line 3: the NEM12 record is damaged"):
        read(nem12(records))
