"""What a backtest shows beyond its mean error: daily peaks, each series, their total, and which inputs matter."""
