"""Ctrl-C at the moments at which Python or a library would lose it, or print a traceback."""

import subprocess
import sys

import pytest

COMMAND = """
import logging, signal, sys, time
from swarmcast_pipelines import cli
from swarmcast_pipelines.failures.signals import stop_on_sigterm_or_dvc_exit

def interrupt(*_):
    signal.raise_signal(number)

class Finalised:
    __del__ = interrupt

class Named:
    __set_name__ = interrupt

class Faulty:
    def __del__(self):
        raise ValueError("a fault in a finaliser")

def logged():
    try:
        interrupt()
    except BaseException:
        logging.exception("Closing failed")
        raise

@cli.app.command()
def work():
    stop_on_sigterm_or_dvc_exit()
    exec(moment)
    time.sleep(30)

moment, name = sys.argv[1:]
number = signal.Signals[name]
signal.signal(signal.SIGINT, signal.default_int_handler if number == signal.SIGINT else signal.SIG_IGN)
sys.argv[1:] = ["work"]
cli.main()
"""


def command(moment, name="SIGINT"):
    return subprocess.run([sys.executable, "-c", COMMAND, moment, name], capture_output=True, text=True)


@pytest.mark.parametrize(
    ("moment", "name"),
    [
        ("Finalised()", "SIGINT"),
        ("Finalised()", "SIGTERM"),
        ("class Made: field = Named()", "SIGINT"),
        ("logged()", "SIGINT"),
    ],
)
def test_the_command_stops_without_a_traceback(moment, name):
    done = command(moment, name)
    assert done.returncode == 130
    assert "Traceback" not in done.stderr


def test_any_other_error_in_a_finaliser_is_still_shown():
    done = command("Faulty(); sys.exit()")
    assert done.returncode == 0
    assert "ValueError: a fault in a finaliser" in done.stderr
