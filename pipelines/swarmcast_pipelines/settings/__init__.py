"""The model of every section of params.yaml, how that file is read and edited, and the schemas of result files."""
