"""Parses cells that hold a date, a clock time or a zone, in every form that publishers write."""
