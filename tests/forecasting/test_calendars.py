"""A forecaster carries its own calendar. One of format 1 warns when a version of `holidays` changes its days."""

import json
import shutil
from dataclasses import replace
from datetime import date

import holidays
import numpy as np
import pytest

from swarmcast import Forecaster, ForecastWarning, calendars
from swarmcast.calendar_record import OwnCalendar
from swarmcast.calendars import Calendar
from swarmcast.formats import cut_windows
from swarmcast.formats.v1.calendar_features import day_features
from swarmcast.formats.v2 import calendar_features
from swarmcast.manifest import Manifest
from swarmcast.stored import MANIFEST
from swarmcast.tasks import Task
from tests import made_up
from tests.forecasting.test_conditions import EFFECT, features
from tests.serving.requests import DAY

LANGUAGE_VARIABLES = ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG")


def forget_calendars():
    calendars._occasions.cache_clear()
    calendars._weekend.cache_clear()
    day_features.cache_clear()
    calendar_features._by_record.cache_clear()


@pytest.fixture
def speak(monkeypatch):
    """Leaves one of the variables that choose a language set, or none."""

    def speak(**variables):
        for name in LANGUAGE_VARIABLES:
            monkeypatch.delenv(name, raising=False)
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        forget_calendars()

    yield speak
    forget_calendars()


@pytest.mark.parametrize(
    "variables", [{}, {"LANG": "C.UTF-8"}, *({name: "pl_PL"} for name in LANGUAGE_VARIABLES)], ids=str
)
def test_polands_two_days_of_christmas_have_their_own_effects_in_any_language(speak, variables):
    speak(**variables)
    effects = ((date(2023, 11, 1), 0.0), (date(2023, 12, 25), -1.2), (date(2023, 12, 26), -0.6))
    found = [features(day, Calendar(country="PL"), effects)[EFFECT] for day in ("2024-12-25", "2024-12-26")]
    # The two lie 0.6 and 0 under the mean of all, and the prior counts for half a year.
    assert found == pytest.approx([-0.6 / 1.5, 0], abs=1e-6)


@pytest.mark.parametrize("variables", [{}, {"LANG": "uk_UA.UTF-8"}], ids=str)
def test_every_country_keeps_the_names_that_an_english_shell_gives_it(speak, variables):
    countries = [names[1] for names in holidays.registry.COUNTRIES.values()]
    speak(LANG="en_US.UTF-8")
    in_english = {country: holidays.country_holidays(country, years=2024) for country in countries}
    speak(**variables)
    for country, names in in_english.items():
        found = {day: each.name for day, each in Calendar(country=country).occasions(2024).items() if each.is_off}
        assert found.keys() == names.keys()
        assert all(names[day].startswith(name) for day, name in found.items()), country


@pytest.fixture
def upgrade(monkeypatch):
    """Installs a later `holidays`, which applies a change to each calendar that it gives."""
    real = holidays.country_holidays

    def upgrade(change):
        def changed(*arguments, **keywords):
            calendar = real(*arguments, **keywords)
            calendar.expand = False
            change(calendar)
            return calendar

        monkeypatch.setattr(holidays, "country_holidays", changed)
        monkeypatch.setattr(holidays.version, "__version__", "99.0")
        forget_calendars()

    yield upgrade
    forget_calendars()


def adding(day, name="Grid Day", *, public=True):
    def change(calendar):
        if day.year in calendar.years and (public or calendar.categories != {"public"}):
            calendar[day] = name

    return change


def removing(day):
    return lambda calendar: dict.pop(calendar, day, None)


def renaming(old, new):
    return lambda calendar: dict.update(calendar, {day: new for day, name in calendar.items() if name == old})


@pytest.fixture
def format_1(trained, tmp_path):
    case = trained("plain")
    preparation = case.prepared.preparation.model_copy(update={"format_version": 1, "own_calendar": None})
    manifest = Manifest.of(
        replace(case.prepared, preparation=preparation), Task(), case.forecaster.manifest.calibration
    )
    Forecaster(manifest, case.forecaster.ensemble.members).save(tmp_path / "format-1")
    return case._replace(forecaster=Forecaster.load(tmp_path / "format-1"), folder=tmp_path / "format-1")


