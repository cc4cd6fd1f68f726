"""A sheet's time columns: which they are, their zone, and the start and length of each row's interval."""
