"""The review page of a scan in a real browser, opened from disk."""

import dataclasses
import datetime
import json
import shutil

import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select

from motionseg import scan_videos
from motionseg.scan.catalogue import find_record, record_name
from tests.support.review import Page, chromium, on_a_phone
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
    return scan_videos(
        top / "in", top / "o #%ut", preset="fast", highlights=True, time_zone="Asia/Tokyo"
    ).folder


def test_events_are_shown_and_played(scanned, browser):
    page = Page(browser, scanned)
    assert page.cards() == [1, 2, 3, 4]
    assert page("#title").text == f"Event 1 · 2026-05-01 23:00:00 +09:00 · {CAMERA}"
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
        ({"from": "22:00", "until": "06:00"}, [1, 2]),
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


@pytest.fixture(scope="module")
def fortnight(tmp_path_factory):
    """5,000 events, one every four minutes."""
    top = tmp_path_factory.mktemp("fortnight")
    source = record(top / ("long" * 40) / "20260501_000000.mp4", yard(4, (1, 2)))
    out = scan_videos(source, top / "out", preset="fast", clips=False).folder
    found = find_record(out, next((out / "scanned").iterdir()).stem)
    activity = [found.activity[0].shifted(240 * step) for step in range(5000)]
    longer = dataclasses.replace(found, activity=activity, duration=1_200_000)
    (out / record_name(found.key)).write_text(json.dumps(dataclasses.asdict(longer)))
    last = scan_videos(source, out, preset="fast", clips=False).events[-1]
    assert last.clock.date() == datetime.date(2026, 5, 14)
    return shutil.move(out, top / "moved")


def test_five_thousand_events_on_a_phone(fortnight, browser):
    on_a_phone(browser)
    page = Page(browser, fortnight)
    page("#filtering summary").click()
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
    assert browser.execute_script("return document.querySelectorAll('*').length") < 700
    assert page("#count").text == "1 to 60 of 5,000 events"
    page.tap("#later")
    page.tap("#event-61")
    page.press("k")
    assert page.cards() == list(range(1, 61))
    page.fill(day="2026-05-03")
    assert page("#count").text == "1 to 60 of 360 events after filtering"


def test_a_phone_keeps_its_place_and_can_skip(fortnight, browser):
    on_a_phone(browser)
    page = Page(browser, fortnight)
    before = page.tap("#event-41")
    assert (page("#title").text[:9], page.scrolled()) == ("Event 41 ", before)
    assert before > 1000
    assert page.shows("#stage")
    assert page.shows("#event-41")
    Select(page("#page")).select_by_visible_text("2026-05-11 00:00:00")
    assert page.cards()[0] == 3601
    assert page.shows("#event-3601")


def test_the_chosen_day_and_the_player_come_into_view(fortnight, browser):
    page = Page(browser, fortnight)
    Select(page("[name=day]")).select_by_visible_text("2026-05-13")
    assert page("#title").text.startswith("Event 4321 · 2026-05-13")
    assert page.shows(".row:nth-child(14) svg")
    assert page.shows("#stage")
    page("#clear").click()
    assert page.shows(".row:nth-child(14) svg")
    page(".row:nth-child(15) svg").click()
    assert page("#title").text[13:26] in ("2026-05-14 11", "2026-05-14 12")
    assert page.shows("#stage")


def test_the_timeline_zooms_and_tells_its_times(fortnight, browser):
    page = Page(browser, fortnight)
    row = page(".row:nth-child(2) svg")

    def pointed(share):
        offset = (share - 0.5) * row.size["width"]
        ActionChains(browser).move_to_element_with_offset(row, offset, 0).perform()
        hours, minutes, _ = map(int, page("#pointed").text.split(":"))
        return hours + minutes / 60

    assert (pointed(0.25), pointed(0.75)) == pytest.approx((6, 18), abs=0.2)
    row.click()
    page("#zoom-in").click()
    assert (pointed(0.25), pointed(0.75)) == pytest.approx((10.5, 13.5), abs=0.2)
    assert page(".axis div").text.split() == ["10:00", "12:00", "14:00"]
    assert "Filtered out" in page("#legend").text
    browser.refresh()
    assert page(".axis div").text.split() == ["10:00", "12:00", "14:00"]


