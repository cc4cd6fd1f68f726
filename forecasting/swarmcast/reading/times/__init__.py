"""From the time columns of a sheet to the start and length of each row's interval."""
