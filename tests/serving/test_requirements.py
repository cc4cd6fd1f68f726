import importlib.metadata
import inspect
import re
import sys
from pathlib import Path

import swarmcast
import swarmcast_serving
from swarmcast.members import MEMBER_KINDS
from swarmcast_pipelines.fingerprints import imports_of
from swarmcast_pipelines.shipping import SERVICE_REQUIREMENTS

OWN_REQUIREMENTS = {Path(inspect.getfile(kind)): kind.requirements for kind in MEMBER_KINDS.values()}


def imported_by(package):
    """A kind of member with requirements of its own imports them when it is used."""
    for path in Path(package.__path__[0]).rglob("*.py"):
        # Only backtests import these two files, and a Bento makes none.
        if path.name not in ("plots.py", "significance.py") and not OWN_REQUIREMENTS.get(path):
            yield from (name.partition(".")[0] for name in imports_of(path))


def normalised(name):
    return re.match(r"[\w.-]+", name)[0].lower().replace("_", "-")


def test_the_bento_asks_for_every_package_that_its_code_imports():
    brought = {
        normalised(each)
        for name in SERVICE_REQUIREMENTS
        for each in (name, *(importlib.metadata.requires(name) or ()))
        if ";" not in each
    }
    modules = {*imported_by(swarmcast), *imported_by(swarmcast_serving)} - sys.stdlib_module_names
    providers = importlib.metadata.packages_distributions()
    third_party = modules - {"swarmcast", "swarmcast_serving"}
    assert {module for module in third_party if not brought & set(map(normalised, providers[module]))} == set()
    assert not brought & {"torch", "mlflow", "dvc"}
