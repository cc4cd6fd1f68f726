"""Interprets a sheet: which columns hold the load, the series and the units, and which rows are readings."""
