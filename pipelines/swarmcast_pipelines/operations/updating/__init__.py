"""`swarmcast update`: the champion learns from new readings, or goes back to an earlier state."""
