"""Cuts a panel into windows, for training, backtest and service alike. A format adds the features."""
