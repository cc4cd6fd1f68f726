"""Names the champion in the report, which was made before the champion was decided."""

import html
import re

from mlflow.entities.model_registry import ModelVersion

from swarmcast_pipelines.project import Project

_PLACE = re.compile(r'(?<=<p id="champion" class="champion">).*?(?=</p>)', re.DOTALL)
AS_OF = "That was so at the last <code>dvc repro</code>. <code>swarmcast status</code> names the present champion."


def name_champion(project: Project, champion: ModelVersion | None, winner: ModelVersion | None) -> None:
    """An older dvc.yaml has the report among evaluate's outputs, and would run that stage again if it changed."""
    draft = project.report_draft
    if not draft.is_file() or draft.relative_to(project.root).as_posix().encode() not in project.pipeline.read_bytes():
        return
    line = f'{_sentence(champion, winner)} <span class="quiet">{AS_OF}</span>'
    with project.writing(project.report) as path:
        path.write_text(_PLACE.sub(lambda _: line, draft.read_text(encoding="utf-8"), count=1), encoding="utf-8")


def _sentence(champion: ModelVersion | None, winner: ModelVersion | None) -> str:
    scored = f"is version {winner.version}" if winner else "is not registered"
    if champion is None:
        return f"<b>There is no champion.</b> The winner, which this report scores, {scored}."
    finalist = f" ({html.escape(champion.tags['finalist'])})" if "finalist" in champion.tags else ""
    named = f"<b>The champion is version {champion.version}{finalist}</b>"
    if winner and str(winner.version) == str(champion.version):
        return f"{named}, the winner that this report scores."
    return f"{named}, and not the winner that this report scores, which {scored}."