def warnings_of(case, folder=None):
    return Forecaster.load(folder or case.folder).issue(case.table, day=DAY).warnings


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (adding(date(2023, 6, 16)), "1 day (2023-06-16 was an ordinary day and is now the holiday 'Grid Day')"),
        (adding(date(2022, 11, 2), public=False), "2022-11-02 was an ordinary day and is now the observance"),
        (removing(date(2022, 10, 3)), "was the holiday 'German Unity Day' and is now an ordinary day"),
        (
            renaming("Easter Monday", "Good Friday"),
            "2023-04-10 was the holiday 'Easter Monday' and is now grouped with",
        ),
        (lambda calendar: setattr(calendar, "weekend", {4, 5}), "has another weekend"),
    ],
    ids=["new holiday", "new observance", "lost holiday", "merged names", "weekend"],
)
def test_another_calendar_leaves_format_2_alone_and_makes_format_1_warn(trained, format_1, upgrade, change, said):
    case, version = format_1, holidays.__version__
    assert warnings_of(case) == ()
    before = trained("plain").forecaster.predict(case.table, day=DAY)
    upgrade(change)
    after = Forecaster.load(trained("plain").folder).issue(case.table, day=DAY)
    assert after.warnings == ()
    assert after.table.equals(before)
    with pytest.warns(ForecastWarning, match=f"installed 99.0 .* install holidays=={version}") as raised:
        Forecaster.load(case.folder).predict(case.table, day=DAY)
    assert [said in str(each.message) for each in raised] == [True]


@pytest.mark.parametrize(
    "change",
    [lambda calendar: None, renaming("Labor Day", "May Day"), adding(date(2023, 6, 17))],
    ids=["nothing", "a name", "a later day"],
)
def test_a_version_that_leaves_the_inputs_alone_gets_no_warning(format_1, upgrade, change):
    case = format_1
    before = case.forecaster.predict(case.table, day=DAY)
    upgrade(change)
    after = Forecaster.load(case.folder).issue(case.table, day=DAY)
    assert after.warnings == ()
    assert after.table.equals(before)


def test_a_forecaster_without_a_record_opens_and_still_notices_a_lost_holiday(format_1, upgrade, tmp_path):
    case = format_1
    folder = shutil.copytree(case.folder, tmp_path / "forecaster")
    content = json.loads((folder / MANIFEST).read_bytes())
    del content["calendar_record"]
    (folder / MANIFEST).write_text(json.dumps(content))
    assert warnings_of(case, folder) == ()
    upgrade(removing(date(2022, 12, 26)))
    assert ["2022-12-26 was a holiday" in each for each in warnings_of(case, folder)] == [True]


def test_a_format_1_forecaster_is_saved_with_nothing_of_format_2s_calendar(format_1):
    text = (format_1.folder / MANIFEST).read_text()
    assert ["calendar_record" in text, "own_calendar" in text, "working_weekends" in text] == [True, False, False]


def in_china(prepared, last_year=2024):
    calendar = Calendar(country="CN")
    own = OwnCalendar.of(calendar, 2022, last_year)
    return prepared.preparation.model_copy(update={"calendar": calendar, "own_calendar": own, "holiday_effects": ()})


def own_features(day, preparation):
    day = np.datetime64(day)
    return calendar_features.day_features(np.array([day]), preparation)[(day - day.astype("datetime64[Y]")).astype(int)]


@pytest.fixture(scope="module")
def prepared():
    return made_up.prepared(made_up.table("2023-01-01", "2023-06-01"))


def test_beyond_its_recorded_years_a_forecaster_follows_the_installed_calendar(prepared, upgrade):
    days = ("2028-06-14", "2029-06-14")
    before = [own_features(day, prepared.preparation) for day in days]
    upgrade(lambda calendar: [adding(date.fromisoformat(day))(calendar) for day in days])
    after = [own_features(day, prepared.preparation) for day in days]
    assert [np.array_equal(*pair) for pair in zip(before, after, strict=True)] == [True, False]


@pytest.mark.parametrize("last_year", [2024, 2022], ids=["recorded", "beyond the record"])
@pytest.mark.parametrize(
    ("day", "weekday"), [("2024-02-04", 0), ("2024-05-11", 4), ("2023-10-08", 2), ("2024-05-12", 6), ("2024-05-18", 5)]
)
def test_a_working_weekend_looks_like_the_weekday_that_has_its_place(prepared, last_year, day, weekday):
    assert list(own_features(day, in_china(prepared, last_year))[:7]) == list(np.eye(7)[weekday])


def test_a_calendar_without_working_weekends_has_the_features_of_format_1(prepared):
    preparation, years = prepared.preparation, np.array(["2021", "2030"], dtype="datetime64[Y]")
    np.testing.assert_array_equal(
        calendar_features.day_features(years.astype("datetime64[D]"), preparation),
        day_features(*years, preparation.calendar, preparation.holiday_effects),
    )


@pytest.mark.parametrize("reads_past", [True, False])
@pytest.mark.parametrize(("version", "weekday"), [(1, 6), (2, 0)])
def test_only_format_2_tells_its_members_of_a_working_sunday(prepared, version, weekday, reads_past):
    preparation = in_china(prepared).model_copy(update={"format_version": version})
    windows = cut_windows(prepared.panel, preparation, Task(reads_past=reads_past))
    midnight = windows.slots.slot_of_step[prepared.panel.times.get_loc("2023-04-23 00:00")]
    future = windows.gather(np.array([[0, midnight]])).batch.future
    assert list(future[0, 12, windows.shape.day][:7]) == list(np.eye(7)[weekday])
