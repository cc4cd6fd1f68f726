"""reports/report.html: one file that opens offline."""

from swarmcast_pipelines.report.page import render_report

__all__ = ["render_report"]
