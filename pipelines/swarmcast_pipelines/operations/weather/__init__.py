"""Fetches the weather at a project's location from Open-Meteo. Nothing in `dvc repro` calls it."""
