"""TLS sources, against real servers. Nothing may be asked of a host that is not trusted."""

import contextlib
import http.server
import re
import subprocess

import av
import pytest

from motionseg import InputError
from tests.support.camera import camera_clip, first_size
from tests.support.servers import RtspCamera, files_of, http_server, make_certificate, program

SIZE = 192, 144
ALWAYS_CHECKS_HLS = av.library_versions["libavformat"][0] >= 63


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    words = ["-i", camera_clip(folder / "clip.mkv"), "-c", "copy", "-hls_time", "0.4"]
    words += ["-hls_list_size", "0", folder / "list.m3u8"]
    subprocess.run([program("ffmpeg"), "-v", "error", *words], check=True)
    return folder


@pytest.fixture(scope="module")
def named(site):
    return make_certificate(site)


@pytest.fixture(scope="module")
def misnamed(site):
    return make_certificate(site, "192.168.1.64")


def fingerprint(certificate):
    words = [program("openssl"), "x509", "-noout", "-fingerprint", "-sha256", "-in", certificate[0]]
    return subprocess.check_output(words, text=True).strip().partition("=")[2]


def refusal(url, **options):
    with pytest.raises(InputError) as caught:
        first_size(url, **options)
    return str(caught.value)


@pytest.fixture(params=["clip.mkv", "list.m3u8", "rtsps"])
def serve(request, site, footage, tmp_path):
    @contextlib.contextmanager
    def served(certificate, asked=None):
        if request.param == "rtsps":
            with RtspCamera(tmp_path, "w0rd", certificate=certificate).start(footage) as camera:
                yield camera.url.replace("//", "//admin:w0rd@")
        else:
            with http_server(files_of(site, asked), certificate) as address:
                yield f"{address}/{request.param}"

    return served


def test_a_certificate_is_checked_by_default(serve, named, misnamed):
    with serve(named, asked := []) as url:
        for options in ({}, {"ca_file": misnamed[0]}, {"fingerprint": fingerprint(misnamed)}):
            assert "certificate is not trusted" in refusal(url, **options)
        by_number = url.replace("localhost", "127.0.0.1")
        assert "mismatch" in refusal(by_number, ca_file=named[0])
        assert asked == []
        assert first_size(url, ca_file=named[0]) == first_size(url, verify_tls=False) == SIZE


def test_the_refusal_says_how_to_trust_a_cameras_own_certificate(serve, misnamed, monkeypatch):
    with serve(misnamed) as url, http_server(files_of("/nowhere", proxied := [])) as proxy:
        offered = re.search(r"--fingerprint (\w+)$", refusal(url))[1]
        assert offered == fingerprint(misnamed).replace(":", "").lower()
        monkeypatch.setenv("http_proxy", proxy)
        monkeypatch.setenv("no_proxy", "")
        assert first_size(url, fingerprint=offered) == SIZE
    assert proxied == []


@pytest.mark.parametrize("name", ["clip.mkv", "list.m3u8"])
def test_a_redirect_to_https_is_checked_too(site, named, name):
    class Moved(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(302)
            self.send_header("Location", f"{secure}/{name}?KEY")
            self.end_headers()

    with http_server(files_of(site, asked := []), named) as secure, http_server(Moved) as plain:
        assert re.search(f"redirects to {secure}, .* not trusted", refusal(plain))
        assert asked == []
        assert ALWAYS_CHECKS_HLS or first_size(plain, verify_tls=False) == SIZE
        assert name != "clip.mkv" or first_size(plain, ca_file=named[0]) == SIZE


@pytest.mark.parametrize("is_secure", [False, True])
def test_hls_segments_are_never_fetched_unchecked(site, named, misnamed, tmp_path, is_secure):
    with (
        http_server(files_of(site, asked := []), misnamed) as other,
        http_server(files_of(tmp_path), named if is_secure else None) as address,
    ):
        playlist = (site / "list.m3u8").read_text().replace("\nlist", f"\n{other}/list")
        (tmp_path / "list.m3u8").write_text(playlist)
        assert "cannot check" in refusal(f"{address}/list.m3u8", ca_file=named[0])
        assert asked == []
        assert ALWAYS_CHECKS_HLS or first_size(f"{address}/list.m3u8", verify_tls=False) == SIZE


@pytest.mark.parametrize(("name", "cause"), [("gone.pem", "No such file"), ("clip.mkv", "no PEM")])
def test_a_bad_ca_file_is_named_and_not_waited_for(site, name, cause):
    with http_server(files_of(site)) as address:
        message = refusal(f"{address}/clip.mkv", ca_file=site / name, wait_for_source=True)
    assert re.match(f"ca_file: .*{name}: .*{cause}", message)
