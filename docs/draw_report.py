"""Draws report.png, the top of a project's report, which the README shows. It needs Chromium on the PATH.

python docs/draw_report.py ../my-grid/reports/report.html
"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

WIDTH = 1110
LAST_SECTION = "#forecast"


def draw(report: Path, picture: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH, "height": 900}, offline=True)
        page.goto(report.resolve().as_uri())
        page.locator(f"{LAST_SECTION} .scatterlayer .trace").first.wait_for(state="attached")
        height = page.locator(LAST_SECTION).evaluate("section => section.getBoundingClientRect().bottom")
        page.screenshot(path=picture, full_page=True, clip={"x": 0, "y": 0, "width": WIDTH, "height": height + 16})


if __name__ == "__main__":
    draw(Path(sys.argv[1]), Path(__file__).with_name("report.png"))
