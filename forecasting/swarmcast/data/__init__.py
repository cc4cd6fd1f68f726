"""Readings on a regular grid, with their periods, and the numbers that are fitted to the training period."""
