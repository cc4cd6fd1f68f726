"""Numbers as people read them, the same in the terminal, in the report and in the service."""

import math


def number(value: float) -> str:
    """About four significant digits, and no exponent for a large load."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def aligned_number(value: float, reference: float) -> str:
    """Format `value` with the decimals that give `reference` four digits, so that a column lines up."""
    return f"{value:z,.{decimals_for(reference)}f}"


def decimals_for(reference: float) -> int:
    """How many decimals give `reference` four digits."""
    return max(3 - math.floor(math.log10(abs(reference))), 0) if reference else 0
