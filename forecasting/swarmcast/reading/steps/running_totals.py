"""From a meter's running total to the energy of each step: the total at the step's edges, differenced."""

from collections import Counter

import numpy as np
import pandas as pd

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.clock import Clock, Duration
from swarmcast.errors import DataError
from swarmcast.reading.columns import names
from swarmcast.reading.stamps import as_moments
from swarmcast.reading.steps import regular, weather
from swarmcast.reading.steps.meter_faults import RepairedTotal, repair_total
from swarmcast.reading.steps.resampling import steps_holding
from swarmcast.reading.steps.rows import LENGTH, length_of, series_numbers, step_of
from swarmcast.reading.time_formats.fields import DAY, HOUR
from swarmcast.reading.times.lengths import USUAL_STEPS, are_as_before, commonest, tolerance
from swarmcast.zones import microseconds

RISES_THAT_SHOW_A_RUNNING_TOTAL = 24


def refuse_running_total(frame: pd.DataFrame, place: str, name: str) -> None:
    """Raises if the load looks like a meter's running total.

    Load falls about as often as it rises. A steady ramp, or growth from month to month, is not taken for a total.
    """
    is_read = frame["load"].notna().to_numpy()
    values = frame["load"].to_numpy()[is_read]
    rises = np.diff(values)
    rises[~are_as_before(series_numbers(frame)[is_read])] = 0
    is_gain, is_fall = rises > 0, rises < 0
    if not is_gain.any() or is_fall.sum() > 0.15 * is_gain.sum():
        return
    gains = rises[is_gain]
    is_reset = is_fall & (np.abs(values[1:]) < values[:-1] / 3)
    is_dip = is_fall & (rises > -0.05 * np.median(gains))
    moves = np.flatnonzero(rises)
    # Per unit of time, since a log that is written on each change rises by the same amount in every row.
    elapsed = np.maximum(np.diff(microseconds(frame["time"])[is_read][moves + 1]), 1)
    rates = (rises[moves][1:] / elapsed)[rises[moves][1:] > 0]
    is_uneven = (
        len(gains) >= RISES_THAT_SHOW_A_RUNNING_TOTAL and np.mean(np.abs(rates / np.median(rates) - 1) > 0.01) > 0.1
    )
    is_likely = names.RUNNING.found_in(name) or (is_uneven and frame[LENGTH].iloc[0] <= 7 * DAY)
    if is_likely and np.count_nonzero(is_fall & ~is_reset & ~is_dip) <= 0.02 * len(gains):
        raise DataError(
            f"{place}: {name!r} only ever rises{', but for resets' if is_reset.any() else ''}, like a meter's running "
            "total. Pass --quantity running-total to take its differences, or --quantity power or --quantity energy "
            "if it is the load itself."
        )


def step_of_log(frame: pd.DataFrame) -> Duration:
    """The resolution for a running total. A log with uneven times gets an hour, or more if it is read less often."""
    if _is_even(frame):
        return regular.common_step(frame)
    usual = np.median(np.diff(microseconds(frame["time"]))[np.diff(series_numbers(frame)) == 0])
    steps = [*map(step_of, USUAL_STEPS[USUAL_STEPS >= HOUR]), *map(Duration.parse, ("1w", "1mo", "3mo", "12mo"))]
    return next((step for step in steps if 1.25 * length_of(step) >= usual), steps[-1])


def energy_on_steps(
    frame: pd.DataFrame, is_end: Flags, clock: Clock, min_coverage: float, place: str
) -> tuple[pd.DataFrame, list[str]]:
    """`frame` is ordered by series and time, and `is_end` says which totals were read at the end of their row."""
    is_even, starts, totals = _is_even(frame), microseconds(frame["time"]), frame["load"].to_numpy()
    if is_even and frame[LENGTH].min() > length_of(clock.resolution):
        raise regular.cannot_split_error(frame[LENGTH].min(), clock, place)
    edges, moments = _edges(frame, clock, is_even), np.where(is_end, regular.ends_of_rows(frame, clock), starts)
    findings: Counter[str] = Counter()
    positions, loads = [], []
    first_rows = np.flatnonzero(np.diff(series_numbers(frame), prepend=-1))
    for rows in np.split(np.arange(len(frame)), first_rows[1:]):
        first, last = np.searchsorted(edges, starts[rows[[0, -1]]], "right") - 1
        read = rows[np.isfinite(totals[rows])]
        times, once = np.unique(moments[read], return_index=True)
        load = np.full(last + 1 - first, np.nan)
        if len(times) > 1:
            is_on_change = _is_written_on_change(times, totals[read[once]], is_even)
            log = repair_total(times, totals[read[once]], clock.timezone, is_on_change=is_on_change)
            own = edges[first : last + 2]
            is_known = _is_known_at(own, log, min_coverage, is_even=is_even, is_on_change=is_on_change)
            has_both_edges = is_known[:-1] & is_known[1:]
            load = np.where(has_both_edges, _differences(own, log, min_coverage), np.nan)
            findings += log.findings
            findings["Steps in which the total dips, and which are missing: {:,}."] += _mask_dips(load, log)
            findings["Steps that are missing because no reading is near an edge: {:,}."] += int((~has_both_edges).sum())
        positions.append(np.arange(first, last + 1))
        loads.append(load)

    steps = pd.DataFrame({"time": as_moments(edges[np.concatenate(positions)]), "load": np.concatenate(loads)})
    steps[LENGTH] = length_of(clock.resolution)
    if "series" in frame:
        steps["series"] = frame["series"].array[np.repeat(first_rows, list(map(len, loads)))]
    notes = ["The load is the difference of a running total."]
    if not is_even:
        notes.append(f"Its times are uneven, so the total is interpolated at the edges of steps of {clock.resolution}.")
    notes += [sentence.format(count) for sentence, count in (+findings).items()]
    return weather.joined(steps, frame.drop(columns="load"), clock, by_series="series" in frame), notes


