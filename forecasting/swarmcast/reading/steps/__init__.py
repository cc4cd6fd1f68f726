"""Puts a table's rows on regular time steps: repeated times, running totals, resampling and weather."""
