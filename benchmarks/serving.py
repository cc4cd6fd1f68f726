"""The service on loopback: latency beside an empty BentoML endpoint, throughput, and switching versions under load.

    python -m benchmarks.serving DATA [--forecaster FOLDER] [--seconds N]

DATA holds day-ahead/isone.csv. Without a forecaster of that table, the default members are trained, with four networks
for a few steps, which cost the same to run as well-trained ones. Every request is for a day long after the fit, so it
replays two weeks. To time a forecaster that is up to date, give a project's finalist.
"""

import argparse
import http.client
import itertools
import json
import os
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import psutil

from swarmcast_serving import SERVICE, WORKERS_VARIABLE
from swarmcast_serving.access import KEY_VARIABLE, LOOPBACK
from swarmcast_serving.folder import FOLDER_VARIABLE, Version, publish

NETWORKS = 4
SIX_WEEKS = 6 * 7 * 24
CLIENTS = 8
SWITCH_SECONDS = 1.0
EMPTY_SERVICE = """
import bentoml

@bentoml.service
class Empty:
    @bentoml.api
    def forecast(self) -> dict:
        return {}
"""


class Server(NamedTuple):
    port: int
    process: psutil.Process

    def connect(self) -> http.client.HTTPConnection:
        return http.client.HTTPConnection(LOOPBACK, self.port, timeout=60)

    def megabytes(self) -> float:
        return sum(each.memory_info().rss for each in self.process.children(recursive=True)) / 1e6

    def cpu_seconds(self) -> float:
        return sum(sum(each.cpu_times()[:2]) for each in self.process.children(recursive=True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--forecaster", type=Path)
    parser.add_argument("--seconds", type=float, default=10, help="For each throughput; switching takes nine times it.")
    arguments = parser.parse_args()
    bodies = request_bodies(pd.read_csv(arguments.data / "day-ahead/isone.csv"))
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        forecaster = arguments.forecaster or briefly_trained(arguments.data, scratch / "forecaster")
        publish(scratch / "served", Version(version="1", run_id="benchmark"), forecaster)
        (scratch / "empty.py").write_text(EMPTY_SERVICE)
        with serving(SERVICE, scratch, workers=1) as server:
            with serving("empty:Empty", scratch, workers=1) as empty:
                latency(server, empty, bodies)
            throughput(server, bodies, arguments.seconds, "one worker")
            switching(server, bodies, 9 * arguments.seconds, scratch / "served", forecaster)
        with serving(SERVICE, scratch, workers=2) as server:
            throughput(server, bodies, arguments.seconds, "two workers")


def request_bodies(table: pd.DataFrame) -> list[bytes]:
    """One for each of the last 300 days, so that no cache could help."""
    rows = table.to_dict("records")
    weather = table.drop(columns="load").to_dict("records")
    return [
        json.dumps({"history": rows[start - SIX_WEEKS : start], "future": weather[start : start + 24]}).encode()
        for start in range(len(rows) - 300 * 24, len(rows), 24)
    ]


def briefly_trained(data: Path, folder: Path) -> Path:
    from benchmarks import unsearched

    unsearched.train(unsearched.isone(data)[1], networks=NETWORKS, frozen=False, max_steps=5).save(folder)
    return folder


@contextmanager
def serving(service: str, scratch: Path, *, workers: int) -> Iterator[Server]:
    with socket.create_server((LOOPBACK, 0)) as probe:
        port = probe.getsockname()[1]
    variables = {
        FOLDER_VARIABLE: str(scratch / "served"),
        WORKERS_VARIABLE: str(workers),
        KEY_VARIABLE: "",
        "BENTOML_HOME": str(scratch / f"home-{port}"),
        "BENTOML_DO_NOT_TRACK": "true",
    }
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("SWARMCAST_")}
    command = [sys.executable, "-m", "bentoml", "serve", service, "--host", LOOPBACK, "--port", str(port)]
    log = scratch / f"{port}.log"
    with log.open("w") as output:
        process = subprocess.Popen(command, cwd=scratch, env=inherited | variables, stdout=output, stderr=output)
    try:
        while log.read_text().count(" initialized") < workers:
            if process.poll() is not None or "Traceback" in log.read_text():
                sys.exit(log.read_text())
            time.sleep(0.2)
        yield Server(port, psutil.Process(process.pid))
    finally:
        process.terminate()
        process.wait()


def post(connection: http.client.HTTPConnection, body: bytes) -> tuple[int, bytes]:
    connection.request("POST", "/forecast", body, {"Content-Type": "application/json"})
    reply = connection.getresponse()
    return reply.status, reply.read()


def latency(server: Server, empty: Server, bodies: Sequence[bytes]) -> None:
    """In alternating rounds, so that both meet the same noise."""
    milliseconds: dict[Server, list[float]] = {server: [], empty: []}
    cpu = [each.cpu_seconds() for each in (server, empty)]
    for first in [0, *range(0, len(bodies), 50)] * 2:
        for each in (server, empty):
            connection = each.connect()
            for body in bodies[first : first + 50]:
                start = time.perf_counter()
                status, content = post(connection, body if each is server else b"{}")
                milliseconds[each].append(1000 * (time.perf_counter() - start))
                if status != 200:
                    sys.exit(content.decode())
    ours, theirs = (statistics.quantiles(milliseconds[each][50:], n=100) for each in (server, empty))
    print(f"latency, empty endpoint   median {theirs[49]:.2f} ms, 95% {theirs[94]:.2f} ms")
    print(f"latency, POST /forecast   median {ours[49]:.2f} ms, 95% {ours[94]:.2f} ms")
    print(f"ratio of medians          {ours[49] / theirs[49]:.2f}")
    print(
        f"ratio of servers' CPU     {(server.cpu_seconds() - cpu[0]) / (empty.cpu_seconds() - cpu[1]):.2f}", flush=True
    )


@contextmanager
def under_load(server: Server, bodies: Sequence[bytes]) -> Iterator[Counter[str]]:
    """Counts the answers by version, and under "failed" all else. The counts are whole once the block has ended."""
    done, answers = threading.Event(), Counter[str]()

    def ask() -> Counter[str]:
        connection, own = server.connect(), Counter[str]()
        for body in itertools.takewhile(lambda _: not done.is_set(), itertools.cycle(bodies)):
            try:
                status, content = post(connection, body)
                own[json.loads(content)["model"]["version"] if status == 200 else "failed"] += 1
            except (OSError, http.client.HTTPException):
                own["failed"] += 1
                connection = server.connect()
        return own

    with ThreadPoolExecutor(CLIENTS) as pool:
        clients = [pool.submit(ask) for _ in range(CLIENTS)]
        try:
            yield answers
        finally:
            done.set()
    for client in clients:
        answers.update(client.result())


def throughput(server: Server, bodies: Sequence[bytes], seconds: float, label: str) -> None:
    start, cpu = time.perf_counter(), server.cpu_seconds()
    with under_load(server, bodies) as answers:
        time.sleep(seconds)
    rate, cost = answers.total() / (time.perf_counter() - start), 1000 * (server.cpu_seconds() - cpu) / answers.total()
    print(
        f"throughput, {label:<13} {rate:.0f} a second from {CLIENTS} clients, {cost:.1f} ms of CPU each, "
        f"{answers['failed']} failed",
        flush=True,
    )


def switching(server: Server, bodies: Sequence[bytes], seconds: float, folder: Path, forecaster: Path) -> None:
    megabytes = []
    with under_load(server, bodies) as answers:
        for number in range(2, 2 + max(round(seconds / SWITCH_SECONDS), 3)):
            publish(folder, Version(version=str(number), run_id="benchmark"), forecaster)
            time.sleep(SWITCH_SECONDS)
            megabytes.append(server.megabytes())
    third = len(megabytes) // 3
    by_third = ", ".join(f"{statistics.median(megabytes[part * third :][:third]):.0f}" for part in range(3))
    print(
        f"switching                 {len(megabytes)} versions published, {len(set(answers) - {'1', 'failed'})} seen, "
        f"{answers.total()} requests, {answers['failed']} failed"
    )
    print(f"memory while switching    {by_third} MB in the first, second and last third", flush=True)


if __name__ == "__main__":
    main()
