"""Deletes what has outlived the project's retention. Only `swarmcast prune` calls it."""
