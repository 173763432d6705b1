import contextlib
import http.client
import json
import shutil
import socket
import time
import tomllib
from urllib.parse import urlsplit

import cv2
import numpy as np
import pytest
from selenium.webdriver import ActionChains, Keys

from motionseg.errors import OutputError
from motionseg.live.live_run import LiveRun
from motionseg.live.preview import Preview
from motionseg.live.preview_token import preview_token
from motionseg.options.live import LiveRunOptions
from motionseg.options.motion import MotionOptions
from tests.support.camera import Live
from tests.support.servers import wait_for

JSON = {"Content-Type": "application/json"}


def ask(preview, path, headers=None, body=None, token=None):
    port, own = urlsplit(preview.url).port, urlsplit(preview.url).query
    path += ("&" if "?" in path else "?") + (own if token is None else token)
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as link:
        link.request("POST" if body else "GET", path, body, headers or {})
        response = link.getresponse()
        response.body = response.read()
        return response


@pytest.fixture
def run(footage, tmp_path):
    return LiveRun(str(footage), tmp_path, LiveRunOptions())


@pytest.fixture
def stream(run):
    with run.stream:
        yield run.stream


@pytest.fixture
def preview(run):
    with Preview([run], LiveRunOptions(preview_port=0)) as preview:
        yield preview


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"Host": "localhost:9000", "Origin": "http://localhost:9000"}, 200),  # through a tunnel
        ({"Host": "[::1]:9000"}, 200),
        ({"Host": "other.test"}, 403),
        ({"Host": "127.0.0.1.other.test"}, 403),
        ({"Host": "other.test@localhost"}, 403),
        ({"Host": "192.0.2.1"}, 403),
        ({"Origin": "http://other.test"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_foreign_hosts_and_origins_are_refused(preview, stream, headers, status):
    assert preview.url.startswith("http://127.0.0.1:")
    assert [ask(preview, path, headers).status for path in ("/", "/state")] == [status] * 2
    ask(preview, "/settings", JSON | headers, '{"sensitivity": 0.9}')
    assert (stream.options.sensitivity == 0.9) == (status == 200)


@pytest.mark.parametrize("host", ["127.0.0.1", "0.0.0.0"])
def test_a_token_is_always_demanded(run, host):
    with Preview([run], LiveRunOptions(preview_host=host, preview_port=0)) as preview:
        token = urlsplit(preview.url).query
        assert len(token) > 25
        for path in (
            "/",
            "/state",
            "/picture",
            "/settings",
            "/regions",
            "/review",
            "/events",
            "/media/0/clips/event-0001.mp4",
            "/region-images",
        ):
            for query in ("", "token=", f"{token}x", "token=%C3%A9"):
                assert ask(preview, path, token=query).status == 403
        by_number = ask(preview, "/state", {"Host": "192.0.2.1:8765"})
        assert (by_number.status == 200) == (host == "0.0.0.0")
        assert ask(preview, "/state", {"Host": "other.test"}).status == 403


def test_the_token_is_kept_for_as_long_as_only_its_owner_could_read_it(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    token, file = preview_token(), tmp_path / "motionseg/preview-token"
    assert (preview_token(), file.read_text(), file.stat().st_mode & 0o777) == (token, token, 0o600)
    file.chmod(0o644)
    assert (preview_token() != token, file.stat().st_mode & 0o777) == (True, 0o600)
    monkeypatch.setenv("XDG_STATE_HOME", str(file))  # no folder can be made there
    assert preview_token() != preview_token()


@pytest.mark.parametrize(
    "body",
    ["{", "[]", '{"sensitivity": 7}', '{"sensitivity": NaN}', '{"ignore": [[1]]}', '{"window": 3}'],
)
def test_bad_settings_change_nothing(preview, stream, body):
    before = stream.options
    assert ask(preview, "/settings", JSON, body).status == 400
    assert ask(preview, "/settings", {}, '{"sensitivity": 1}').status == 415
    assert stream.options == before


def test_a_viewer_always_gets_the_newest_frame(preview, run, stream):
    for count, frame in enumerate(stream):
        run.latest = frame
        if count == 5:
            break
    response = ask(preview, "/picture?view=mask&after=0")
    levels = cv2.imdecode(np.frombuffer(response.body, np.uint8), cv2.IMREAD_GRAYSCALE)
    assert response.headers["Frame-Index"] == "5"
    assert np.array_equal(levels > 127, frame.result.mask)
    assert json.loads(ask(preview, "/state").body)["frames"] == 6


def test_a_port_that_is_taken(run):
    with socket.create_server(("127.0.0.1", 0)) as other, pytest.raises(OutputError, match="taken"):
        Preview([run], LiveRunOptions(preview_port=other.getsockname()[1]))


def test_the_page_shows_and_tunes_a_run(footage, tmp_path, browser, monkeypatch):
    monkeypatch.setenv("MOTIONSEG_PREVIEW_TOKEN", "a&b c")
    source = shutil.copy(footage, tmp_path / "<img src=x onerror=alert(1)> é.mp4")

    def find(selector):
        return browser.find_element("css selector", selector)

    def shown(view):
        browser.find_element("xpath", f"//label[input[@value='{view}']]").click()
        wait_for(lambda: find("#picture").get_attribute("data-view") == view)
        script = """const c = arguments[0];
            return [c.width, [...c.getContext('2d').getImageData(0, 0, c.width, c.height).data]]"""
        width, values = browser.execute_script(script, find("#picture"))
        return np.reshape(values, (-1, width, 4))[..., :3]

    with Live(tmp_path, source, "--loop", "--preview", "--preview-port", "0") as live:
        browser.get(live.url)
        wait_for(lambda: "going on" in find("#events").text)
        assert (find("#source").text, find("#status").text) == (str(source), "live 192x144")
        assert not browser.find_elements("css selector", "[onerror]")
        wait_for(lambda: float(find("#rate").text) > 0 and find("#delay").text.endswith("ms"))
        assert np.ptp(shown("overlay"), axis=2).mean() > 10
        assert shown("diagnostic").shape == (288, 384, 3)
        assert np.ptp(shown("mask"), axis=2).max() == 0
        wait_for(lambda: shown("mask").max() > 250)

        find("#sensitivity").send_keys(Keys.RIGHT * 10)
        find("#draw").click()
        area, pointer = find("#regions"), ActionChains(browser, duration=0)
        for x, y in [(-0.49, -0.4), (0.4, -0.4), (0.4, 0.4), (-0.49, 0.4)]:
            offset = round(x * area.size["width"]), round(y * area.size["height"])
            pointer.move_to_element_with_offset(area, *offset).click()
        pointer.send_keys(Keys.ENTER).perform()
        wait_for(lambda: "ignore" in find("#recipe").get_attribute("value"))
        offered = tomllib.loads(find("#recipe").get_attribute("value"))
        recipe = MotionOptions(sensitivity=offered["sensitivity"], ignore=offered["ignore"])
        assert recipe.sensitivity == 0.6
        assert np.allclose(recipe.ignore, [[(2, 14), (173, 14), (173, 130), (2, 130)]], atol=1)
        wait_for(lambda: live.lines("events.jsonl")[-1]["state"] == "ended")
        find("#copy").click()
        wait_for(lambda: find("#copy").text == "Copied")

        find("#undo").click()
        wait_for(lambda: live.lines("events.jsonl")[-1]["state"] == "started")
        assert browser.get_log("browser") == []  # such as an outside asset that was blocked
        live.finish()
        time.sleep(1)
        assert find("#status").text == "the run has ended"
    assert live.report()["options"]["sensitivity"] == 0.6
