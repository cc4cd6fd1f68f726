"""Makes the means of meters, groups and the whole add up."""
