"""What a backtest shows beyond its mean error: daily peaks, each series, and which inputs matter."""
