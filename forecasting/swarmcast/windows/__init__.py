"""The one way from a panel to what networks read, for training, backtest and service alike."""
