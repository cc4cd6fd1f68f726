"""Comparisons: variants, which are scored beside the winner and never served, and the recipes of published methods."""
