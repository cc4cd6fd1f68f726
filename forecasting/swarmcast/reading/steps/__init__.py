"""From rows placed in time to one row for each step: repeats, running totals, resampling and weather."""
