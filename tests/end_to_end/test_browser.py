"""The MLflow UI and the Data Docs in a real browser."""

import json
import re

import pytest

from swarmcast_pipelines.tracking.views import links
from tests import marked_up
from tests.browsing import LAPTOP, PHONE, browser_page, expect
from tests.end_to_end.operating import champion, packaged, stages_run, wait_until
from tests.processes import run, server

pytestmark = pytest.mark.system

SHORTLIST = "table:has-text('vs best')"
IS_WHOLE = """element => {
    const texts = document.createTreeWalker(element, NodeFilter.SHOW_TEXT), range = document.createRange(), boxes = [];
    while (texts.nextNode()) {
        range.selectNodeContents(texts.currentNode);
        boxes.push(...[...range.getClientRects()].filter(box => box.width > 2));
    }
    const isDrawn = (x, y) => element.contains(document.elementFromPoint(x, y));
    const isCut = [element, ...element.querySelectorAll("*")].some(each => each.scrollWidth > each.clientWidth + 1);
    const middle = box => (box.top + box.bottom) / 2;
    return !isCut && boxes.every(box => isDrawn(box.left + 1, middle(box)) && isDrawn(box.right - 1, middle(box)));
}"""


@pytest.fixture
def page():
    with browser_page(viewport={"width": 2000, "height": 1400}) as page:
        # Nothing but the UI is asked, and its assistant does not look for a language model.
        page.route(re.compile(r"^https?://(?!127\.0\.0\.1:)|/ajax-api/.*/assistant/"), lambda route: route.abort())
        yield page


def open_view(page, address):
    page.goto("about:blank")
    page.goto(address)


def names_by(registry, kind, metric):
    runs = registry.tracker.find_runs(f"tags.kind = '{kind}'")
    return [each.info.run_name for each in sorted(runs, key=lambda each: each.data.metrics[metric])]


def assert_sorted(page, names, metric):
    """The grid keeps its rows in any order, and says where each is shown."""
    expect(page.get_by_role("columnheader", name=metric, exact=True).first).to_be_visible()
    for position, name in enumerate(names):
        expect(page.locator(f"[row-index='{position}']").get_by_role("link", name=name, exact=True)).to_be_visible()


def assert_on_first_screen(locator):
    """All of its text is drawn: none is off the screen, under something else, or cut short by its cell."""
    expect(locator).to_be_in_viewport()
    assert locator.evaluate(IS_WHOLE), locator.inner_text()


def assert_first_screens_show(page, pages, registry, chosen):
    """On a laptop, and beside the panel of MLflow's assistant, which opens by itself."""
    page.set_viewport_size(LAPTOP)
    versions = sorted(registry.versions(), key=lambda each: float(each.tags["test_mae"]))
    percents = [f"{registry.tracker.run(each.run_id).data.metrics['test_nmae']:.2f}%" for each in versions]
    open_view(page, pages["Versions"])
    assert_on_first_screen(page.locator("p", has_text=re.compile(f"Version {chosen} is champion.*best")))
    for position, (version, percent) in enumerate(zip(versions, percents, strict=True)):
        row = page.locator(SHORTLIST).locator("tbody tr").nth(position)
        expect(row).to_contain_text(re.compile(f"Version {version.version}.*{percent}", re.DOTALL))
        assert ("champion" in row.inner_text()) == (str(version.version) == chosen)
        assert_on_first_screen(row)

    open_view(page, pages["Finalists"])
    for position, (version, percent) in enumerate(zip(versions, percents, strict=True)):
        role = "champion" if str(version.version) == chosen else re.compile("^(winner|-)$")
        texts = {"version": str(version.version), "role": role, "test error": percent, "test MAE": re.compile(r"^\d")}
        for name, text in (texts | {"vs best": re.compile(r"^\+.*%$") if position else "best"}).items():
            cell = page.locator(f"[row-index='{position}'] [col-id='tags.`{name}`']")
            expect(cell).to_have_text(text)
            assert_on_first_screen(cell)


