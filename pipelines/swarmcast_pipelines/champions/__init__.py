"""Which version is champion: the rule that decides it, the commands that overrule it, and serving it."""
