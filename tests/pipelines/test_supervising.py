import signal
import subprocess
import sys

import pytest

PARENT = (
    "import os, sys; from swarmcast_pipelines.operations.supervising import supervise;"
    "sys.exit(supervise([sys.executable, '-c', sys.argv[1]], os.environ, lambda stop: stop.wait()))"
)
SERVICE = (
    "import signal, sys, time; signal.signal(signal.SIGTERM, lambda *_: sys.exit(print('finished')));"
    "print('ready', flush=True); time.sleep(30)"
)


@pytest.mark.parametrize(("number", "status"), [(signal.SIGTERM, 0), (signal.SIGINT, 0), (signal.SIGKILL, -9)])
def test_the_service_finishes_in_order_however_serve_is_ended(number, status):
    with subprocess.Popen([sys.executable, "-c", PARENT, SERVICE], stdout=subprocess.PIPE, text=True) as serve:
        assert serve.stdout.readline() == "ready\n"
        serve.send_signal(number)
        assert (serve.stdout.read(), serve.wait()) == ("finished\n", status)


def test_serve_ends_with_the_status_of_a_service_that_fails():
    assert subprocess.run([sys.executable, "-c", PARENT, "raise SystemExit(7)"], check=False).returncode == 7
