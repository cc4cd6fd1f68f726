"""Variants: other settings and models that are scored on the same task, and never served."""
