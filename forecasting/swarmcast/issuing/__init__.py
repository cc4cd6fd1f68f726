"""From a checked request to the forecast that is issued: fallbacks, the total, and the result."""
