"""The cleaning and the features of format 2, which builds on those of format 1."""
