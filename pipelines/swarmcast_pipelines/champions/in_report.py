"""Names the champion in the report, which was made before the champion was decided."""

import html
import re

from mlflow.entities.model_registry import ModelVersion

from swarmcast_pipelines.project import Project

_PLACE = re.compile(r'(?<=<p id="champion" class="champion">).*?(?=</p>)', re.DOTALL)
AS_OF = "As of the last <code>dvc repro</code>. For later changes, run <code>swarmcast status</code>."


def name_champion(project: Project, champion: ModelVersion | None, winner: ModelVersion | None) -> None:
    if not _may_write_report(project):
        return
    line = f'{_sentence(champion, winner)} <span class="quiet">{AS_OF}</span>'
    with project.writing(project.report) as path:
        path.write_text(
            _PLACE.sub(lambda _: line, project.report_draft.read_text(encoding="utf-8"), count=1), encoding="utf-8"
        )


def _may_write_report(project: Project) -> bool:
    """An older dvc.yaml has the report among evaluate's outputs, and would run that stage again if it changed."""
    draft, pipeline = project.report_draft, project.pipeline
    name = draft.relative_to(project.root).as_posix()
    return draft.is_file() and pipeline.is_file() and name.encode() in pipeline.read_bytes()


def _sentence(champion: ModelVersion | None, winner: ModelVersion | None) -> str:
    scored = f"is version {winner.version}" if winner else "is not registered"
    if champion is None:
        return f"<b>There is no champion.</b> The winner, which this report scores, {scored}."
    finalist = f" ({html.escape(champion.tags['finalist'])})" if "finalist" in champion.tags else ""
    named = f"<b>The champion is version {champion.version}{finalist}</b>"
    if winner and str(winner.version) == str(champion.version):
        return f"{named}, the winner that this report scores."
    return f"{named}, and not the winner that this report scores, which {scored}."
