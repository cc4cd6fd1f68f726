"""The standings in words: the descriptions that MLflow shows as Markdown, and the cells of its table of finalists.

Only the model's description and one cell name the champion. The rest stays true wherever the alias goes.
"""

import re

from swarmcast.rounding import aligned_number, number
from swarmcast_pipelines.tracking.standings import DAYS, ScoredVersion, Standings
from swarmcast_pipelines.wording import display_name

BEGIN = "<!-- Swarmcast rewrites what follows. Write your own text below its end. -->"
END = "<!-- End of Swarmcast's text. -->"
RUN_DESCRIPTION = "mlflow.note.content"
LEAKY = "Its protocol leaks, so its errors cannot be trusted and it has no version."
SORT_KEY = "standing"
CELLS = ("version", "role", "test error", "test MAE", "vs best", "test days")
"""The tags of a finalist's run that its row shows. They are text, since MLflow neither rounds nor knows units."""
_ORIGIN = (
    r"Refitted from [\w-]+(, [\w-]+)*(, with the members \w+(, \w+)*|\. Members: \w+(, \w+)*)?\."
    r"|Its members are \w+(, \w+)*\."
)
"""What a version is registered with, by any release."""


def model_description(present: str, standings: Standings, name: str) -> str:
    """A sentence and the shortlist, in place of the earlier ones. A person's text stays around them."""
    ours = "\n\n".join(filter(None, (BEGIN, _verdict(standings), _table(standings, name), END)))
    text, found = re.subn(f"{re.escape(BEGIN)}.*?{re.escape(END)}", lambda _: ours, present, count=1, flags=re.DOTALL)
    return text if found else f"{ours}\n\n{present}".strip()


def version_description(present: str, version: ScoredVersion) -> str:
    """It starts with the error, because the list of versions shows only the first few letters."""
    if not present or re.fullmatch(_ORIGIN, present):
        return f"{_score(version)}; {present[0].lower()}{present[1:]}" if present else f"{_score(version)}."
    return _with_new_score(present, version)


def run_description(present: str, version: ScoredVersion) -> str:
    return _with_new_score(present, version) if present else f"Version {version.number} has {_score(version)}."


def cells(version: ScoredVersion, standings: Standings) -> dict[str, str]:
    """With the key by which the rows are sorted: the shortlist, and then the latest test days first, each by error."""
    if version in standings.shortlist:
        key = f"0{standings.shortlist.index(version)}"
    else:
        key = f"1{99999999 - int(version.days[-10:].replace('-', '')):08}{version.mae:024.9f}"
    reference = standings.compared[0] if version in standings.compared else version
    return {
        "version": version.number,
        "role": role(version.number, standings),
        "test error": _percent(version),
        "test MAE": version.unit.after(aligned_number(version.mae, reference.mae)),
        "vs best": _behind_best(version, standings),
        "test days": version.days,
        SORT_KEY: key,
    }


def role(version: str, standings: Standings) -> str:
    return "champion" if version == standings.champion else "winner" if version == standings.winner else ""


def _verdict(standings: Standings) -> str:
    champion = standings.find(standings.champion)
    start = f"**Version {standings.champion} is champion**" if standings.champion else "**No version is champion**"
    if not standings.compared:
        return f"{start}."
    best, *others = standings.compared
    on_days, is_best = f"on the test days {best.days}", f"**version {best.number} is best**"
    if champion is None:
        return f"{start}, and {is_best} {on_days}, with {_error(best)}."
    if champion not in standings.compared:
        return (
            f"{start}, with {_error(champion)} on the test days {champion.days}, and cannot be compared with the "
            f"latest test, of {best.days}, where {is_best}, with {_error(best)}."
        )
    if champion.mae > best.mae:
        return (
            f"{start}, with {_error(champion)} {on_days}, which is {_excess(champion, best)} more than "
            f"**version {best.number}, the best**, with {_error(best)}."
        )
    if not others:
        return f"{start}, with {_error(champion)} {on_days}, which no other version shares."
    second = others[0] if champion is best else best
    behind = f"{_excess(second, champion)} more" if second.mae > champion.mae else "the same"
    runner_up = f"the next, version {second.number}, has {behind} error"
    return f"{start} and **best** {on_days}, with {_error(champion)}; {runner_up}."


def _table(standings: Standings, name: str) -> str:
    if (latest := standings.latest) is None:
        return ""
    rows = [["Version", "", "Test error", "Test MAE", "vs best", "Validation MAE"]]
    roles = {"**champion**": standings.champion, "chosen on validation": standings.winner}
    for each in standings.shortlist:
        shown, validation = cells(each, standings), "other days"
        if each.validation_mae is not None and each.data_hash == latest.data_hash:
            validation = each.unit.after(aligned_number(each.validation_mae, latest.validation_mae or 0))
        rows.append(
            [
                f"[Version {each.number}](#/models/{name}/versions/{each.number})",
                ", ".join(name for name, holder in roles.items() if holder == each.number),
                shown["test error"],
                _as_text(shown["test MAE"]),
                shown["vs best"],
                _as_text(validation),
            ]
        )
    # MLflow draws no space between columns.
    header, *lines = ("".join(f"| {cell}&emsp; " for cell in row) + "|" for row in rows)
    return "\n".join([header, "| --- " * len(rows[0]) + "|", *lines])


def _behind_best(version: ScoredVersion, standings: Standings) -> str:
    if version not in standings.compared:
        return "other test"
    best = standings.compared[0]
    return "best" if version.mae == best.mae else f"+{_excess(version, best)}"


def _excess(version: ScoredVersion, best: ScoredVersion) -> str:
    return _share(version.mae / best.mae - 1) if best.mae else "∞"


def _score(version: ScoredVersion) -> str:
    score = f"{_error(version)} on the test days {version.days}"
    if version.naive is None or version.naive_mae is None:
        return score
    is_better = version.mae < version.naive_mae
    lead = f"{_share(1 - version.mae / version.naive_mae)} less than" if is_better else "no better than"
    return f"{score}, {lead} {display_name(version.naive)}"


def _with_new_score(present: str, version: ScoredVersion) -> str:
    """Replaces only what `_score` has written, with whichever unit."""
    mae = r"MAE \d((?!MAE)[^()\n])*?"
    naive = r"(, ([\d.]+% less|no better) than [\w-]+)?"
    earlier = rf"(\d[\d.,]*% error \({mae}\)|{mae}) on the test days {DAYS}{naive}"
    return re.sub(earlier, lambda _: _score(version), present, count=1)


def _error(version: ScoredVersion) -> str:
    mae = f"MAE {_as_text(version.unit.after(number(version.mae)))}"
    return mae if version.percent is None else f"{_percent(version)} error ({mae})"


def _percent(version: ScoredVersion) -> str:
    return "" if version.percent is None else f"{version.percent:.{2 if version.percent < 10 else 1}f}%"


def _share(share: float) -> str:
    """With enough decimals that a small difference does not read as none."""
    return f"{share:.{0 if share >= 0.1 and not 0.99 < share < 1 else 1 if share >= 0.001 else 3}%}"


def _as_text(text: str) -> str:
    """The unit is the user's own text. Only what belongs to a number is left for Markdown to read."""
    return re.sub(r"[^\w ,./%·-]|_|\.(?!\d)", lambda found: f"&#{ord(found[0])};", text)
