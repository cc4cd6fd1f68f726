"""The stages of dvc.yaml. Each module has a function of its own name, which takes the project."""
