"""index.html in a real browser, opened from disk."""

import dataclasses
import datetime
import json
import shutil

import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select

from motionseg import scan_videos
from motionseg.scan.records import find_record, record_name
from tests.support.servers import wait_for
from tests.support.yard import record, yard

CAMERA = "<img src=x onerror=alert(1)> $data #1 é"


@pytest.fixture(scope="module")
def scanned(tmp_path_factory):
    top = tmp_path_factory.mktemp("page")
    record(top / "in" / CAMERA / "20260501_230000.mp4", yard(9, (1, 2), (5, 8), row=5))
    record(top / "in" / CAMERA / "20260502_120000.mp4", yard(4, (1, 2), row=60))
    record(top / "in" / "<" / "script><b>.mp4", yard(4, (1, 2), row=60))
    (top / "in" / "<" / "script><i>bad.mp4").write_text("not a video")
    return scan_videos(top / "in", top / "o #%ut", preset="fast", highlights=True).folder


class Page:
    def __init__(self, browser, folder):
        self.browser = browser
        browser.get((folder / "index.html").as_uri())

    def __call__(self, selector):
        return self.browser.find_element("css selector", selector)

    def cards(self):
        script = "return [...document.querySelectorAll('.card')].map((card) => +card.id.slice(6))"
        return self.browser.execute_script(script)

    def fill(self, **values):
        script = "arguments[0].value = arguments[1]; arguments[0].form.oninput()"
        for name, value in values.items():
            self.browser.execute_script(script, self(f"[name={name}]"), value)

    def press(self, *keys):
        ActionChains(self.browser).send_keys(*keys).perform()


def test_events_are_shown_and_played(scanned, browser):
    page = Page(browser, scanned)
    assert page.cards() == [1, 2, 3, 4]
    assert page("#title").text == f"Event 1 · 2026-05-01 23:00:00 · {CAMERA}"
    assert "</script><i>bad.mp4: not a video" in page("#problems").text
    assert not browser.find_elements("css selector", "b, i, [onerror]")
    assert len(browser.find_elements("css selector", "#timeline svg")) == 3
    wait_for(lambda: page("#event-4 img").get_property("naturalWidth") == 160)
    assert page("#highlights").get_attribute("href") == (scanned / "highlights.mp4").as_uri()

    page.press(Keys.ARROW_RIGHT)
    wait_for(lambda: page("#clip").get_property("currentTime") > 0.2)
    assert page("#clip").is_displayed()
    assert page("#clip").get_property("duration") == pytest.approx(4, abs=0.3)
    page.press("j", "j", "j", "k")
    assert page("#title").text.startswith("Event 3 ")
    browser.find_elements("css selector", "#timeline svg")[2].click()
    assert page("#source").text.endswith("</script><b>.mp4")
    assert browser.get_log("browser") == []


def test_filters(scanned, browser):
    page = Page(browser, scanned)
    for values, wanted in [
        ({"from": "11:00", "until": "13:00"}, [3]),
        ({"from": "22:00", "until": "06:00"}, [1, 2, 4]),
        ({"day": "2026-05-01"}, [1, 2]),
        ({"shortest": 3}, [2]),
        ({"longest": 3}, [1, 3, 4]),
        ({"smallest": 300, "largest": 1000}, [1, 2, 3, 4]),
        ({"smallest": 1000}, []),
    ]:
        page.fill(**values)
        assert page.cards() == wanted, values
        page("#clear").click()
    Select(page("[name=camera]")).select_by_visible_text("<")
    assert page.cards() == [4]
    page("#clear").click()
    page("#event-1").click()
    for height, wanted in [(-0.3, [1, 2]), (0.3, [3]), (0, [])]:
        page("#draw").click()
        size = page("#picture").size
        drag = ActionChains(browser).move_to_element_with_offset(
            page("#picture"), -0.4 * size["width"], height * size["height"]
        )
        drag.click_and_hold().move_by_offset(0.2 * size["width"], 5).release().perform()
        assert page.cards() == wanted


def test_an_event_across_midnight_is_found_on_both_days(tmp_path, browser):
    source = record(tmp_path / "20260501_235958.mp4", yard(5, (1, 4)))
    page = Page(browser, scan_videos(source, tmp_path / "out", preset="fast", clips=False).folder)
    for values, wanted in [
        ({"day": "2026-05-01"}, [1]),
        ({"day": "2026-05-02", "from": "00:00", "until": "00:05"}, [1]),
        ({"day": "2026-05-01", "from": "00:00", "until": "00:05"}, []),
    ]:
        page.fill(**values)
        assert page.cards() == wanted, values


def test_five_thousand_events_on_a_phone(tmp_path, browser):
    source = record(tmp_path / ("long" * 40) / "20260501_000000.mp4", yard(4, (1, 2)))
    out = scan_videos(source, tmp_path / "out", preset="fast", clips=False).folder
    found = find_record(out, next((out / "scanned").iterdir()).stem)
    activity = [found.activity[0].shifted(50 * step) for step in range(5000)]
    longer = dataclasses.replace(found, activity=activity, duration=250_000)
    (out / record_name(found.key)).write_text(json.dumps(dataclasses.asdict(longer)))
    last = scan_videos(source, out, preset="fast", clips=False).events[-1]
    assert last.clock.date() == datetime.date(2026, 5, 3)
    phone = {"width": 360, "height": 700, "deviceScaleFactor": 2, "mobile": True}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    page = Page(browser, shutil.move(out, tmp_path / "moved"))
    page("#filtering summary").click()
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
    assert browser.execute_script("return document.querySelectorAll('*').length") < 500
    assert page("#count").text == "1 to 60 of 5,000 events"
    page("#later").click()
    page("#event-61").click()
    page.press("k")
    assert page.cards() == list(range(1, 61))
    page.fill(day="2026-05-03")
    assert page("#count").text == "1 to 60 of 1,544 events after filtering"
