"""Format 2's cleaning tells a fault from a change."""

from dataclasses import replace

import numpy as np
import pytest

from swarmcast.data.cleaning import Cleaning
from swarmcast.data.panel import Panel
from swarmcast.formats import FORMATS
from tests import made_up

RULES = FORMATS[2]
TRAINING_DAYS = 60


class Meter:
    """A hundred days of a grid, a home with a base load, or a workshop that has none."""

    def __init__(self, kind, resolution="1h", seed=0):
        self.table = made_up.table("2023-04-10", "2023-07-19", resolution, seed=seed)
        self.resolution, self.rng = resolution, np.random.default_rng(seed)
        time = self.table["time"]
        self.a_day = len(time) // 100
        self.day, self.hour = np.arange(len(time)) // self.a_day, (time.dt.hour + time.dt.minute / 60).to_numpy()
        self.load = {
            "grid": self.table["load"].to_numpy(copy=True),
            "home": 0.3 + self.rng.exponential(0.2, len(time)),
            "workshop": np.where(np.abs(self.hour - 12) < 5, self.rng.uniform(5, 9, len(time)), 0),
        }[kind]
        self.mean, self.sun = self.load.mean(), np.sin((self.hour - 6) / 12 * np.pi).clip(min=0)

    def days(self, first, count=100):
        return (self.day >= first) & (self.day < first + count)

    def panel(self):
        readings = made_up.readings(self.table.assign(load=self.load), self.resolution)
        return Panel.from_table(readings.table, readings.source.clock, [])

    def cleaned(self, steps=slice(None), settings=None):
        profiles = {"": RULES.profile(self.load[self.days(0, TRAINING_DAYS)])}
        return RULES.clean(self.panel().only(np.array([0]), steps), settings or Cleaning(), profiles)

    def untrusted(self):
        return self.cleaned().status[0] != 0

    def hours(self, flags):
        return flags.sum() * 24 / self.a_day


@pytest.mark.parametrize("resolution", ["15min", "1h"])
@pytest.mark.parametrize("first", [20, 70], ids=["in training", "later"])
@pytest.mark.parametrize(("kind", "unnoticed_hours"), [("grid", 0), ("home", 16), ("workshop", 16)])
def test_a_dead_meters_noise_is_untrusted_for_as_long_as_it_lasts(kind, unnoticed_hours, first, resolution):
    meter = Meter(kind, resolution)
    dead = meter.days(first, 25)
    meter.load[dead] = meter.rng.normal(0, 0.005 * meter.mean, dead.sum())
    untrusted = meter.untrusted()
    assert meter.hours(dead & ~untrusted) <= unnoticed_hours
    # A workshop's zeros look dead until work starts again.
    assert meter.hours(untrusted & meter.days(first + 25)) <= 8 * (kind == "workshop")


def test_a_meter_that_was_dead_before_a_request_begins_is_untrusted_all_through_it():
    meter = Meter("grid")
    meter.load[meter.days(62)] = meter.rng.normal(0, 1, meter.days(62).sum())
    assert meter.cleaned(slice(65 * 24, None)).status.all()


def test_a_tiny_load_is_trusted_once_it_has_kept_its_daily_shape_for_a_week():
    meter = Meter("grid")
    meter.load[meter.days(70)] /= 1000
    untrusted = meter.untrusted()
    assert untrusted[meter.days(70, 6)].all()
    assert not untrusted[meter.days(77)].any()


def test_a_plant_that_rests_at_zero_may_do_so_for_weeks():
    meter = Meter("workshop")
    meter.load[meter.days(70, 21)] = 0
    assert not meter.untrusted().any()


@pytest.mark.parametrize("resolution", ["15min", "1h"])
@pytest.mark.parametrize("first", [58, 70])
@pytest.mark.parametrize(("kind", "size", "doubted_hours"), [("home", 2, 0), ("home", 8, 0), ("grid", 2, 6)])
def test_the_zeros_of_new_solar_panels_are_trusted(kind, size, doubted_hours, first, resolution):
    meter = Meter(kind, resolution)
    meter.load = (meter.load - size * meter.mean * meter.sun * meter.days(first)).clip(min=0)
    assert meter.hours(meter.load == 0) > 100
    assert meter.hours(meter.untrusted()) <= doubted_hours


