"""A forecaster on disk: `forecaster.json` and one file for each member. Nothing in it is code or a pickle."""

import hashlib
import json
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated

from pydantic import Field, TypeAdapter, ValidationError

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


class MemberFile(Frozen):
    kind: str = OnnxNetwork.kind
    file: str = Field(pattern=r"^[\w-]+\.\w+$")
    sha256: str
    lookback: int


_MEMBER_FILES = TypeAdapter[tuple[MemberFile, ...]](Annotated[tuple[MemberFile, ...], Field(min_length=1)])


def write_forecaster(folder: Path, manifest: Manifest, members: Sequence[Member]) -> None:
    """In the manifest's format. A forecaster that is there is replaced, and other files are left alone."""
    files = {f"{member.kind}-{number}{member.suffix}": member for number, member in enumerate(members)}
    contents = {name: member.content for name, member in files.items()} | {MANIFEST: _as_json(manifest, files)}
    try:
        replaced = {entry.file for entry in _read_manifest(folder / MANIFEST)[1]}
    except ForecasterError:
        replaced = set()
    folder.mkdir(parents=True, exist_ok=True)
    # All is written before anything is replaced, so that a full disk leaves the earlier forecaster whole.
    with tempfile.TemporaryDirectory(dir=folder, prefix=".") as scratch:
        for name, content in contents.items():
            Path(scratch, name).write_bytes(content)
        for name in contents:
            Path(scratch, name).replace(folder / name)
    for name in replaced - contents.keys():
        (folder / name).unlink(missing_ok=True)


def read_forecaster(folder: Path) -> tuple[Manifest, list[Member]]:
    manifest, entries = _read_manifest(folder / MANIFEST)
    members = []
    for entry in entries:
        if entry.kind not in MEMBER_KINDS:
            raise _from_newer_release(folder / MANIFEST, f"a member of the kind {quoted(entry.kind)}")
        content = _read(folder / entry.file)
        if hashlib.sha256(content).hexdigest() != entry.sha256:
            raise _damaged(folder / entry.file)
        members.append(MEMBER_KINDS[entry.kind](content, entry.lookback))
    return manifest, members


def _as_json(manifest: Manifest, files: Mapping[str, Member]) -> bytes:
    entries = [
        MemberFile(kind=each.kind, file=name, sha256=hashlib.sha256(each.content).hexdigest(), lookback=each.lookback)
        for name, each in files.items()
    ]
    content = manifest.model_dump(mode="json")
    content = {"format_version": content["preparation"].pop("format_version"), **content}
    if manifest.format_version == 1:
        content[FORMAT_1_MEMBERS] = [entry.model_dump(exclude={"kind"}) for entry in entries]
    else:
        content["members"] = [entry.model_dump() for entry in entries]
    return (json.dumps(content, indent=2, ensure_ascii=False) + "\n").encode()


def _read_manifest(path: Path) -> tuple[Manifest, tuple[MemberFile, ...]]:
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
        return Manifest.model_validate(content), entries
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
