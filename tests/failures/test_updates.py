"""`swarmcast update` when it is killed, and when two run at once."""

import json
import signal

import pytest

from tests.processes import Started, run
from tests.tiny_project import add_days, copy_of

pytestmark = pytest.mark.system


def forecast(project):
    return json.loads(run("swarmcast", "predict", "--json", "--no-record", cwd=project.root))


def test_a_killed_update_leaves_a_working_champion_and_the_next_gives_the_unbroken_state(tiny, tmp_path):
    project, unbroken = copy_of(tiny.unbroken, tmp_path / "killed"), copy_of(tiny.unbroken, tmp_path / "unbroken")
    for each in (project, unbroken):
        add_days(each.root, 8)
    before = forecast(project)

    with Started("swarmcast", "update", cwd=unbroken.root) as first:
        first.wait_until(lambda: list(unbroken.root.glob(".swarmcast/scratch/*/*")), every=0.002)
        first.signal_group(signal.SIGSTOP)
        with Started("swarmcast", "update", cwd=unbroken.root) as second:
            second.wait_for("Waiting for another `swarmcast update`")
            first.signal_group(signal.SIGCONT)
            assert "has learnt 8 days" in first.finish()
            assert "no whole new day" in second.finish()
    after = forecast(unbroken)
    assert after["forecast"] != before["forecast"]

    for written in (".swarmcast/scratch/*/members.csv", "mlartifacts/*/artifacts/states/*/*"):
        earlier = set(project.root.glob(written))
        with Started("swarmcast", "update", cwd=project.root) as update:
            update.wait_until(lambda: set(project.root.glob(written)) - earlier, every=0.001)  # noqa: B023
            update.signal_group(signal.SIGKILL)
        assert forecast(project) in (before, after)
    run("swarmcast", "update", cwd=project.root)
    assert forecast(project) == after
