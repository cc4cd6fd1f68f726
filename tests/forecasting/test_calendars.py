"""A forecaster's holidays depend on nothing but the version of `holidays`."""

from datetime import date

import holidays
import numpy as np
import pytest

from swarmcast import calendars
from swarmcast.calendars import Calendar
from swarmcast.windows.days import day_features
from tests.forecasting.test_conditions import EFFECT, features

LANGUAGE_VARIABLES = ("LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG")


def forget_calendars():
    calendars._occasions.cache_clear()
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


@pytest.mark.parametrize("variable", LANGUAGE_VARIABLES)
def test_polands_two_days_of_christmas_share_their_effect_in_any_language(speak, variable):
    speak(**{variable: "en_US.UTF-8"})
    effects = ((date(2023, 11, 1), 0.0), (date(2023, 12, 25), -1.2), (date(2023, 12, 26), -0.6))
    found = [features(day, Calendar(country="PL"), effects)[EFFECT] for day in ("2024-12-25", "2024-12-26")]
    # The two lie 0.6 and 0 under the mean of all, and the prior counts for half a year.
    np.testing.assert_allclose(found, -0.6 / 2.5, rtol=1e-6)


def test_every_country_keeps_the_names_that_it_has_without_a_language(speak):
    countries = [names[1] for names in holidays.registry.COUNTRIES.values()]
    speak()
    untranslated = {country: holidays.country_holidays(country, years=2024) for country in countries}
    speak(LANG="en_US.UTF-8")
    for country, names in untranslated.items():
        found = {day: each.name for day, each in Calendar(country=country).occasions(2024).items() if each.is_off}
        assert found.keys() == names.keys()
        assert all(names[day].startswith(name) for day, name in found.items()), country
