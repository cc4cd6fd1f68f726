"""The ways to list days in `calendar.special_days`."""

from datetime import date

import pandas as pd
import pytest

from swarmcast.calendars import Calendar
from swarmcast.errors import SettingsError
from swarmcast_pipelines.settings.loading import check_settings
from swarmcast_pipelines.stages.fingerprint import stage_fingerprint

DAYS = (date(2025, 8, 4), date(2025, 8, 5), date(2025, 8, 6))


def settings_with(days, folder=None):
    return check_settings({"calendar": {"special_days": days}}, "params.yaml", folder)


def by_kind(calendar):
    return {each.kind: each.days for each in calendar.named_days}


@pytest.mark.parametrize(
    "days",
    [
        ["2025-08-06", date(2025, 8, 4), "2025-08-05T00:00:00", "2025-08-04"],
        "2025-08-04..2025-08-06",
        ["2025-08-04 to 2025-08-06"],
        ["2025-08-04 - 2025-08-06"],
        ["2025-08-04/2025-08-06"],
        ["4.8.2025-6.8.2025"],
        [{"from": "2025-08-04", "to": date(2025, 8, 6)}],
        pd.date_range("2025-08-04", periods=3),
        pd.date_range("2025-08-04", periods=3).to_numpy(),
        pd.DataFrame({"start": ["2025-08-04"], "end": ["2025-08-06"]}),
    ],
)
def test_plain_days_are_holidays_and_are_stored_as_the_release_stored_them(days):
    calendar = settings_with(days).calendar
    assert calendar.model_dump(mode="json")["special_days"] == [str(day) for day in DAYS]
    assert calendar.is_holiday(pd.date_range("2025-08-03", periods=5)).tolist() == [False, True, True, True, False]


@pytest.mark.parametrize(
    "days",
    [
        {"shutdown": "2025-08-04..2025-08-06"},
        [{"shutdown": ["2025-08-04"]}, {"Shutdown ": ["2025-08-05", "2025-08-06"]}],
        [{"kind": "shutdown", "start": "2025-08-04", "end": "2025-08-06"}],
    ],
)
def test_days_of_a_kind_are_no_holidays(days):
    calendar = settings_with(days).calendar
    assert by_kind(calendar) == {"shutdown": DAYS}
    assert not calendar.is_holiday(pd.DatetimeIndex(DAYS)).any()
    assert Calendar.model_validate_json(calendar.model_dump_json()) == calendar


@pytest.mark.parametrize(
    "content",
    [
        b"start,end,kind\n2025-08-04,2025-08-05,Sch\xc3\xbcler\n\n2025-08-06,,Sch\xc3\xbcler\n2025-12-24,,\n",
        b"# Ours\r\nDate;End date;Type;Note\r\n04.08.2025;06.08.2025;Sch\xfcler;a, b\r\n24.12.2025;;;\r\n",
        "2025-08-04,2025-08-06,Schüler\n2025-12-24".encode("utf-16"),
    ],
)
def test_a_file_is_found_in_the_project_and_its_days_reach_the_fingerprint(tmp_path, content):
    (tmp_path / "days.csv").write_bytes(content)
    settings = settings_with("days.csv", tmp_path)
    assert (by_kind(settings.calendar), settings.calendar.plain_days) == ({"Schüler": DAYS}, (date(2025, 12, 24),))
    (tmp_path / "days.csv").write_text("2025-12-24")
    changed = settings_with("days.csv", tmp_path)
    assert stage_fingerprint("preprocess", settings) != stage_fingerprint("preprocess", changed)


def test_the_shorter_stretch_gives_a_day_its_kind():
    calendar = settings_with({"a": "2025-08-04..2025-08-06", "b": "2025-08-05"}).calendar
    assert by_kind(calendar) == {"a": (DAYS[0], DAYS[2]), "b": (DAYS[1],)}


@pytest.mark.parametrize(
    ("days", "message"),
    [
        (["2025-02-30"], "'2025-02-30' is not a day"),
        (["04/08/2025"], "'04/08/2025' is not a day"),
        (["2025-08-06..2025-08-04"], "ends before it starts"),
        (["2025-08-04..2052-08-06"], "longer than a year"),
        ([{"start": "2025-08-04", "ned": "2025-08-06"}], "'ned' is none of"),
        ([{"end": "2025-08-04"}], "either a day, or a start and an end"),
        ({"2025-08-04": "shutdown"}, "cannot name a kind"),
        ({"a": "2025-08-04", "b": "2025-08-04"}, "2025-08-04 is both 'a' and 'b'"),
        ("none.csv", "none.csv: No such file"),
        ("wrong.csv", "wrong.csv, line 3: 'tomorrow' is not a day"),
    ],
)
def test_a_mistake_is_named(tmp_path, days, message):
    (tmp_path / "wrong.csv").write_text("day\n2025-08-04\ntomorrow\n")
    with pytest.raises(SettingsError, match=f"params.yaml: calendar.special_days: .*{message}"):
        settings_with(days, tmp_path)


def test_a_stored_calendar_reads_no_file(tmp_path):
    (tmp_path / "days.csv").write_text("2025-08-04")
    with pytest.raises(ValueError, match="cannot be named here"):
        Calendar.model_validate({"special_days": [str(tmp_path / "days.csv")]})
