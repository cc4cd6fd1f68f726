"""Prediction intervals: calibrated on validation, rescaled by recent errors, and added up. And the means."""
