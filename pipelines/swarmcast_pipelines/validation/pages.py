"""Keeps column names, series names and values as text in the Data Docs.

Great Expectations escapes the parameters of its sentences, but writes headings and table cells as they are.
"""

import html
from typing import Any

from great_expectations.render import RenderedDocumentContent
from great_expectations.render.view import DefaultJinjaPageView
from jinja2 import pass_context


class EscapingPageView(DefaultJinjaPageView):
    def render(self, document: RenderedDocumentContent, template: str | None = None, **options: Any) -> Any:
        page: dict[str, Any] = document.to_json_dict()
        for section in page["sections"]:
            _escape_title(section)
        return super().render(page, template, **options)  # type: ignore[no-untyped-call]

    def _validate_document(self, document: object) -> None:
        """The base class would refuse the dictionary that `render` has made of the document."""

    @pass_context
    def render_content_block(self, jinja_context: Any, content_block: Any, *arguments: Any, **options: Any) -> Any:
        return super().render_content_block(jinja_context, _escape_cell(content_block), *arguments, **options)


def _escape_title(section: dict[str, Any]) -> None:
    """A column's name stands in the table of contents, and as the template of its section's heading."""
    name = section.get("section_name")
    if name is None:
        return
    section["section_name"] = html.escape(name)
    for block in section["content_blocks"]:
        heading = block["header"].get("string_template", {}) if isinstance(block.get("header"), dict) else {}
        if heading.get("template") == name.replace("$", "$$"):
            heading.update(template="$name", params={"name": name})


def _escape_cell(cell: Any) -> Any:
    if isinstance(cell, list):
        return [_escape_cell(part) for part in cell]
    return html.escape(cell) if isinstance(cell, str) else cell
