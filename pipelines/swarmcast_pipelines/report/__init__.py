"""What the evaluate stage writes: metrics.json, report.html and the plots for MLflow and DVC."""

from swarmcast_pipelines.report.analysis.errors import ErrorAnalysis
from swarmcast_pipelines.report.analysis.search_gain import search_gain
from swarmcast_pipelines.report.page import render_report
from swarmcast_pipelines.report.plot_tables import write_plot_tables
from swarmcast_pipelines.report.png_plots import draw_finalist, draw_members, draw_searches
from swarmcast_pipelines.report.summary import summarise

__all__ = [
    "ErrorAnalysis",
    "draw_finalist",
    "draw_members",
    "draw_searches",
    "render_report",
    "search_gain",
    "summarise",
    "write_plot_tables",
]
