"""The live page and the report, in Chromium."""

import signal

import pytest
from msgspec.structs import replace

from tests.daemon import Daemon, kods
from tests.service import feed
from tests.views import made_up
from tests.views.browser import DESKTOP, PHONE, Web, chromium, misfits, needs_chromium, open_page
from tests.views.test_report import MARKUP, histories_of
from tracker.views.report.page import page as report_page

pytestmark = [pytest.mark.case, needs_chromium]

NAME, STATION = "ASTRA 1N", "Kötzting"
NOTE = '<img src=x> "Rang" & <b>waiting</b>'
CONFIG = (
    feed.config_text("A", "B")
    .replace("half_width_deg = 0.1", "half_width_deg = 5")
    .replace("[satellites.A]", f'[satellites."{NAME}"]')
    .replace("[stations.LUX]", f'[stations."{STATION}"]')
)


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


def renamed(observations):
    return [
        each | {"satellite": NAME, "stations": [each["stations"][0].replace("LUX", STATION)]} for each in observations
    ]


def wait_for_text(page, selector, text):
    page.locator(f"{selector}:visible", has_text=text).first.wait_for()


def wait_for_bar(page, text, title):
    """There is one bar, and the tab's title says the same."""
    wait_for_text(page, ".freshness", text)
    page.wait_for_function("title => document.title.startsWith(title)", arg=title)
    assert page.locator(".freshness:visible").count() == 1


def test_an_open_page_follows_a_daemon_and_says_when_it_cannot(tmp_path, browser):
    observations = renamed(feed.ranges("A", 20, burn=(14.1, 0.1)))
    observations[-50]["value"] += 40
    plan = {"command": "plan_burn", "satellite": NAME, "id": "east-1", "start": feed.time_text(40 * 3600)}
    with Daemon(tmp_path, CONFIG) as daemon, Web(daemon.config_path) as web:
        fleet = open_page(browser, web.origin, DESKTOP)
        wait_for_bar(fleet, "Live", "WARNING")
        one = open_page(browser, web.origin, PHONE)
        one.get_by_role("link", name=NAME).click()
        wait_for_text(one, "h1", NAME)
        for page in (fleet, one):
            page.evaluate("window.neverReloaded = true")

        daemon.send([plan | {"duration_s": 60, "delta_v_rtn_m_s": [0, -0.05, 0]}, *observations])
        state = daemon.record().wait_for(f"state/{NAME}/", time=observations[-1]["time"])
        wait_for_text(fleet, "td", f"{state['longitude_deg']:.4f}°E")
        assert fleet.locator("tbody td:first-child").all_inner_texts() == ["B", NAME], "the one with no orbit is first"
        wait_for_bar(one, "Old data", "OLD DATA")
        wait_for_text(one, "figcaption", "120 used, 1 rejected")
        assert one.locator("figure", has_text="120 used, 1 rejected").locator(".chart use").count() == 1
        text = one.inner_text("main")
        for part in ("Least margin in 24 h", "alarm below", "east-1", "unannounced", f"range:{STATION} (m)"):
            assert part in text
        assert one.locator("path.burn.ahead").count() == 2

        daemon.configure(CONFIG, "stale_input_s = 1")
        daemon.reload()
        wait_for_bar(one, f"No observations of {NAME}", "FEED SILENT")
        assert kods("acknowledge", daemon.config_path, NAME, "stale_input", "--note", NOTE).returncode == 0
        for page in (fleet, one):
            wait_for_text(page, ".handling", NOTE)
            assert page.locator("img").count() == 0
            assert misfits(page) == []
            assert page.complaints == []

        assert kods("shelve", daemon.config_path, NAME, "stale_input", "--hours", 1).returncode == 0
        wait_for_text(fleet, "td", "stale_input (shelved)")
        wait_for_text(one, ".shelved .handling", "shelved until")
        wait_for_bar(one, f"No observations of {NAME}", "FEED SILENT")

        daemon.stop(signal.SIGKILL)
        wait_for_bar(one, "No heartbeat", "NO DAEMON")
        web.stop(signal.SIGKILL)
        for page in (fleet, one):
            wait_for_bar(page, "No answer from kods web", "NOT UPDATING")
        web.start()
        wait_for_text(one, ".freshness", "What follows is the last that was stored")
        assert "shelved until" in one.inner_text("main") and "east-1" in one.inner_text("main")
        daemon.start()
        wait_for_bar(one, f"No observations of {NAME}", "FEED SILENT")

        for page in (fleet, one):
            assert page.evaluate("window.neverReloaded")
            assert all(address.startswith(f"{web.origin}/") for address in page.addresses)
            page.close()


@pytest.mark.parametrize("name", ["A", "W" * 64, MARKUP], ids=["short", "long", "markup"])
def test_a_full_report_fits_every_screen_and_fetches_nothing(tmp_path, browser, name):
    hours = range(0, 30 * 24, 3)
    box = replace(made_up.box(hours[-1], name), burns=made_up.pending(12, 2), least_margin_deg=-0.0123)
    box = replace(box, least_margin_side="east", least_margin_time=made_up.at(730))
    products = [
        *(made_up.state(hour, each, 179.9 + hour / 3000) for hour in hours for each in (name, "B")),
        *(each(hour, name, name) for hour in hours for each in (made_up.solution, made_up.biases)),
        *(made_up.maneuver(hour, str(hour), name, plan_id=name) for hour in hours[::16]),
        made_up.alarm(99, satellite=name, subject=name, message=name * 3, acknowledged_at=made_up.at(99), note=NOTE),
        replace(made_up.solution(hours[-1], name, name), errors=made_up.errors(name)),
        replace(box, box_longitude_deg=180.0, exit_time=made_up.at(730), exit_side="east", exit_probability=0.999),
        made_up.approaches(hours[-1], name, name),
        made_up.thrusters(hours[-1], name, names=[name]),
    ]
    (path := tmp_path / "report.html").write_text(report_page(histories_of(products)), encoding="utf-8")
    page = open_page(browser, path.as_uri(), PHONE)
    assert f"{name}, seen along the track (km)" in page.inner_text("body")
    assert misfits(page) == []
    assert (page.addresses, page.complaints) == ([path.as_uri()], [])
    page.close()
