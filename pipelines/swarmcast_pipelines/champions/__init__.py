"""Which version is champion and was before, and the rule by which a winner replaces it."""
