from urllib.parse import unquote, urlsplit

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from motionseg.media.capture.addresses import (
    escape_login,
    hide_secrets,
    source_name,
    without_secrets,
)


@pytest.mark.parametrize(
    ("typed", "shown"),
    [
        ("rtsp://admin:secret@cam.test:554/a", "rtsp://cam.test:554"),
        ("rtsp://admin:p@s/s#w?d x@cam/a", "rtsp://cam"),
        ("https://TOKEN@cam.test/a", "https://cam.test"),
        ("rtsps://[::1]:7441/KEY?enableSrtp", "rtsps://[::1]:7441"),
        ("http://cam.test/v.cgi?user=me&pwd=AB&CD", "http://cam.test"),
        ("http://cam.test?KEY", "http://cam.test"),
        ("rtsp://cam.test/user=me_password=x1_c=2", "rtsp://cam.test"),
        ("rtsp://admin:mypass=1@cam/a", "rtsp://cam"),
        ("http://cam.test/v.cgi?loginpas=ab@cd", "http://***"),
        ("http://cam:80/v.cgi?pwd=ab@cd", "http://***"),
        ("rtsp://admin:p@ss.word/x@cam/a", "rtsp://***"),
        ("rtsp://admin:secret/a", "rtsp://***"),
        ("admin:secret@cam.test/KEY", "***"),
        ("rtsp:/admin:secret@cam.test/a", "rtsp:/cam.test"),
        ("clips/me@home key=1.mp4", "clips/me@home key=1.mp4"),
        ("C:\\clips\\me@home.mp4", "C:\\clips\\me@home.mp4"),
    ],
)
def test_only_the_scheme_host_and_port_are_shown(typed, shown):
    assert without_secrets(typed) == shown


def test_cameras_on_one_host_are_told_apart_but_not_by_their_passwords():
    forms = "rtsp://me:{}@cam.test/{}", "rtsp://cam.test/user=me_password={}_channel={}"
    for form in forms:
        first, again, second = (source_name(form.format(*one)) for one in ("a1", "b1", "a2"))
        assert first == again != second
        assert hide_secrets(f"{first}: gone", []) == f"{first}: gone"


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(st.text("Zé@:/#?&= '\\[]+%", min_size=1), st.sampled_from(["cam", "cam.test:554", "[::1]"]))
def test_any_password_is_sent_whole_and_never_shown(password, host):
    url = f"rtsp://admin:{password}@{host}/a?b=1"
    parts = urlsplit(escape_login(url))
    assert (parts.username, unquote(parts.password)) == ("admin", password)
    assert parts.netloc.endswith(f"@{host}")
    assert (parts.path, parts.query) == ("/a", "b=1")
    assert hide_secrets(f"bad: {url}", [url]) in (f"bad: rtsp://{host}", "bad: rtsp://***")
    assert "Z" not in hide_secrets(f"bad: {url!r}", [url])


@pytest.mark.parametrize(
    "url",
    [
        "rtsp://admin:p%40ss@cam.test/a",
        "http://cam.test:80/v?user=me@home.test",
        "http://me:pw@cam.test/v?mail=me@home.test",
        "http://cam/a@b",
        "udp://@127.0.0.1:5000",
    ],
)
def test_a_proper_url_is_left_alone(url):
    assert escape_login(url) == url
