"""What `swarmcast update` prints."""

import math
from datetime import date, datetime

import pandas as pd

from swarmcast.frozen import Frozen
from swarmcast.rounding import number
from swarmcast.units import LoadUnit
from swarmcast_pipelines.tracking.states import last_day


class MemberScore(Frozen):
    member: str
    mae: float | None
    """Over the last seven days learnt."""
    weight: float | None
    """On the last of them."""


class Outcome(Frozen):
    version: str
    run_id: str
    learnt_until: str
    """The end of the last step that the state which now answers has learnt from."""
    days: int
    """How many days this command has learnt."""
    notes: tuple[str, ...]
    refusal: str | None
    members: tuple[MemberScore, ...]
    unit: str | None = None
    """That of the members' errors."""
    states: tuple[date, ...]
    """The last day of each state that is kept. The first is the registered one, and the last answers."""

    @property
    def learnt_to(self) -> date:
        return last_day(datetime.fromisoformat(self.learnt_until))

    def in_words(self) -> str:
        """All but the refusal."""
        learnt = f"{self.days} day{'s' * (self.days > 1)}, " if self.days else ""
        lines = [f"Version {self.version} has learnt {learnt}up to the end of {self.learnt_to}.", *self.notes]
        if self.members:
            width = max(len("member"), *(len(each.member) for each in self.members))
            title = LoadUnit(symbol=self.unit).label("recent MAE")
            lines += ["", f"{'member':<{width}}  {title}  {'weight':>6}"]
            for each in self.members:
                mae = "" if each.mae is None else number(each.mae)
                weight = "" if each.weight is None else f"{each.weight:z.2f}"
                lines.append(f"{each.member:<{width}}  {mae:>{len(title)}}  {weight:>6}")
        return "\n".join(lines)

    def states_in_words(self) -> str:
        lines = [f"Version {self.version} keeps the states that have learnt up to the end of:"]
        for position, day in enumerate(self.states):
            labels = ["as registered"] * (position == 0) + ["answers"] * (position == len(self.states) - 1)
            lines.append(f"  {day}  {', '.join(labels)}".rstrip())
        return "\n".join([*lines, *self.notes])


def member_scores(members: pd.DataFrame) -> tuple[MemberScore, ...]:
    return tuple(
        MemberScore(member=str(name), mae=_finite(rows["mae"].mean()), weight=_finite(rows["weight"].iloc[-1]))
        for name, rows in members.groupby("member", sort=False)
    )


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
