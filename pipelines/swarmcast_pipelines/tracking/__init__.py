"""MLflow: the runs of searches and finalists, and the registry."""
