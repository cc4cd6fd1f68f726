"""A forecaster on disk: `forecaster.json`, and files for the members and the combiner. None is code or a pickle."""

import hashlib
import json
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import Field, TypeAdapter, ValidationError

from swarmcast.combining.state import CombinerState
from swarmcast.errors import ForecasterError, quoted
from swarmcast.formats import FORMATS, NEWEST_VERSION
from swarmcast.frozen import Frozen
from swarmcast.manifest import Manifest
from swarmcast.members import MEMBER_KINDS
from swarmcast.members.member import Member
from swarmcast.members.network import OnnxNetwork

MANIFEST = "forecaster.json"
FORMAT_1_MEMBERS = "networks"
"""Format 1 lists its members under this key, and names no kind: all are networks."""


class StoredFile(Frozen):
    file: str = Field(pattern=r"^[\w-]+\.\w+$")
    sha256: str


class MemberFile(StoredFile):
    kind: str = OnnxNetwork.kind
    lookback: int


_MEMBER_FILES = TypeAdapter[tuple[MemberFile, ...]](Annotated[tuple[MemberFile, ...], Field(min_length=1)])


class Contents(NamedTuple):
    manifest: Manifest
    members: Sequence[Member]
    state: CombinerState | None
    """None if the forecaster is frozen."""


def write_forecaster(folder: Path, contents: Contents) -> None:
    """In the manifest's format. A forecaster that is there is replaced, and other files are left alone."""
    files = _as_files(contents)
    try:
        _, members, state = _read_manifest(folder / MANIFEST)
        replaced = {entry.file for entry in (*members, state) if entry}
    except ForecasterError:
        replaced = set()
    folder.mkdir(parents=True, exist_ok=True)
    # All is written before anything is replaced, so that a full disk leaves the earlier forecaster whole.
    with tempfile.TemporaryDirectory(dir=folder, prefix=".") as scratch:
        for name, content in files.items():
            Path(scratch, name).write_bytes(content)
        for name in files:
            Path(scratch, name).replace(folder / name)
    for name in replaced - files.keys():
        (folder / name).unlink(missing_ok=True)


def read_forecaster(folder: Path) -> Contents:
    manifest, entries, state = _read_manifest(folder / MANIFEST)
    members = []
    for entry in entries:
        if entry.kind not in MEMBER_KINDS:
            raise _from_newer_release(folder / MANIFEST, f"a member of the kind {quoted(entry.kind)}")
        members.append(MEMBER_KINDS[entry.kind](_checked(folder, entry), entry.lookback))
    if (state is None) != (manifest.learning is None):
        raise _damaged(folder / MANIFEST)
    return Contents(manifest, members, CombinerState.from_bytes(_checked(folder, state)) if state else None)


def _checked(folder: Path, entry: StoredFile) -> bytes:
    content = _read(folder / entry.file)
    if hashlib.sha256(content).hexdigest() != entry.sha256:
        raise _damaged(folder / entry.file)
    return content


def _as_files(contents: Contents) -> dict[str, bytes]:
    """By name, the manifest last."""
    manifest, members, state = contents
    files: dict[str, bytes] = {}

    def add(stem: str, suffix: str, content: bytes) -> dict[str, object]:
        sha256 = hashlib.sha256(content).hexdigest()
        # An update is often saved over its earlier state. With new names, a kill before the manifest leaves that whole.
        name = f"{stem}-{sha256[:8]}{suffix}" if state else f"{stem}{suffix}"
        files[name] = content
        return {"file": name, "sha256": sha256}

    entries = [
        add(f"{each.kind}-{number}", each.suffix, each.content) | {"lookback": each.lookback}
        for number, each in enumerate(members)
    ]
    content = manifest.model_dump(mode="json")
    content = {"format_version": content["preparation"].pop("format_version"), **content}
    if manifest.format_version == 1:
        content[FORMAT_1_MEMBERS] = entries
    else:
        content["members"] = [{"kind": each.kind, **entry} for each, entry in zip(members, entries, strict=True)]
    if state:
        content["combiner"] = add("combiner", ".npz", state.to_bytes())
    return files | {MANIFEST: (json.dumps(content, indent=2, ensure_ascii=False) + "\n").encode()}


def _read_manifest(path: Path) -> tuple[Manifest, tuple[MemberFile, ...], StoredFile | None]:
    try:
        content = dict(json.loads(_read(path)))
        version = content.pop("format_version")
        if version > NEWEST_VERSION:
            raise ForecasterError(
                f"{path} has format version {version}, and this Swarmcast reads up to {NEWEST_VERSION}. "
                "Upgrade Swarmcast."
            )
        if version not in FORMATS:
            raise _damaged(path)
        entries = _MEMBER_FILES.validate_python(content.pop(FORMAT_1_MEMBERS if version == 1 else "members"))
        content["preparation"] |= {"format_version": version}
        state = StoredFile.model_validate(content.pop("combiner")) if "combiner" in content else None
        return Manifest.model_validate(content), entries, state
    except ValidationError as error:
        problems = error.errors()
        if any(problem["type"] != "extra_forbidden" for problem in problems):
            raise _damaged(path) from None
        raise _from_newer_release(path, ".".join(map(str, problems[0]["loc"]))) from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise _damaged(path) from None


def _from_newer_release(path: Path, unknown: str) -> ForecasterError:
    return ForecasterError(f"{path} holds {unknown}, which a newer Swarmcast wrote. Upgrade Swarmcast.")


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise ForecasterError(
            f"{path}: {error.strerror}. Give the folder of a whole forecaster, such as finalists/ensemble."
        ) from None


def _damaged(path: Path) -> ForecasterError:
    return ForecasterError(f"{path} is damaged. Copy the forecaster again from its project or its registry.")
