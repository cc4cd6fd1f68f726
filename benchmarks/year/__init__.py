"""A simulated year of operation."""
