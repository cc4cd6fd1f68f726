"""How the issued forecasts did against what was measured since, and whether it is time to retrain."""
