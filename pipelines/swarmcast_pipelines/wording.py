"""Formats numbers, names and comparisons, the same way in the terminal and in the report."""

import math


def number(value: float) -> str:
    """About four significant digits, and no exponent for a large load."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def aligned_number(value: float, reference: float) -> str:
    """Format `value` with the decimals that give `reference` four digits, so that a column lines up."""
    decimals = max(3 - math.floor(math.log10(abs(reference))), 0) if reference else 0
    return f"{value:z,.{decimals}f}"


def display_name(name: str) -> str:
    return name.replace("_", "-")


def against_naive(mae: float, naive: str, naive_mae: float) -> str:
    if 0 < mae < naive_mae:
        comparison = f"{1 - mae / naive_mae:.0%} less error"
    else:
        comparison = "no error at all" if mae < naive_mae else "NO BETTER than this naive forecast"
    return f"MAE {number(mae)} against {number(naive_mae)} for {display_name(naive)}: {comparison}"
