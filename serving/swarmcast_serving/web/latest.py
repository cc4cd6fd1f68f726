"""Answers with the latest forecast, as the dashboard or as a file."""

from pathlib import Path

from pydantic_core import to_json
from starlette.responses import HTMLResponse, JSONResponse, Response

from swarmcast.errors import InputError, quoted
from swarmcast_serving.champion import Champion
from swarmcast_serving.dashboard.latest import Found, Latest
from swarmcast_serving.dashboard.notices import Notice, about_service
from swarmcast_serving.dashboard.page import FORMATS, file_name, render_empty, render_page, security_policy
from swarmcast_serving.exports import EXPORTS

PRIVATE = {
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
NOTHING_YET = "No forecast has been made yet. Run `swarmcast daily` in the project, or POST /forecast."


class LatestHandler:
    """Only one thread may use it."""

    def __init__(self, champion: Champion, issued: Path) -> None:
        self._champion, self._latest = champion, Latest(issued)
        self._exported: Found | None = None
        self._files: dict[str, bytes] = {}

    def page(self, series: str | None) -> Response:
        served, status = self._champion.served, 200
        briefing, problem = self._latest.find(served)
        notices = list(about_service(briefing, served, self._champion.refusal))
        if problem:
            notices.append(Notice("alarm", "Not everything can be shown", [problem]))
        if briefing is None:
            html = render_empty(served, notices)
        else:
            view = next((view for view in briefing.views if series in (None, view.name)), None)
            if view is None:
                status = 404
                notices.append(Notice("warning", f"This forecast has no series {quoted(series)}"))
            html = render_page(briefing, view or briefing.views[0], served, notices)
        policy = {"Content-Security-Policy": f"{security_policy()}; frame-ancestors 'self'"}
        return HTMLResponse(html, status, PRIVATE | policy)

    def file(self, suffix: str) -> Response:
        """Without a suffix, JSON that is not meant to be saved."""
        if suffix and suffix not in FORMATS:
            raise InputError(f"format: {quoted(suffix)} is not known. Give one of {', '.join(FORMATS)}.")
        found = self._latest.find(self._champion.served)
        briefing, problem = found
        if briefing is None:
            return JSONResponse({"error": problem or NOTHING_YET}, 404, PRIVATE)
        # A workbook of hundreds of series takes seconds.
        if found is not self._exported:
            self._exported, self._files = found, {}
        export = EXPORTS[f".{suffix or 'json'}"]
        if suffix not in self._files:
            reply = briefing.reply | {"warnings": [*briefing.warnings, *filter(None, [problem])]}
            self._files[suffix] = export.content(reply) if suffix else to_json(reply)
        saving = {"Content-Disposition": f'attachment; filename="{file_name(briefing, suffix)}"'} if suffix else {}
        return Response(self._files[suffix], headers=PRIVATE | saving, media_type=export.media_type)
