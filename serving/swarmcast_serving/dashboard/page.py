"""Renders a briefing as HTML."""

from markupsafe import Markup

from swarmcast_serving.dashboard.briefing import Briefing


def render_file(briefing: Briefing) -> str:
    """The dashboard as one file, which needs no service."""
    return Markup("<!doctype html><title>Swarmcast</title><h1>Forecast for {}</h1>").format(briefing.reply["day"])
