"""Hashes of data and of code, by which DVC, studies and the registry tell whether something has changed."""

import ast
import hashlib
import importlib.metadata
import importlib.util
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

OUR_PACKAGES = ("swarmcast", "swarmcast_models", "swarmcast_optimizers", "swarmcast_pipelines", "swarmcast_serving")
LIBRARIES = (
    "bentoml",
    "charset_normalizer",
    "fastapi",
    "great_expectations",
    "holidays",
    "lightgbm",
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
    "torch",
    "tzdata",
)
"""The libraries whose version can change a result."""
INDIRECT_LIBRARIES = {"pandas": ("pyarrow", "tzdata"), "sklearn": ("scikit_learn",), "zoneinfo": ("tzdata",)}
"""Libraries that do their work without being imported by name."""
SETTINGS_MODULE = "swarmcast_pipelines.settings.params"
"""Left out of code fingerprints, as it imports a little of everything. Stages fingerprint the settings' values."""


def content_hash(path: Path, *, without: str = "__pycache__") -> str:
    """A hash of a file, or of a folder's files and their names, leaving out the subfolders of one name."""
    return _hash_of_files(path, _digest_of_bytes, without)


def code_hash(path: Path) -> str:
    """Like `content_hash`, but ignores the comments, docstrings and layout of Python files."""
    return _hash_of_files(
        path, lambda file: syntax_digest(file.read_bytes()) if file.suffix == ".py" else _digest_of_bytes(file)
    )


@cache
def syntax_digest(source: str | bytes) -> bytes:
    """The same for two Python sources that differ only in comments, docstrings and layout."""
    try:
        syntax = _syntax(ast.parse(source))
    except (SyntaxError, ValueError):
        # The stage that loads a broken file says what is wrong with it.
        syntax = source
    return hashlib.sha256(ascii(syntax).encode()).digest()


def public_version(library: str) -> str:
    """The version without its build label (the +cpu of 2.13.0+cpu), which differs between machines."""
    return importlib.metadata.version(library).partition("+")[0]


def code_fingerprint(module: str, *, verbatim: bool = False) -> dict[str, str]:
    """A hash for the module and each of ours that it reaches by imports, and the versions of the libraries they use.

    It parses and never imports, so it is quick. Importing a package by name counts as using all of it, which covers
    modules and templates that are loaded by name. Comments, docstrings and layout count only if `verbatim`.
    """
    found: dict[str, str] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        package = name.partition(".")[0]
        pending += INDIRECT_LIBRARIES.get(package, ())
        if package in LIBRARIES and package not in found:
            found[package] = public_version(package)
        elif package in OUR_PACKAGES and name not in found and name != SETTINGS_MODULE:
            source = source_of(name)
            found[name] = content_hash(source) if verbatim else code_hash(source)
            for file in source.rglob("*.py") if source.is_dir() else [source]:
                pending += imports_of(file)
    return dict(sorted(found.items()))


def source_of(module: str) -> Path:
    """The file of a module, or the folder of a package."""
    package, *inner = module.split(".")
    spec = importlib.util.find_spec(package)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(package)
    path = Path(spec.origin).parent.joinpath(*inner)
    return path if path.is_dir() else path.with_suffix(".py")


def _hash_of_files(path: Path, digest_of: Callable[[Path], bytes], without: str = "__pycache__") -> str:
    digest = hashlib.sha256()
    for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
        if file.is_file() and without not in file.relative_to(path).parts:
            digest.update(file.relative_to(path).as_posix().encode() + digest_of(file))
    return digest.hexdigest()[:16]


def _digest_of_bytes(file: Path) -> bytes:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").digest()


def _syntax(part: object) -> object:
    """Not `ast.dump`, whose text changes with the version of Python. Empty fields, as later ones add, are dropped."""
    if isinstance(part, list):
        return [_syntax(each) for each in part if not _is_docstring(each)]
    if isinstance(part, ast.AST):
        fields = ((name, _syntax(value)) for name, value in ast.iter_fields(part))
        return type(part).__name__, {name: value for name, value in fields if value not in (None, [])}
    return part


def _is_docstring(part: object) -> bool:
    """Any string that stands alone, so also one that describes a constant or a field."""
    return isinstance(part, ast.Expr) and isinstance(part.value, ast.Constant) and isinstance(part.value.value, str)


@cache
def imports_of(file: Path) -> list[str]:
    return list(_imported_names(ast.parse(file.read_bytes())))


def _imported_names(tree: ast.AST) -> Iterator[str]:
    for node in ast.iter_child_nodes(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
        elif isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
            yield from _imported_names(ast.Module(node.orelse, []))
        elif not isinstance(node, ast.expr):  # Most of a tree is expressions, which hold no import.
            yield from _imported_names(node)
