"""What `swarmcast prune` has deleted, or would."""

from typing import Literal

from swarmcast.frozen import Frozen

Kind = Literal["dvc_cache", "versions", "states", "logs", "record", "forecasts", "scratch"]
TITLES: dict[Kind, str] = {
    "dvc_cache": "DVC cache",
    "versions": "files of old versions",
    "states": "update states",
    "logs": "monitor files, update logs",
    "record": "record of forecasts",
    "forecasts": "workbooks and pages",
    "scratch": "left by killed commands",
}
MOST_NAMED = 6


class Deleted(Frozen):
    name: str
    bytes: int


class PrunedKind(Frozen):
    kind: Kind
    kept_days: int | None
    """Null if it is kept for ever."""
    bytes: int
    deleted: tuple[Deleted, ...]


class Pruned(Frozen):
    """The output of `swarmcast prune --json`."""

    format_version: int = 1
    dry_run: bool
    bytes: int
    kinds: tuple[PrunedKind, ...]
    notes: tuple[str, ...]
    """What was left alone, and why."""
    failures: tuple[str, ...]

    def in_words(self) -> str:
        lines = [f"{'':<28}{'kept for':>10}{'to delete' if self.dry_run else 'deleted':>12}"]
        for each in self.kinds:
            kept = "ever" if each.kept_days is None else f"{each.kept_days} day{'s' * (each.kept_days > 1)}"
            lines.append(f"{TITLES[each.kind]:<28}{kept:>10}{size(each.bytes) if each.deleted else '-':>12}")
            lines += [f"    {name}" for name in _first_and_last([deleted.name for deleted in each.deleted])]
        if not any(each.deleted for each in self.kinds):
            total = "Nothing was deleted." if self.failures else "There is nothing to delete."
        elif self.dry_run:
            total = f"`swarmcast prune` would delete {size(self.bytes)}. Nothing was changed."
        else:
            total = f"Deleted {size(self.bytes)}."
        return "\n".join([*lines, "", *self.notes, f"{total} The days are set under `retention` in params.yaml."])


def size(count: float) -> str:
    for unit in ("B", "kB", "MB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:,.1f} GB"


def _first_and_last(names: list[str]) -> list[str]:
    if len(names) <= MOST_NAMED:
        return names
    return [*names[: MOST_NAMED - 2], f"... {len(names) - MOST_NAMED + 1:,} more, which --json lists", names[-1]]
