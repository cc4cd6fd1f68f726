import pytest
from filelock import FileLock

from swarmcast_pipelines.databases import create_atomically, lock_file
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.tracking.owners import is_dead, this_owner

OTHER_PROCESS = "0123456789abcdef"


def test_only_a_process_of_this_project_that_has_let_go_of_its_lock_is_dead(tmp_path):
    mine, theirs = Project(tmp_path / "mine"), Project(tmp_path / "theirs")
    other = f"{this_owner(mine).partition('-')[0]}-{OTHER_PROCESS}"
    with FileLock(lock_file(mine, OTHER_PROCESS)):
        assert not is_dead(mine, other, shared=True)
    assert is_dead(mine, other, shared=True)
    assert not is_dead(theirs, other, shared=True)
    assert is_dead(theirs, other, shared=False), "A copied mlflow.db has no process but the copy's own."
    for alive_or_unknown in (this_owner(mine), "", "Ann", "../../params"):
        assert not is_dead(mine, alive_or_unknown, shared=False)


def test_a_database_whose_making_is_broken_off_does_not_come_to_exist(tmp_path):
    def break_off(_):
        raise KeyboardInterrupt

    project = Project(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        create_atomically(project, project.tracking_database, break_off)
    assert not project.tracking_database.exists()
