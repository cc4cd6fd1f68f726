"""Hashes of data and of code, by which DVC, studies and the registry tell whether something has changed."""

import ast
import hashlib
import importlib.metadata
import importlib.util
from collections.abc import Iterator
from functools import cache
from pathlib import Path

OUR_PACKAGES = ("swarmcast", "swarmcast_models", "swarmcast_optimizers", "swarmcast_pipelines", "swarmcast_serving")
LIBRARIES = (
    "bentoml",
    "charset_normalizer",
    "fastapi",
    "great_expectations",
    "holidays",
    "numpy",
    "onnxruntime",
    "optuna",
    "pandas",
    "plotly",
    "pyarrow",
    "pydantic",
    "python_calamine",
    "pytorch_lightning",
    "scikit_learn",
    "scipy",
    "torch",
    "tzdata",
)
"""Those whose version can change a result."""
USED_THROUGH = {"pandas": ("pyarrow", "tzdata"), "sklearn": ("scikit_learn",), "zoneinfo": ("tzdata",)}
"""Libraries that do their work without being imported by name."""
SETTINGS_MODULE = "swarmcast_pipelines.settings"
"""Left out: it imports a little of everything, and a stage's fingerprint holds the settings' values instead."""


def content_hash(path: Path) -> str:
    """Of a file, or of a folder's files and their names."""
    digest = hashlib.sha256()
    for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
        if file.is_file() and "__pycache__" not in file.parts:
            with file.open("rb") as stream:
                digest.update(
                    file.relative_to(path).as_posix().encode() + hashlib.file_digest(stream, "sha256").digest()
                )
    return digest.hexdigest()[:16]


def code_fingerprint(module: str) -> dict[str, str]:
    """A hash for the module and each of ours that it reaches by imports, and the versions of the libraries they use.

    It parses and never imports, so it is quick. Importing a package by name counts as using all of it, which covers
    modules and templates that are loaded by name.
    """
    found: dict[str, str] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        package = name.partition(".")[0]
        pending += USED_THROUGH.get(package, ())
        if package in LIBRARIES and package not in found:
            found[package] = importlib.metadata.version(package)
        elif package in OUR_PACKAGES and name not in found and name != SETTINGS_MODULE:
            source = source_of(name)
            found[name] = content_hash(source)
            for file in source.rglob("*.py") if source.is_dir() else [source]:
                pending += _imports(file)
    return dict(sorted(found.items()))


def source_of(module: str) -> Path:
    """The file of a module, or the folder of a package."""
    package, *inner = module.split(".")
    spec = importlib.util.find_spec(package)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(package)
    path = Path(spec.origin).parent.joinpath(*inner)
    return path if path.is_dir() else path.with_suffix(".py")


@cache
def _imports(file: Path) -> list[str]:
    return list(_imported_names(ast.parse(file.read_bytes())))


def _imported_names(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
