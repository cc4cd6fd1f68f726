"""What each column of a sheet is, and the numbers in it."""
