"""The page that shows the latest forecast, served or as one file, and the briefing that it is made from."""

from swarmcast_serving.dashboard.briefing import Briefing, save_briefing
from swarmcast_serving.dashboard.page import render_file

__all__ = ["Briefing", "render_file", "save_briefing"]
