"""A forecaster's holidays depend on nothing but the version of `holidays`, and it warns when that changes them."""

import json
import shutil
from dataclasses import replace
from datetime import date

import holidays
import pytest

from swarmcast import Forecaster, ForecastWarning, calendars
from swarmcast.calendars import Calendar
from swarmcast.formats.v1.calendar_features import day_features
from swarmcast.manifest import Manifest
from swarmcast.stored import MANIFEST, read_forecaster, write_forecaster
from tests.forecasting.test_conditions import EFFECT, features
from tests.serving.requests import DAY

LANGUAGE_VARIABLES = ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG")


def forget_calendars():
    calendars._occasions.cache_clear()
    calendars._weekend.cache_clear()
    day_features.cache_clear()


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
def test_a_forecast_warns_of_a_calendar_that_differs_from_the_one_in_training(trained, upgrade, change, said):
    case, version = trained("plain"), holidays.__version__
    assert warnings_of(case) == ()
    upgrade(change)
    with pytest.warns(ForecastWarning, match=f"installed 99.0 .* install holidays=={version}") as raised:
        Forecaster.load(case.folder).predict(case.table, day=DAY)
    assert [said in str(each.message) for each in raised] == [True]


@pytest.mark.parametrize(
    "change",
    [lambda calendar: None, renaming("Labor Day", "May Day"), adding(date(2023, 6, 17))],
    ids=["nothing", "a name", "a later day"],
)
def test_a_version_that_leaves_the_inputs_alone_gets_no_warning(trained, upgrade, change):
    case = trained("plain")
    before = case.forecaster.predict(case.table, day=DAY)
    upgrade(change)
    after = Forecaster.load(case.folder).issue(case.table, day=DAY)
    assert after.warnings == ()
    assert after.table.equals(before)


def test_a_forecaster_without_a_record_opens_and_still_notices_a_lost_holiday(trained, upgrade, tmp_path):
    case = trained("plain")
    folder = shutil.copytree(case.folder, tmp_path / "forecaster")
    content = json.loads((folder / MANIFEST).read_bytes())
    del content["calendar_record"]
    (folder / MANIFEST).write_text(json.dumps(content))
    assert warnings_of(case, folder) == ()
    upgrade(removing(date(2022, 12, 26)))
    assert ["2022-12-26 was a holiday" in each for each in warnings_of(case, folder)] == [True]


def test_a_calendar_without_a_country_is_not_recorded(trained, tmp_path):
    manifest, networks = read_forecaster(trained("plain").folder)
    preparation = manifest.preparation.model_copy(update={"calendar": Calendar(), "holiday_effects": ()})
    prepared = replace(trained("plain").prepared, preparation=preparation)
    write_forecaster(tmp_path / "forecaster", Manifest.of(prepared, manifest.task, manifest.calibration), networks)
    assert "calendar_record" not in json.loads((tmp_path / "forecaster" / MANIFEST).read_bytes())
