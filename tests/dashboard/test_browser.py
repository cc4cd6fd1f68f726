"""The dashboard in a real browser: served behind a key, and as the file that is mailed."""

import socket
import threading
from contextlib import contextmanager

import pandas as pd
import pytest
import uvicorn

from swarmcast_serving.access import KEY_VARIABLE
from swarmcast_serving.dashboard import render_file, save_briefing
from swarmcast_serving.web.access_control import AccessControl
from swarmcast_serving.web.routes import app
from tests import marked_up
from tests.browsing import LAPTOP, PHONE, browser_page, expect, watch
from tests.dashboard.mornings import brief_with_markup
from tests.serving.requests import KEY, in_process

pytestmark = pytest.mark.system


@pytest.fixture
def briefing(trained, tmp_path):
    return brief_with_markup(trained("meters"), tmp_path)


@contextmanager
def listening():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = uvicorn.Server(uvicorn.Config(AccessControl(app), lifespan="off", log_config=None))
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()


def assert_it_shows_the_marked_up_series(page, briefing):
    expect(page.locator("h2.name:visible")).to_have_text(marked_up.SERIES)
    assert (page.locator(".intruder").count(), page.title() == "ran") == (0, False)

    page.locator(".plot:visible").first.press("End")
    last_row = page.locator("article:visible table.steps tbody tr").last
    expect(page.locator(".readout:visible b")).to_have_text(last_row.locator("th").text_content())
    assert page.locator(".readout:visible dd").first.inner_text() in last_row.locator("td").all_text_contents()

    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    table = pd.read_csv(download.value.path())
    sent = [step["load"] for step in briefing.reply["forecast"] if step["series"] == marked_up.SERIES]
    assert table.loc[table["series"] == marked_up.SERIES, "load"].tolist() == pytest.approx(sent, rel=1e-3, abs=1e-3)

    for size in (LAPTOP, PHONE):
        page.set_viewport_size(size)
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]


def test_the_service_shows_the_chosen_series_to_whoever_has_the_key(trained, briefing, tmp_path, monkeypatch):
    monkeypatch.setenv(KEY_VARIABLE, KEY)
    in_process(trained("meters").folder, tmp_path)
    with listening() as address, browser_page(http_credentials={"username": "", "password": KEY}) as page:
        requested, faults = watch(page)
        page.goto(f"{address}/dashboard")
        expect(page.get_by_role("heading", name="Thursday 15 June 2023")).to_be_visible()
        save_briefing(tmp_path / "issued", briefing)
        page.reload()
        page.select_option("#series", label=marked_up.SERIES)
        page.get_by_role("button", name="Show").click()
        assert_it_shows_the_marked_up_series(page, briefing)
    assert ([each for each in requested if not each.startswith(f"{address}/")], faults) == ([], [])


def test_the_mailed_file_does_the_same_offline(briefing, tmp_path):
    (file := tmp_path / "day.html").write_text(render_file(briefing))
    with browser_page(offline=True) as page:
        requested, faults = watch(page)
        page.goto(file.as_uri())
        expect(page.get_by_text("This forecast is out of date.")).to_be_visible()
        page.select_option("#series", label=marked_up.SERIES)
        assert_it_shows_the_marked_up_series(page, briefing)
    assert (requested, faults) == ([file.as_uri()], [])


def test_the_mailed_file_shows_every_series_where_scripts_are_off(briefing, tmp_path):
    (file := tmp_path / "day.html").write_text(render_file(briefing))
    with browser_page(java_script_enabled=False) as page:
        page.goto(file.as_uri())
        expect(page.locator("h2.name:visible")).to_have_count(len(briefing.views))
        expect(page.locator("#series")).to_be_hidden()