def _is_even(frame: pd.DataFrame) -> bool:
    """Whether the rows of every series mostly follow each other as intervals do, and are whole intervals apart."""
    series = series_numbers(frame)
    is_same_series = np.diff(series) == 0
    gaps, lengths = np.diff(microseconds(frame["time"]))[is_same_series], frame[LENGTH].to_numpy()[:-1][is_same_series]
    off_by = np.abs((gaps + lengths // 2) % lengths - lengths // 2)
    is_whole = (lengths >= DAY) | ((off_by <= tolerance(lengths)) & (2 * gaps > lengths))
    shares = pd.DataFrame({"whole": is_whole, "next": gaps < 1.5 * lengths}).groupby(series[1:][is_same_series]).mean()
    return bool((shares["whole"] >= 0.9).all() and (shares["next"] >= 0.5).all())


def _edges(frame: pd.DataFrame, clock: Clock, is_even: bool) -> Integers:
    """The edges of all steps that hold a row.

    Rows that are steps already keep their place, as weeks from Thursday do.
    """
    starts, step = microseconds(frame["time"]), length_of(clock.resolution)
    first = steps_holding(as_moments(starts.min(keepdims=True)), clock)[0][0]
    if is_even and (frame[LENGTH] == step).all():
        phase = commonest(starts % step)
        off_the_clock = abs((phase - first + step // 2) % step - step // 2)
        if not clock.within_day:
            first = starts.min()
        elif np.mean(starts % step == phase) > 0.9 and off_the_clock > tolerance(step):
            first = starts.min() - (starts.min() - phase) % step
    return microseconds(clock.grid(as_moments(np.array([first]))[0], 0, int(starts.max() - first) // step + 3))


def _is_written_on_change(times: Integers, totals: Floats, is_even: bool) -> bool:
    """Whether the log has a row only when the total changes: no value repeats, and long gaps hold no more energy."""
    gaps, rises = np.diff(times), np.diff(totals)
    is_long = (gaps > (4 if is_even else 1.5) * np.median(gaps)) & (rises > 0)
    if is_long.sum() < 2 or np.mean(rises == 0) > 0.05:
        return False
    return bool(np.median(rises[is_long]) <= 1.25 * np.median(rises[rises > 0]))


def _is_known_at(
    edges: Integers, log: RepairedTotal, min_coverage: float, *, is_even: bool, is_on_change: bool
) -> Flags:
    """An edge is known if a reading is near it, or if the gap around it is short or holds next to no energy."""
    step, gaps, energy = np.median(np.diff(edges)), np.diff(log.times), np.abs(log.energy)
    longest = max(step / 3, 1.5 * min(np.median(gaps), step)) if is_even else 1.5 * step
    little = 0.02 * step * np.nansum(energy) / gaps.sum()
    # A log may be written on change in part only, as Home Assistant's is in its last ten days.
    ticks = energy[(energy > 0) & (is_on_change | ((not is_even) & (gaps < step / 4)))]
    if len(ticks):
        little = max(little, 1.5 * np.quantile(ticks, 0.9))
    if not is_even and (energy > 0).any():
        little = max(little, 1.5 * energy[energy > 0].min())
    # An interval of unknown energy does not make an edge unknown: it lowers the step's coverage instead.
    is_bridged = (gaps <= longest) | ~(energy > little)
    around = np.searchsorted(log.times, edges).clip(1, len(gaps)) - 1
    distance = np.minimum(edges - log.times[around], log.times[around + 1] - edges)
    return np.asarray(is_bridged[around] | (distance <= (1 - min_coverage) * step))


def _differences(edges: Integers, log: RepairedTotal, min_coverage: float) -> Floats:
    """Each step's energy, scaled up for the little time in it that the total does not cover, as any sum is."""
    known_time = np.where(np.isnan(log.energy), 0, np.diff(log.times))
    energy, covered = (
        np.diff(np.interp(edges - edges[0], log.times - edges[0], np.r_[0, np.cumsum(each)]))
        for each in (np.nan_to_num(log.energy), known_time)
    )
    coverage = (covered / np.diff(edges)).round(4)
    return np.where(coverage >= min_coverage, energy / np.maximum(coverage, min_coverage), np.nan).round(9)


def _mask_dips(load: Floats, log: RepairedTotal) -> int:
    is_dip = (load < 0) & (not log.runs_backwards)
    load[is_dip] = np.nan
    return int(is_dip.sum())
