"""What points at the objects in DVC's cache: dvc.lock and .dvc files, now and in git, and the run cache."""

import json
import re
import subprocess
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from swarmcast.errors import SettingsError
from swarmcast_pipelines.project import Project, ProjectError
from swarmcast_pipelines.settings.loading import parse_yaml

HASH = re.compile(r"\b[0-9a-f]{32}(?:\.dir)?\b")
POINTERS = ("*.dvc", "*dvc.lock")


@dataclass(frozen=True)
class References:
    project: Project
    cache: Path

    def objects(self) -> dict[str, Path]:
        files = {path.parent.name + path.name: path for path in self.cache.glob("files/md5/??/*")}
        return {name: path for name, path in files.items() if HASH.fullmatch(name)}

    def run_cache(self) -> list[Path]:
        """A file for each time that a stage has run."""
        return sorted(path for path in self.cache.glob("runs/??/*/*") if re.fullmatch("[0-9a-f]{64}", path.name))

    def in_workspace(self) -> set[str]:
        listed = self._git("ls-files", "-z", "--cached", "--others", "--exclude-standard", "--", *POINTERS)
        # These two count even if git is told to ignore them.
        known = (self.project.root / "dvc.lock", self.project.raw.with_suffix(".dvc"))
        files = {*known, *(self.project.root / name for name in listed.split("\0"))}
        return {name for file in files if file.is_file() for name in hashes_in(file)}

    def in_git(self, since: datetime) -> set[str]:
        """In any commit's .dvc files, and in dvc.lock at each branch, tag, experiment and stash, or of late."""
        recent = self._git("log", "--all", "--format=%H %ct").split()
        commits = {
            commit for commit, time in zip(recent[::2], recent[1::2], strict=True) if int(time) >= since.timestamp()
        }
        commits |= set(self._git("rev-list", "--all", "--no-walk").split())
        if "refs/stash" in self._git("for-each-ref", "--format=%(refname)", "refs/stash"):
            commits |= set(self._git("rev-list", "--walk-reflogs", "refs/stash").split())
        texts = [*self._every_version("*.dvc"), *self._read(f"{commit}:./dvc.lock" for commit in commits)]
        return {name for text in texts for name in HASH.findall(text)}

    def outputs(self, runs: Iterable[Path], among: set[str]) -> Iterator[tuple[str, str | None]]:
        """Those of these hashes that a stage has ever named as an output or as raw data.

        With each comes its path if Swarmcast made it, and None if it is raw, or the work of a user's own stage.
        """
        texts = [*(path.read_text(errors="replace") for path in runs), *self._every_version("*dvc.lock")]
        # Parsing a year of them would take long, and few name anything that is still there.
        parsed = [_parsed(text) for text in texts if not among.isdisjoint(HASH.findall(text))]
        stages = [stage for each in parsed for stage in (each["stages"].values() if "stages" in each else [each])]
        for stage in stages:
            is_ours = str(stage.get("cmd")).startswith("swarmcast stage ")
            for role in ("deps", "outs"):
                for each in stage.get(role, ()):
                    is_raw = (self.project.root / each["path"]).is_relative_to(self.project.raw)
                    if each.get("md5") in among and (is_raw or role == "outs"):
                        yield str(each["md5"]), each["path"] if is_ours and not is_raw else None
        if self.project.register_hashes.is_file():
            noted = (line.partition(" ") for line in self.project.register_hashes.read_text("utf-8").splitlines())
            yield from ((name, path) for name, _, path in noted if name in among)

    def _every_version(self, pattern: str) -> list[str]:
        options = ("--all", "--full-history", "-m", "--root", "--raw", "--no-abbrev", "--no-renames", "--format=")
        changes = self._git("log", *options, "--", pattern)
        return self._read({line.split()[3] for line in changes.splitlines() if line.startswith(":")})

    def _read(self, names: Iterable[str]) -> list[str]:
        """The texts of those of these files that git has."""
        output = self._git("cat-file", "--batch=\1%(objectname)", lines=names)
        return [text.partition("\n")[2] for text in re.sub(r"(?m)^\S+ missing\n", "", output).split("\1")[1:]]

    def _git(self, *words: str, lines: Iterable[str] = ()) -> str:
        given = "".join(f"{line}\n" for line in lines).encode()
        done = subprocess.run(["git", *words], cwd=self.project.root, input=given, capture_output=True, check=False)
        if done.returncode:
            said = done.stderr.decode(errors="replace").strip().partition("\n")[0]
            raise ProjectError(f"Only git can tell which of its files are needed, and `git {words[0]}` said: {said}")
        return done.stdout.decode(errors="surrogateescape")


def hashes_in(file: Path) -> set[str]:
    """By their look, so that a file in the middle of a merge keeps those of both sides."""
    return set(HASH.findall(file.read_text(errors="replace")))


def files_in(listing: Path | None) -> set[str]:
    """The hashes of a folder's files, from the object that lists them."""
    return {each["md5"] for each in json.loads(listing.read_bytes())} if listing and listing.suffix == ".dir" else set()


def _parsed(text: str) -> dict[str, Any]:
    """A text that is not YAML names no output, so nothing is deleted on its word."""
    try:
        parsed = parse_yaml(text, "dvc.lock")
    except SettingsError:
        return {}
    return parsed if isinstance(parsed, dict) else {}
