"""`swarmcast daily`: everything that a forecaster does each morning."""
