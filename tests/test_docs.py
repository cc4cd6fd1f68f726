import re
import runpy
from pathlib import Path

import pytest

from tests import made_up

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), flags=re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_settings_page_is_what_the_settings_models_give():
    written = runpy.run_path(str(ROOT / "docs/write_settings.py"))["page"]()
    assert (ROOT / "docs/settings.md").read_text() == written, "Run `python docs/write_settings.py`."


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"\]\(docs/(\w+\.md)", PAGES[0].read_text()))
    assert listed == {page.name for page in PAGES[1:]}


def test_the_python_pages_examples_run_and_the_readme_shows_the_first(tmp_path, monkeypatch, capsys):
    examples = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    assert examples[0] in PAGES[0].read_text()
    table = made_up.table("2023-07-01", "2023-09-21").set_index("time")
    names = {"readings": table[:"2023-09-19"], "weather_forecast": table.loc["2023-09-20", ["temperature"]]}
    monkeypatch.chdir(tmp_path)
    exec("\n".join(examples), names)
    assert len(names["tomorrow"]) == 24
    assert capsys.readouterr().out.endswith("2023-09-20 ()\n")
    assert (tmp_path / "week.png").stat().st_size
