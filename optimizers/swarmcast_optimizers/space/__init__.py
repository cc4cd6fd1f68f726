"""A study's parameters: their coordinates, which of them a point uses, and which points have been tried."""