def test_a_grids_dropouts_are_never_taken_for_solar_panels():
    meter = Meter("grid")
    dropped = meter.days(65) & ((meter.hour == 12) | (meter.rng.random(len(meter.load)) < 0.02))
    meter.load[dropped] = 0
    np.testing.assert_array_equal(meter.untrusted(), dropped)


@pytest.mark.parametrize("resolution", ["15min", "1h"])
@pytest.mark.parametrize(("power", "every"), [(3.7, 1), (7.4, 3), (11, 6)])
def test_a_new_car_is_trusted_after_its_first_step_and_a_spike_is_not(power, every, resolution):
    meter = Meter("home", resolution)
    meter.load += power * (meter.days(66) & (meter.day % every == 0) & (meter.hour >= 22))
    spikes = [80 * meter.a_day + 5, 81 * meter.a_day + 5]
    meter.load[spikes] = 999
    untrusted = meter.untrusted()
    assert untrusted[spikes].all()
    assert untrusted.sum() <= 3


@pytest.mark.parametrize("factor", [0.2, 0.7, 4])
@pytest.mark.parametrize("kind", ["grid", "home"])
def test_a_lasting_change_of_level_is_soon_trusted(kind, factor):
    meter = Meter(kind)
    meter.load[meter.days(70)] *= factor
    assert meter.hours(meter.untrusted()) < 24


@pytest.mark.parametrize("resolution", ["15min", "1h"])
@pytest.mark.parametrize("first", [20, 70], ids=["in training", "later"])
@pytest.mark.parametrize("shuffled", [True, False], ids=["shuffled", "random"])
def test_garbage_inside_the_usual_range_is_untrusted(shuffled, first, resolution):
    meter = Meter("grid", resolution)
    week = meter.days(first, 7)
    real = meter.load[week]
    meter.load[week] = meter.rng.permutation(real) if shuffled else meter.rng.uniform(real.min(), real.max(), len(real))
    untrusted = meter.untrusted()
    assert untrusted[week].mean() > 0.85
    assert not untrusted[~meter.days(first, 9)].any()


def test_clouds_over_new_solar_panels_are_no_garbage():
    meter = Meter("grid", "15min")
    meter.load -= 600 * meter.sun * meter.days(70) * meter.rng.uniform(0.2, 1, len(meter.load))
    assert not meter.untrusted()[meter.days(72)].any()


def with_everything(kind, resolution, seed):
    meter = Meter(kind, resolution, seed)
    for start in meter.rng.integers(TRAINING_DAYS * meter.a_day, len(meter.load), 25):
        steps = slice(start, start + meter.rng.choice([1, 3, 10, 60]))
        load = meter.load[steps]
        noise, solar = meter.rng.normal(0, meter.mean / 500, len(load)), load - 3 * meter.mean * meter.sun[steps]
        faults = [np.nan, 0, noise, solar.clip(min=0), meter.rng.permutation(load), load + 9 * meter.mean, load[0]]
        meter.load[steps] = faults[meter.rng.integers(len(faults))]
    return meter


@pytest.mark.parametrize("resolution", ["30min", "1h", "2h"])
@pytest.mark.parametrize("kind", ["grid", "home", "workshop"])
def test_a_request_is_cleaned_as_the_whole_history_is_whatever_comes_before_or_after(kind, resolution):
    for seed in range(5):
        meter = with_everything(kind, resolution, seed)
        whole, part = meter.cleaned(), slice(68 * meter.a_day + seed, 95 * meter.a_day + seed)
        alone, settled = meter.cleaned(part), whole.clock.steps_in(RULES.cleaning_reach)
        np.testing.assert_array_equal(alone.status[:, settled:], whole.status[:, part][:, settled:])
        np.testing.assert_array_equal(alone.load[:, settled:], whole.load[:, part][:, settled:])


def test_without_outlier_jumps_every_reading_is_kept():
    meter = with_everything("grid", "1h", 0)
    kept = meter.cleaned(settings=Cleaning(outlier_jumps=None, stuck_hours=None))
    np.testing.assert_array_equal(kept.status, meter.panel().status)


@pytest.mark.parametrize("load", [np.nan, 0.0, 5.0])
@pytest.mark.parametrize("steps", [1, 30, 500])
def test_a_series_with_nothing_to_learn_from_is_still_cleaned(load, steps):
    panel = Meter("grid").panel().only(np.array([0]), slice(steps))
    panel = replace(panel, load=np.full((1, steps), load))
    assert RULES.clean(panel, Cleaning(), {"": RULES.profile(panel.load[0])}).load.shape == (1, steps)
