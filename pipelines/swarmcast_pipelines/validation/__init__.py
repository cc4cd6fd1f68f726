"""The checks that readings must pass. A project runs them in Great Expectations, and `swarmcast.fit` in pandas."""