def test_the_data_docs_show_names_as_they_are_written(page, tmp_path):
    for file in marked_up.write_data_docs(tmp_path):
        page.goto(file.as_uri())
        assert (page.locator(".intruder").count(), page.title() == "ran") == (0, False)
        for name in (marked_up.COLUMN, marked_up.ABSENT_COLUMN):
            expect(page.get_by_role("heading", name=name, exact=True)).to_be_visible()
            expect(page.get_by_role("link", name=name, exact=True)).to_be_visible()
    expect(page.get_by_text(marked_up.SERIES, exact=True)).to_be_visible()


def test_a_forecaster_compares_runs_opens_a_finalist_and_makes_it_champion(project, registry, page):
    chosen, body = registry.version("3"), json.loads(project.request.read_text())
    with (
        server("swarmcast", "ui", cwd=project.root, ready="/health") as ui,
        server("swarmcast", "serve", cwd=project.root, ready="/readyz") as service,
    ):
        pages = {title: str(ui.base_url).rstrip("/") + link for title, link in links(registry.tracker).items()}
        open_view(page, pages["Candidates"])
        expect(page.get_by_text("24 matching runs")).to_be_visible()
        assert_sorted(page, names_by(registry, "candidate", "ensemble_mae"), "ensemble_mae")
        page.set_viewport_size(LAPTOP)
        for metric in ("ensemble_mae", "validation_mae", "validation_mape"):
            assert_on_first_screen(page.get_by_role("columnheader").get_by_text(metric, exact=True))

        open_view(page, pages["Searches"])
        assert_sorted(page, names_by(registry, "search", "best_validation_mae"), "best_validation_mae")
        page.get_by_role("checkbox", name="Select all runs").click()
        page.get_by_role("button", name="Compare").click()
        expect(page.get_by_text("Comparing 3 Runs")).to_be_visible()

        assert_first_screens_show(page, pages, registry, "1")
        open_view(page, pages["Versions"])
        page.get_by_test_id("model-version-table").get_by_role("link", name="Version 3", exact=True).click()
        assert_on_first_screen(page.locator("p", has_text="on the test days"))
        page.set_viewport_size({"width": 2000, "height": 1400})
        page.get_by_role("link", name=f"finalist {chosen.tags['finalist']}").click()
        expect(page.get_by_text(f"readings {chosen.tags['fitted_on']} ({chosen.tags['data_hash']})")).to_be_visible()
        expect(page.get_by_text(project.git_commit[:7], exact=True)).to_be_visible()
        page.get_by_role("tab", name="Artifacts").click()
        page.get_by_text("plots", exact=True).click()
        plot = min((project.plots / chosen.tags["finalist"]).glob("*.png")).name
        page.get_by_text(plot, exact=True).click()
        page.wait_for_function("[...document.images].some(image => image.naturalWidth > 500)")

        assert service.post("/forecast", json=body).json()["model"]["version"] == "1"
        page.set_viewport_size(LAPTOP)
        open_view(page, pages["Versions"])
        link = page.locator(SHORTLIST).get_by_role("link", name="Version 3", exact=True)
        open_view(page, link.evaluate("link => link.href"))
        page.get_by_title("Add aliases").click()
        page.get_by_role("dialog").get_by_role("combobox").fill("champion")
        page.keyboard.press("Enter")
        page.get_by_role("button", name="Save aliases").click()
        expect(page.get_by_role("dialog")).to_be_hidden()
        wait_until(lambda: service.post("/forecast", json=body).raise_for_status().json()["model"]["version"] == "3")
        wait_until(lambda: "Version 3 is champion" in registry.model().description)
        wait_until(lambda: registry.tracker.run(chosen.run_id).data.tags.get("role") == "champion")
        assert_first_screens_show(page, pages, registry, "3")

        open_view(page, pages["Versions"])
        page.get_by_role("button", name="Close", exact=True).click()
        page.set_viewport_size(PHONE)
        assert_on_first_screen(page.locator("p", has_text="Version 3 is champion"))

    assert stages_run(run("dvc", "repro", cwd=project.root)) == {"fingerprint", "register", "package"}
    assert (packaged(project)["version"], champion()["decision"]) == ("3", "chosen")
