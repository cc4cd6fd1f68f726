"""The command that fetches the weather."""

import sys


def weather() -> None:
    """Fetch the weather at the project's location from Open-Meteo, into data/raw/open-meteo/.

    It fetches the coming days, and whatever is missing of the past. Open-Meteo is free for non-commercial use only.

    \b
    OPEN_METEO_API_KEY   the key of a paid plan
    OPEN_METEO_URL       another server, such as http://localhost:8080
    """
    from swarmcast_pipelines.operations.weather.fetching import fetch_weather
    from swarmcast_pipelines.operations.weather.open_meteo import WeatherError
    from swarmcast_pipelines.project import Project

    try:
        fetched = fetch_weather(Project.here(), say)
    except WeatherError as error:
        raise WeatherError(f"{error} Then run `swarmcast weather` again: what was fetched is kept.") from None
    for warning in fetched.warnings:
        print(f"Warning: {warning}", file=sys.stderr)


def say(line: str) -> None:
    print(line, flush=True)
