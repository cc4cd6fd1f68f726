"""The forecaster that a worker serves, kept in sync with the folder of forecasters."""

import logging
import threading
from pathlib import Path
from typing import NamedTuple

from swarmcast.errors import ForecasterError
from swarmcast.forecaster import Forecaster
from swarmcast_serving.folder import Refusal, Version, load_champion, read_pointer, read_refusal

POLL_SECONDS = 0.5

log = logging.getLogger("bentoml.swarmcast")


class Served(NamedTuple):
    version: Version
    forecaster: Forecaster


class Champion:
    """A request reads `served` once, so a switch never gives it one version's numbers under another's name."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._stopped = threading.Event()
        self.served = Served(*load_champion(folder))
        self.refusal: Refusal | None = None
        self.refresh()

    def watch(self) -> None:
        threading.Thread(target=self._poll, name="champion", daemon=True).start()

    def stop(self) -> None:
        self._stopped.set()

    def refresh(self) -> None:
        refusal = self._switch() or read_refusal(self._folder)
        if refusal and refusal != self.refusal:
            wanted = f"Version {refusal.version}" if refusal.version else "The champion"
            log.error(
                "%s cannot be served. Version %s goes on. %s", wanted, self.served.version.version, refusal.reason
            )
        self.refusal = refusal

    def _switch(self) -> Refusal | None:
        wanted = None
        try:
            wanted = read_pointer(self._folder)
            if wanted != self.served.version:
                self.served = Served(wanted, Forecaster.load(self._folder / wanted.subfolder))
                log.info(
                    "Version %s now answers%s.", wanted.version, f", as updated to {wanted.state}" * bool(wanted.state)
                )
        except ForecasterError as error:
            return Refusal(version=wanted.version if wanted else None, reason=str(error))
        return None

    def _poll(self) -> None:
        while not self._stopped.wait(POLL_SECONDS):
            try:
                self.refresh()
            except Exception:
                # Were this thread to end, the worker would never switch again.
                log.exception("The folder of forecasters could not be read.")
