"""Zones follow the tzdata package. Each program here runs on a system whose files put Berlin on Tokyo's clock."""

import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from swarmcast.data.prepared import Prepared
from swarmcast.zone_rules import PACKAGE
from swarmcast.zones import to_wall
from tests import made_up

NOON = "import pandas as pd\nnoon = pd.DatetimeIndex(['2024-01-15 12:00'], tz='UTC')\n"
IN_BERLIN = "2024-01-15 13:00:00+01:00"


@pytest.fixture
def run(tmp_path):
    for name in ("Europe/Berlin", "posix/Asia/Tokyo"):
        (tmp_path / name).parent.mkdir(parents=True)
        shutil.copy(PACKAGE / "zoneinfo/Asia/Tokyo", tmp_path / name)

    def run(program):
        environment = os.environ | {"PYTHONTZPATH": str(tmp_path)}
        command = [sys.executable, "-c", NOON + program]
        return subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True, check=True)

    return run


@pytest.mark.parametrize(
    ("zone", "hour"), [("America/Edmonton", 6), ("America/Vancouver", 5), ("Africa/Casablanca", 12)]
)
def test_rules_that_changed_in_2026_apply(zone, hour):
    assert to_wall(pd.DatetimeIndex(["2026-12-15 12:00"], tz="UTC"), zone)[0].hour == hour


def test_the_package_wins_in_zoneinfo_pandas_pyarrow_and_the_reader(run):
    done = run("""
import swarmcast, pyarrow, zoneinfo
print(noon[0].to_pydatetime().astimezone(zoneinfo.ZoneInfo('Europe/Berlin')))
print(noon.tz_convert('Europe/Berlin')[0])
print(pyarrow.array(noon, pyarrow.timestamp('us', 'Europe/Berlin')).to_pandas()[0])
table = pd.DataFrame({'time': pd.date_range('2024-01-15 13:00', periods=48, freq='h'), 'load': range(48)})
table.to_csv('load.csv', index=False)
table.assign(time=table['time'].dt.tz_localize('Europe/Berlin')).to_parquet('load.parquet')
print(swarmcast.read('load.csv', timezone='Europe/Berlin')['time'][0])
print(swarmcast.read('load.parquet')['time'][0])
""")
    assert (done.stdout.splitlines(), done.stderr) == ([IN_BERLIN] * 5, "")


def test_it_wins_with_a_warning_if_the_systems_rules_were_already_used(run):
    done = run("""
earlier = noon.tz_convert('Europe/Berlin')
print(earlier.hour[0], noon.tz_convert('Europe/Paris').hour[0])
import swarmcast, zoneinfo
earlier.tz_localize(None)
print(noon.tz_convert('Europe/Berlin')[0])
print(noon.tz_convert(zoneinfo.ZoneInfo('UTC')).dtype == noon.dtype)
""")
    assert done.stdout.splitlines() == ["21 13", IN_BERLIN, "True"]
    assert "the rules of Europe/Berlin from the tzdata package" in done.stderr


def test_a_name_that_only_the_system_has_is_still_a_zone(run):
    done = run("""
from swarmcast.clock import Clock
print(Clock(resolution='1h', timezone='posix/Asia/Tokyo').show(noon[0]))
""")
    assert done.stdout == "2024-01-15 21:00\n"


def test_days_that_were_prepared_under_older_rules_keep_their_dates(tmp_path):
    # Denver keeps the clock that Edmonton gave up in November 2026.
    then, now = (
        made_up.prepared(made_up.table("2025-01-01", "2027-02-01", "1D", zone), "1d", test_start="2026-12-01")
        for zone in ("America/Denver", "America/Edmonton")
    )
    then.save(tmp_path / "prepared")
    now.preparation.write_json(tmp_path / "prepared/preparation.json")
    loaded = Prepared.load(tmp_path / "prepared")
    assert then.periods != loaded.periods == now.periods
    assert loaded.panel.times.equals(now.panel.times)
    assert loaded.panel.load.tolist() == then.panel.load.tolist()
