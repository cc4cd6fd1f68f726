"""A partitioned Parquet data set with more meters than a process can hold: its sample, and its forecasts."""
