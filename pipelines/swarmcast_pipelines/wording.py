"""Numbers and verdicts in words, the same in the terminal and in the report."""

import math


def number(value: float) -> str:
    """About four significant digits, and no exponent for a large load."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def beside(value: float, reference: float) -> str:
    """With the decimals that give `reference` four digits, so that a column lines up."""
    decimals = max(3 - math.floor(math.log10(abs(reference))), 0) if reference else 0
    return f"{value:z,.{decimals}f}"


def spoken(name: str) -> str:
    return name.replace("_", "-")


def against_naive(mae: float, naive: str, naive_mae: float) -> str:
    if 0 < mae < naive_mae:
        verdict = f"{1 - mae / naive_mae:.0%} less error"
    else:
        verdict = "no error at all" if mae < naive_mae else "NO BETTER than this naive forecast"
    return f"MAE {number(mae)} against {number(naive_mae)} for {spoken(naive)}: {verdict}"
