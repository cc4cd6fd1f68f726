"""The Great Expectations checks of the readings."""