def test_the_view_outlasts_going_back_and_a_reload(scanned, browser):
    page = Page(browser, scanned)
    page.fill(day="2026-05-01")
    page("#event-2").click()
    page("#highlights").click()
    for leave in (browser.back, browser.refresh):
        leave()
        assert (page.cards(), page("#title").text[:8]) == ([1, 2], "Event 2 ")
        assert page("[name=day]").get_property("value") == "2026-05-01"


def test_the_page_works_after_a_clip_has_ended_in_full_screen(scanned, browser):
    page = Page(browser, scanned)
    page("#event-1").click()
    browser.execute_script("return clip.requestFullscreen()")
    assert browser.execute_script("return document.fullscreenElement.id") == "clip"
    wait_for(lambda: page("#clip").get_property("ended"))
    wait_for(lambda: browser.execute_script("return !document.fullscreenElement"), 5)
    page("#event-3").click()
    assert page("#title").text.startswith("Event 3 ")


@pytest.mark.parametrize("night", [("2200", "0600"), ("10 pm", "6am"), ("22", "6.00")])
def test_a_night_is_typed_in_any_usual_way(scanned, browser, night):
    page = Page(browser, scanned)
    for name, text in zip(("from", "until"), night, strict=True):
        page(f"[name={name}]").send_keys(text)
    assert (page.cards(), page("#wrong-time").is_displayed()) == ([1, 2], False)
    page("[name=until]").send_keys("x")
    assert page("#wrong-time").is_displayed()


def test_a_days_night_goes_on_into_the_next_morning(fortnight, browser):
    page = Page(browser, fortnight)
    page.fill(day="2026-05-02", **{"from": "22:00", "until": "05:59"})
    assert page("#title").text.startswith("Event 691 · 2026-05-02 22:00")
    assert page("#count").text == "1 to 60 of 120 events after filtering"


def test_keys_and_clicks_are_not_lost_to_a_filter(scanned, browser):
    page = Page(browser, scanned)
    Select(page("[name=camera]")).select_by_index(2)
    page("[name=camera]").send_keys(Keys.ARROW_LEFT, Keys.ARROW_RIGHT)
    assert (page.cards(), page("#title").text[:8]) == ([1, 2, 3], "Event 2 ")
    page("[name=shortest]").send_keys("1")
    ActionChains(browser).click_and_hold(page("#event-3")).pause(0.1).release().perform()
    assert page("#title").text.startswith("Event 3 ")
    wait_for(lambda: page("#clip").get_property("currentTime") > 0)


def test_what_is_missing_is_named(scanned, browser, tmp_path):
    shutil.copy(scanned / "index.html", tmp_path)
    page = Page(browser, tmp_path)
    wait_for(lambda: "picture is missing" in page("#message").text)
    wait_for(lambda: "picture is missing" in page("#event-2").text)
    page("#play").click()
    wait_for(lambda: "clip is missing" in page("#message").text)


def test_marks_outlast_the_browser_and_new_numbers_and_their_clips_are_saved(tmp_path):
    record(tmp_path / "in/Front door/20260501_230000.mp4", yard(9, (1, 2), (5, 8), row=5))
    out = scan_videos(tmp_path / "in", tmp_path / "out", preset="fast").folder
    with chromium(tmp_path / "profile") as browser:
        page = Page(browser, out)
        page.press("j", "m")
    record(tmp_path / "in/Front door/20260501_120000.mp4", yard(4, (1, 2), row=60))
    *_, event = scan_videos(tmp_path / "in", out, preset="fast", event_padding=1).events
    with chromium(tmp_path / "profile") as browser:
        page = Page(browser, out, downloads=tmp_path / "saved")
        page("[name=marked]").click()
        assert page.cards() == [3]
        page("#save").click()
        assert "its own folder" in page("#asking").text
        page("#asking button + button").click()
        page("#folder").send_keys(str(out))
        saved = tmp_path / f"saved/Front-door_2026-05-01_{event.clock:%H-%M-%S}.mp4"
        wait_for(saved.exists)
        assert saved.read_bytes() == event.clip.read_bytes()
        page("#mark").click()
        assert (page.cards(), page("#save").is_enabled()) == ([], False)
