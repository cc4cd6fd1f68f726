"""How good forecasts are: scores, naive forecasts, the backtest, and what it shows by peak, series, total and input."""
