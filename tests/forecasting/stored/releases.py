"""Runs the code of a release, for the scripts that store what it makes."""

import os
import subprocess
import sys
from pathlib import Path

PACKAGE_FOLDERS = ("forecasting", "pipelines", "models", "serving", "optimizers")
OWN_NETWORK = Path(__file__).with_name("networks") / "every_input.py"


class Release:
    """A checkout, run with this environment's libraries. Nothing is written to it."""

    def __init__(self, checkout):
        checkout = Path(checkout).resolve()
        # Nothing else is inherited, so that neither a team's servers nor a person's name can be involved.
        self.environment = {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "PYTHONPATH": os.pathsep.join(str(checkout / folder) for folder in PACKAGE_FOLDERS),
            "PYTHONDONTWRITEBYTECODE": "1",
            "GIT_CONFIG_GLOBAL": os.devnull,
            "GIT_CONFIG_NOSYSTEM": "1",
            "DVC_NO_ANALYTICS": "1",
            "MLFLOW_DISABLE_TELEMETRY": "true",
            "OMP_NUM_THREADS": "1",
            "LANG": "C.UTF-8",
            "LOGNAME": "someone",
            "TZ": "UTC",
        }
        imported = self.run(sys.executable, "-c", "import swarmcast; print(swarmcast.__file__)", cwd=checkout)
        if not Path(imported.strip()).is_relative_to(checkout):
            raise SystemExit(f"{checkout} is not a checkout of Swarmcast.")

    def run(self, *command, cwd):
        """Its standard output."""
        words = [str(word) for word in command]
        done = subprocess.run(words, cwd=cwd, env=self.environment, capture_output=True, text=True, check=False)
        if done.returncode:
            raise SystemExit(f"`{' '.join(words)}` failed:\n{done.stdout}{done.stderr}")
        return done.stdout
