"""A project on a partitioned data set: its sample, and the forecast of every meter."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from typer import BadParameter, Typer
from typer.testing import CliRunner

import swarmcast
from swarmcast import Forecaster, SwarmcastError
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.reader import read_readings
from swarmcast_pipelines.cli.predict import predict
from swarmcast_pipelines.operations import following
from swarmcast_pipelines.operations.daily import morning
from swarmcast_pipelines.operations.portfolios import refresh_sample
from swarmcast_pipelines.portfolio import chunks, predicting
from swarmcast_pipelines.portfolio.dataset import DataSet, Period
from swarmcast_pipelines.portfolio.places import Place
from swarmcast_pipelines.portfolio.sampling import SampleRecord
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.workers.tasks import Tasks
from swarmcast_serving.folder import publish
from tests.portfolios import (
    DAY,
    END,
    NAMES,
    ZONE,
    contents,
    copy_of,
    init,
    readings,
    weather,
    write_by_area,
    write_by_week,
)
from tests.serving.requests import VERSION

HOUR = pd.Timedelta(hours=1)


def run(project, *arguments):
    app = Typer()
    app.command()(predict)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(project.root)
        patch.setattr(following, "publish_champion", lambda _: VERSION)
        return CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False, standalone_mode=False).output


@pytest.fixture
def project(portfolio, tmp_path):
    return copy_of(portfolio, tmp_path)


@pytest.fixture(scope="module")
def usual(portfolio, tmp_path_factory):
    """The folder of an undisturbed run."""
    project = copy_of(portfolio, tmp_path_factory.mktemp("usual"))
    printed = run(project)
    assert f"Forecast for {DAY} of 40 meters and 5 groups" in printed
    assert "Warning" not in printed
    return project.forecasts / DAY


def sampled(project):
    return SampleRecord.read_json(project.sample_record).sampled


def unsampled(project):
    return [name for name in NAMES if name not in sampled(project)]


def sample_of(project):
    return read_readings(project.sample, project.settings.data).local_table()


def by_series(table, column):
    return table.pivot(index="time", columns="series", values=column)


def assert_adds_up(forecasts):
    meters, means = forecasts[forecasts["area"].notna()], by_series(forecasts, "mean")
    np.testing.assert_allclose(meters.groupby("time")["mean"].sum(), means["(total)"], rtol=1e-12)
    for column in ("area", "tariff"):
        for value, own in meters.groupby(column):
            np.testing.assert_allclose(own.groupby("time")["mean"].sum(), means[f"{column}={value}"], rtol=1e-12)


def test_the_sample_has_every_stratum_and_with_the_others_adds_up_to_the_portfolio(project):
    strata = SampleRecord.read_json(project.sample_record).strata
    assert (sum(each.meters for each in strata), len(sampled(project))) == (40, 8)
    assert all(each.sampled for each in strata if each.load_from >= 1)
    sample, whole = sample_of(project), readings()
    assert {*sample["series"]} - {*sampled(project)} == {
        f"(others: area={area}, tariff={tariff})" for area in ("north", "south/west") for tariff in (1, 2)
    }
    expected = whole.groupby(["area", whole["ended"] - HOUR])["kwh"].sum()
    np.testing.assert_allclose(sample.groupby(["area", "time"])["load"].sum(), expected, atol=1e-9)
    assert sample["time"].max() == END - HOUR


def test_the_sample_is_the_same_however_the_files_are_partitioned_and_ordered(project, tmp_path):
    said = []
    other = init(tmp_path / "other", write_by_area(readings()[::-1], tmp_path / "by-area"), say=said.append)
    assert "The sample has 8 of 40 meters" in said[-1]
    pd.testing.assert_frame_equal(sample_of(other), sample_of(project))


def test_a_refresh_keeps_the_meters_and_estimates_a_few_missing_readings_but_not_many(project, tmp_path):
    whole, older = readings(), min(project.sample.glob("*.parquet"))
    before, kept = by_series(sample_of(project), "load"), older.read_bytes()
    later = whole[whole["ended"] > END - 24 * HOUR].assign(ended=lambda rows: rows["ended"] + 24 * HOUR)
    cell = later[later["meter"].isin(unsampled(project)) & (later["area"] == "north") & (later["tariff"] == 1)]
    small = cell.groupby("meter")["kwh"].mean().idxmin()
    few = cell.index[(cell["ended"] == END + 20 * HOUR) & (cell["meter"] == small)]
    many = cell.index[(cell["ended"] == END + 22 * HOUR) & (cell["meter"] != small)]
    data = write_by_week(pd.concat([whole, later.drop([*few, *many])]), tmp_path / "meters")
    project.params.write_text(project.params.read_text().replace(project.settings.dataset.path, str(data)))
    refresh_sample(Project(project.root), print)
    after = by_series(sample_of(project), "load")
    pd.testing.assert_frame_equal(after[: len(before)], before)
    expected = before[-24:].set_axis(after.index[-24:])
    expected.loc[END + 21 * HOUR, "(others: area=north, tariff=1)"] = np.nan
    pd.testing.assert_frame_equal(after[len(before) :], expected)
    assert older.read_bytes() == kept

    project.params.write_text(project.params.read_text().replace("sample: 8", "sample: 9"))
    with pytest.raises(SwarmcastError, match=r"`sample` has changed.*--redraw"):
        refresh_sample(Project(project.root), print)


def test_options_mean_what_they_mean_for_a_file_and_a_meter_with_many_gaps_is_not_drawn(tmp_path):
    times = pd.date_range("2023-03-06", "2023-03-24", freq="30min")
    table = pd.concat(
        pd.DataFrame({"id": number, "kind": kind, "date": times.strftime("%F"), "clock": times.strftime("%H:%M")})
        .assign(register=np.random.default_rng(number).random(len(times)).cumsum().round(3))
        .drop(range(100, 500) if number == 3 else [])
        for number, kind in enumerate(["shop", "home", "home", "home"])
    )
    table.to_parquet(tmp_path / "meters", partition_cols=["id"], index=False)
    options = {"target": "register", "time": ["date", "clock"], "series": "id", "keep": ["kind=home"]}
    options |= {"timezone": ZONE, "file_timezone": "UTC", "quantity": "running-total", "resolution": "1h"}
    changes = {f"data.{name}": value for name, value in options.items()} | {"data.group": [], "data.stamps": None}
    project = init(tmp_path / "project", tmp_path / "meters", changes)
    expected = swarmcast.read(table[table["id"] < 3], **options)[["time", "series", "load"]].dropna(ignore_index=True)
    pd.testing.assert_frame_equal(sample_of(project).dropna(ignore_index=True), expected)


def test_without_a_sample_a_folder_is_read_whole_unless_its_meters_are_partition_keys(tmp_path):
    table = readings().query("meter < 'm02'")
    (tmp_path / "plain").mkdir()
    table.to_parquet(tmp_path / "plain/all.parquet")
    write_by_week(table.query("meter == 'm00'")[["ended", "kwh"]], tmp_path / "single")
    write_by_week(table, tmp_path / "weeks")
    table[["meter", "ended", "kwh"]].to_parquet(tmp_path / "keys", partition_cols=["meter"])
    for name in ("plain", "single", "weeks", "keys"):
        unasked, said = {"data.group": [], "dataset.sample": None}, []
        project = init(tmp_path / f"{name}-project", tmp_path / name, unasked, say=said.append)
        assert (project.settings.dataset.path is None) == (name != "keys")
        assert ("pass --sample N" in "".join(said)) == (name == "weeks")


def test_every_meter_gets_the_forecast_that_it_would_get_alone_and_the_means_add_up(project, usual):
    forecasts, whole = pd.read_parquet(usual), readings()
    assert {*forecasts["series"]} == {*NAMES, "(total)", "area=north", "area=south/west", "tariff=1", "tariff=2"}
    assert forecasts["fallback"].isna().all()
    assert_adds_up(forecasts)
    assert len(list(usual.glob("meters-*"))) > 2

    forecaster, name = Forecaster.load(project.served / VERSION.subfolder), unsampled(project)[0]
    history = whole.assign(time=whole["ended"] - HOUR).rename(columns={"meter": "series", "kwh": "load"})
    history = history.merge(weather())[["time", "series", "load", "temperature"]]
    alone = forecaster.issue(history[history["series"] == name], weather(), day=DAY, new_series=True, groups=False)
    own = forecasts[forecasts["series"] == name]
    np.testing.assert_allclose(own[["load", "q10", "q90"]], alone.table[["load", "q10", "q90"]], rtol=1e-5)
    of_sample = forecaster.predict(sample_of(project).merge(weather()), weather(), day=DAY)
    for column in ("mean", "q10", "q90"):
        expected = by_series(of_sample, column)["(total)"]
        np.testing.assert_allclose(by_series(forecasts, column)["(total)"], expected, rtol=1e-5)


def test_a_bad_meter_gets_a_fallback_and_a_line_and_changes_no_other(project, usual, tmp_path):
    table = readings()
    garbage, twice, short, stale, empty, shifted, huge, stray, *_ = unsampled(project)
    of, age, known = table["meter"].eq, END - table["ended"], sampled(project)[0]
    table.loc[of(empty), "kwh"] = np.nan
    table.loc[of(shifted), "ended"] += pd.Timedelta(minutes=20) * (table.index[of(shifted)] % 3)
    table.loc[of(huge) & (age == 30 * HOUR), "kwh"] = 1e35
    again = table[(of(twice) | of(known)) & (age == 50 * HOUR)].assign(kwh=9.0)
    new = table[of(garbage) & (age < 5 * HOUR)].assign(meter="=new", area="east")
    far = table[of(stray)][:30].assign(ended=lambda rows: rows["ended"] + pd.Timedelta(days=5000))
    table.loc[of(stray) & (age == 60 * HOUR), "ended"] = pd.NaT
    table = table[~(of(short) & (age > 100 * HOUR)) & ~(of(stale) & (age < 240 * HOUR))]
    data = write_by_week(pd.concat([table, again, new, far]), tmp_path / "meters")
    last = pd.read_parquet(file := data / "week=2023-14/part-0.parquet").astype({"kwh": "str"})
    last.assign(kwh=last["kwh"].mask((last["meter"] == garbage) & (last["ended"] == END), "#REF!")).to_parquet(file)

    printed = run(project, data, "--output", tmp_path / "out")
    rejects = pd.read_csv(tmp_path / "out/_rejects.csv", index_col="series")
    assert rejects["instead"].drop(shifted, errors="ignore").to_dict() == {
        **dict.fromkeys((garbage, twice, known, huge, stray), "usual_forecast"),
        **dict.fromkeys((short, stale), "load_repeated"),
        empty: "zero",
        "'=new": "own_level",
    }
    assert rejects.loc[garbage, "reason"] == "'#REF!' is not a number."
    assert "twice" in rejects.loc[twice, "reason"]
    assert "take the sum of the meters' own forecasts" in printed
    assert "1 of the meters have no usable readings" in printed
    forecasts = pd.read_parquet(tmp_path / "out")
    assert len(forecasts) == 24 * (41 + 6)
    assert np.isfinite(forecasts[["load", "q10", "q90", "mean"]]).all(axis=None)
    assert_adds_up(forecasts)
    sound = [name for name in NAMES if name not in (*rejects.index, shifted)]
    for column in ("load", "q90"):
        before, after = (by_series(each, column)[sound] for each in (pd.read_parquet(usual), forecasts))
        np.testing.assert_allclose(after, before, rtol=1e-5, atol=1e-6)


def test_any_project_forecasts_a_data_set_and_its_total_from_covariates_in_its_columns(trained, tmp_path):
    project, (table, _, forecaster, folder) = Project(tmp_path), trained("meters")
    project.params.write_text("seed: 0")
    project.pipeline.touch()
    publish(project.served, VERSION, folder)
    table = table[table["time"].between("2023-09-01", "2023-11-09 23:00")]
    table = pd.concat([table, table.assign(series=table["series"] + " 2", load=2 * table["load"])])
    table = table.assign(load=table["load"].where(table["time"] < "2023-11-09"), time=table["time"].astype("str"))
    table.to_parquet(tmp_path / "meters", partition_cols=["series"], index=False)
    options = ("--target=load", "--time=time", "--series=series", "--workers=1")
    assert "2023-11-09 of 4 meters and their total" in run(project, "meters", *options, "--total", "--output=out")
    forecasts = pd.read_parquet(tmp_path / "out")
    expected = forecaster.issue(table, table, day="2023-11-09", new_series=True).table
    medians, means = by_series(forecasts, "load"), by_series(forecasts, "mean")
    np.testing.assert_allclose(medians.drop(columns="(total)"), by_series(expected, "load"), rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(means.pop("(total)"), means.sum(axis=1), rtol=1e-12)


def test_a_rerun_repeats_only_what_is_missing_and_a_partial_output_has_no_summary(project, usual, monkeypatch):
    folder, forecast, numbers = project.forecasts / DAY, predicting._Job.forecast, []

    def failing_once(job, numbered):
        numbers.append(numbered[0])
        if len(numbers) == 3:
            raise SwarmcastError("lost")
        forecast(job, numbered)

    monkeypatch.setattr(predicting._Job, "forecast", failing_once)
    with pytest.raises(SwarmcastError, match="lost"):
        run(project)
    assert not (folder / "_summary.json").exists()
    count = len(list(usual.glob("meters-*")))
    assert f"2 of {count} chunks are forecast already" in run(project)
    assert "complete already" in run(project)
    (folder / "meters-00001.parquet").unlink()
    run(project)
    assert numbers == [0, 1, 2, *range(2, count), 1]
    assert contents(folder) == contents(usual)


@pytest.mark.parametrize("change", ["readings", "weather", "champion", "issue time"])
def test_no_chunk_is_used_again_after_a_change(project, tmp_path, monkeypatch, change):
    data = shutil.copytree(project.settings.dataset.path, tmp_path / "meters")

    def stop(*_):
        raise SwarmcastError("stopped")

    def work_of_a_run(issued_at=f"{DAY}T00:00"):
        with pytest.raises(SwarmcastError, match="stopped"):
            run(project, data, "--issued-at", issued_at)
        (work,) = (project.forecasts / DAY / "_work").iterdir()
        return work

    monkeypatch.setattr(predicting.Prediction, "_forecast_chunks", stop)
    before = work_of_a_run()
    if change == "readings":
        pd.read_parquet(file := data / "week=2023-13/part-0.parquet").eval("kwh = -kwh").to_parquet(file)
    elif change == "weather":
        pd.read_csv(file := project.raw / "weather/weather.csv").eval("temperature = 1").to_csv(file, index=False)
    elif change == "champion":
        Forecaster.load(folder := project.served / VERSION.subfolder).with_unit("Wh").save(folder)
    assert work_of_a_run(*["2023-04-03T23:00"] * (change == "issue time")) != before


def test_what_cannot_be_forecast_is_refused_with_its_place(project, tmp_path):
    data = shutil.copytree(project.settings.dataset.path, tmp_path / "meters")
    with pytest.raises(SwarmcastError, match="no usable readings from 2029"):
        run(project, "--issued-at", "2030-01-01T00:00")
    with pytest.raises(SwarmcastError, match="no part of a forecast"):
        run(project, "--output", data)
    with pytest.raises(SwarmcastError, match="a part of the data set"):
        run(project, data, "--output", data / "forecasts")
    with pytest.raises(BadParameter, match="swarmcast predict data/raw"):
        run(project, "--output", "tomorrow.xlsx")
    (data / "week=2023-12/part-1.parquet").write_bytes(b"PAR1 cut short")
    with pytest.raises(SwarmcastError, match=r"week=2023-12/part-1\.parquet cannot be read as Parquet"):
        run(project, data)


@pytest.mark.parametrize(("parts", "rows", "count"), [(2, 900, 6), (4, 1500, 4), (4, 2500, 2)])
def test_chunks_hold_whole_meters_and_like_shares_of_the_rows(project, tmp_path, monkeypatch, parts, rows, count):
    monkeypatch.setattr(chunks, "PARTS", parts)
    dataset = DataSet(
        Place.of(project.settings.dataset.path), ReadingOptions(target="kwh", time="ended", series="meter")
    )
    period = Period.around(END - 72 * HOUR, END)
    assert len(period.among(dataset.pieces())) == 2
    split = chunks.Splitter(dataset, period, Place.of(tmp_path / "rows"), rows).split(dataset.pieces(), Tasks(1))
    counts = pd.concat(chunk.rows()["meter"].value_counts() for chunk in split)
    assert len(split) == count
    assert counts.sort_index().to_dict() == dict.fromkeys(NAMES, 5 * 24 + 1)


def test_the_morning_forecasts_every_meter_and_says_that_its_table_is_the_samples(project, monkeypatch):
    monkeypatch.setattr(morning, "publish_champion", lambda _: VERSION)
    monkeypatch.setattr(morning, "_registry", lambda *_: None)
    monkeypatch.setattr(morning, "_brief", lambda *_, **__: None)
    table = readings()
    has_gap = table["meter"].isin(sampled(project)[:3]) & (table["ended"] == END - 30 * HOUR)
    data = write_by_week(table[~has_gap], project.root.parent / "meters")
    project.params.write_text(project.params.read_text().replace(project.settings.dataset.path, str(data)))
    project = Project(project.root)
    done = morning.run_morning(project, f"{DAY}T00:00")
    assert not done.progress.errors
    assert morning.ABOUT_SAMPLE in done.forecast.warnings
    (about_gaps,) = (each for each in done.forecast.warnings if "implausible" in each)
    assert " series have readings that are missing" in about_gaps
    assert json.loads((project.forecasts / DAY / "_summary.json").read_text())["meters"] == 40
