"""From the history and future that a caller gives a forecaster to a cleaned panel, or to a clear refusal."""
