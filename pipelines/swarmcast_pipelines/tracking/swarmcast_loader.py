"""Copied into each MLflow model, beside an archive of the code that opens it.

MLflow puts a model's code first on `sys.path`. Packages there would replace an installed Swarmcast for the rest of the
process, so they are in an archive, which goes last.
"""

import sys
from pathlib import Path
from typing import Any

ARCHIVE = "swarmcast.zip"


def _load_pyfunc(folder: str) -> Any:
    archive = str(Path(__file__).with_name(ARCHIVE))
    if archive not in sys.path:
        sys.path.append(archive)
    from swarmcast_pipelines.tracking import pyfunc

    return pyfunc._load_pyfunc(folder)
