"""A team's servers as plain processes on loopback: PostgreSQL, an S3 store and MLflow."""

import os
import secrets
import shutil
import signal
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.namespaces import require
from tests.processes import Started, free_port, run, server

LOOPBACK = "127.0.0.1"


class Postgres:
    def __init__(self, programs, port, password):
        self._programs, self._port, self.password = programs, port, password

    def url(self, database, password=None):
        return f"postgresql://team:{password or self.password}@{LOOPBACK}:{self._port}/{database}"

    def run(self, program, *arguments):
        connection = {"PGHOST": LOOPBACK, "PGPORT": str(self._port), "PGUSER": "team", "PGPASSWORD": self.password}
        return run(self._programs / program, *arguments, cwd="/", **connection)


@contextmanager
def postgres(*databases):
    # Debian keeps the server's programs off the PATH.
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    require(initdb, "PostgreSQL's server")
    programs, port, password = Path(initdb).resolve().parent, free_port(), f"pg-{secrets.token_hex(8)}"
    # PostgreSQL refuses to run as root.
    user = "nobody" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "password").write_text(password)
        if user:
            for path in (folder, Path(folder, "password")):
                shutil.chown(path, user)
        options = ["--username=team", "--pwfile=password", "--auth=scram-sha-256", "--encoding=UTF8", "--no-locale"]
        with Started(programs / "initdb", *options, "--no-sync", "data", cwd=folder, user=user) as creating:
            creating.finish()
        options = ["-D", "data", "-h", LOOPBACK, "-p", port, "-k", "", "-F"]
        with Started(programs / "postgres", *options, cwd=folder, user=user) as started:
            try:
                started.wait_for("ready to accept connections")
                database = Postgres(programs, port, password)
                for name in databases:
                    database.run("createdb", name)
                yield database
            finally:
                started.process.send_signal(signal.SIGINT)


def s3_variables(address, empty_file):
    return {
        "AWS_ENDPOINT_URL": address,
        "AWS_ACCESS_KEY_ID": "team-key",
        "AWS_SECRET_ACCESS_KEY": f"s3-{secrets.token_hex(8)}",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": empty_file,
        "AWS_SHARED_CREDENTIALS_FILE": empty_file,
    }


class ObjectStore:
    def __init__(self, address, empty_file):
        import boto3

        self.variables = s3_variables(address, empty_file)
        self.secret = self.variables["AWS_SECRET_ACCESS_KEY"]
        session = boto3.Session("team-key", self.secret, region_name="us-east-1")
        self.buckets = session.resource("s3", endpoint_url=address).Bucket

    def contents(self, bucket):
        return {each.key: each.get()["Body"].read() for each in self.buckets(bucket).objects.all()}


@contextmanager
def object_store(*buckets):
    require(shutil.which("moto_server"), "the extra `system-tests`")
    with (
        server("moto_server", "--host", LOOPBACK, cwd="/", ready="/moto-api/") as s3,
        tempfile.NamedTemporaryFile() as no_settings,
    ):
        store = ObjectStore(str(s3.base_url).rstrip("/"), no_settings.name)
        for bucket in buckets:
            store.buckets(bucket).create()
        yield store


class TrackingServer(ExitStack):
    """It keeps runs in PostgreSQL and passes artifacts on to S3. It can be stopped, and started at the same address."""

    def __init__(self, folder, database, store):
        super().__init__()
        self._folder, self.port = folder, free_port()
        self._variables = store.variables | {
            "MLFLOW_BACKEND_STORE_URI": database.url("mlflow").replace("postgresql:", "postgresql+psycopg:"),
            "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        }

    def start(self):
        command = ["mlflow", "server", "--artifacts-destination", "s3://mlflow", "--workers", "1", "--host", LOOPBACK]
        self.http = self.enter_context(
            server(*command, cwd=self._folder, ready="/health", port=self.port, **self._variables)
        )

    stop = ExitStack.close
