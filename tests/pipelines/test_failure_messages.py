import errno
import logging
import sqlite3

import pytest

from swarmcast import DataError
from swarmcast_pipelines.failures.explaining import explain
from swarmcast_pipelines.failures.reporting import reporting_failures
from swarmcast_pipelines.failures.secrets import without_secrets


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("at postgresql://ann:hunter2@db/optuna failed", "at postgresql://ann:***@db/optuna failed"),
        ("http://ann:p@ss/w:rd@host:5000/api", "http://ann:***@host:5000/api"),
        ("postgresql://db/optuna?password=abc&sslmode=require", "postgresql://db/optuna?password=***&sslmode=require"),
        ("signed with a-long-key", "signed with ***"),
        ("the driver got two words", "the driver got ***"),
        ("http://host:5000/api answered 1 time to ann@example.org", None),
    ],
)
def test_secrets_are_hidden_and_nothing_else(monkeypatch, text, shown):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "a-long-key")
    monkeypatch.setenv("OPTUNA_STORAGE", "postgresql://ann:two%20words@db/optuna")
    monkeypatch.setenv("SOME_TOKEN_SWITCH", "1")
    assert without_secrets(text) == (shown or text)


def caused_by(cause):
    error = RuntimeError("A library's own words")
    error.__cause__ = cause
    return error


def test_the_cause_is_found_under_a_librarys_error():
    connection = sqlite3.connect(":memory:")
    connection.execute("PRAGMA max_page_count = 1")
    with pytest.raises(sqlite3.OperationalError) as full:
        connection.execute("CREATE TABLE runs (name)")
    connection.close()
    assert explain(caused_by(full.value)).startswith("The disk is full")
    assert "no room for out.csv" in explain(caused_by(OSError(errno.EDQUOT, "Disk quota exceeded", "out.csv")))
    assert explain(caused_by(ModuleNotFoundError(name="psycopg"))).endswith("pip install 'swarmcast[postgres]'")


def test_our_own_errors_keep_their_words_and_a_fault_in_the_program_gets_none():
    assert explain(DataError("load.csv is empty.")) == "load.csv is empty."
    assert explain(caused_by(KeyError("load"))) is None


def test_a_traceback_that_a_library_logs_holds_no_secret(caplog):
    address, factory = "postgresql://ann:{}@db/mlflow", logging.getLogRecordFactory()
    try:
        with reporting_failures():
            logging.getLogger("library").error("No connection", exc_info=ConnectionError(address.format("hunter2")))
    finally:
        logging.setLogRecordFactory(factory)
    assert caplog.text.endswith(f"ConnectionError: {address.format('***')}\n")
