"""One search: an Optuna study whose trials are candidates."""
