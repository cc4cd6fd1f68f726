"""Formats names and comparisons, the same way in the terminal and in the report."""

from collections.abc import Sequence

from swarmcast.errors import listed
from swarmcast.evaluation.metrics import IncumbentComparison
from swarmcast.rounding import number
from swarmcast.units import NO_UNIT, LoadUnit


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def display_name(name: str) -> str:
    return name.replace("_", "-")


def shown_p_value(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"


def unit_of_objective(objective: str, unit: LoadUnit) -> LoadUnit:
    """That of the error which a search minimises."""
    symbols = {"mape": "%", "mse": unit.symbol and f"{unit.symbol}²"}
    return LoadUnit(symbol=symbols.get(objective.lower(), unit.symbol))


def against_naive(mae: float, naive: str, naive_mae: float, unit: LoadUnit = NO_UNIT) -> str:
    if 0 < mae < naive_mae:
        comparison = f"{1 - mae / naive_mae:.0%} less error"
    else:
        comparison = "no error at all" if mae < naive_mae else "NO BETTER than this naive forecast"
    return f"MAE {unit.show(mae)} against {unit.show(naive_mae)} for {display_name(naive)}: {comparison}"


def less_error(one_mae: float, other_mae: float) -> str:
    """What the lower of two different errors saves of the higher."""
    saved = 1 - min(one_mae, other_mae) / max(one_mae, other_mae)
    return f"{saved:.{0 if 0.1 <= saved < 0.99 else 1}%} less error"


def against_incumbent(found: IncumbentComparison, known: Sequence[str], unit: LoadUnit = NO_UNIT) -> str:
    """Which is better, by how much, whether beyond chance, and what favours ours. `known` are the known covariates."""
    ours, theirs, name = found.ours.mae, found.mae, f"incumbent ({found.column})"
    on = f"on the same {found.readings:,} readings"
    if found.better == "neither":
        sentences = [f"Ours and the {name} both have MAE {unit.show(ours)} {on}."]
    else:
        winner = f"Ours is better than the {name}" if found.better == "ours" else f"The {name} is better than ours"
        low, high = sorted((ours, theirs))
        sentences = [f"{winner}: MAE {unit.show(low)} against {unit.show(high)} {on}, {less_error(low, high)}."]
    sentences.append(_chance(found, unit))
    if found.warnings:
        sentences.append("But its values look wrong, so do not rely on this.")
    if found.missing:
        sentences.append(f"It has no value for {found.missing:,} more trusted readings, which count for neither.")
    if len(found.series) > 1:
        wins = sum(each.our_mae < each.mae for each in found.series)
        sentences.append(f"Ours is better on {wins:,} of {len(found.series):,} series.")
    if found.is_input:
        role = "a member" if found.is_member else "an input"
        sentences.append(f"The incumbent is itself {role} of ours, so these scores hold only as long as you have it.")
    if weather := [column for column in known if column != found.column]:
        sentences.append(f"Ours takes {listed(weather)} from the data: if that is observed weather, it flatters ours.")
    return " ".join(sentences)


def _chance(found: IncumbentComparison, unit: LoadUnit) -> str:
    if found.interval is None or found.p_value is None:
        return "The test period is too short to tell whether that is chance."
    low, high = sorted(-each if found.better == "ours" else each for each in found.interval)
    p_value = shown_p_value(found.p_value)
    return (
        f"That {'is beyond' if found.beyond_chance else 'could be'} chance "
        f"({p_value}; the 95% confidence interval of the lead in MAE is {number(low)} to {unit.show(high)})."
    )
