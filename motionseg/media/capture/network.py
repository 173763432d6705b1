"""Opening a stream's URL, and saying what to check if it does not open."""

import contextlib
import re
import socket
import ssl
import time
from collections.abc import Iterator
from urllib.parse import SplitResult, urlsplit

import av
from av.container import InputContainer

from motionseg.errors import InputError
from motionseg.media.capture.addresses import escape_login, source_name, without_secrets
from motionseg.media.capture.tls import Address, secure_link, tunnel
from motionseg.media.limits import MAX_PIXELS
from motionseg.media.video.containers import ANY_TAGS
from motionseg.options.live import SourceOptions

SCHEMES = ("rtsp", "rtsps", "http", "https", "rtmp", "rtmps", "rtp", "tcp", "udp")
_PORTS = {"rtsp": 554, "rtsps": 322, "http": 80, "https": 443, "rtmps": 443}
_SECURE = ("rtsps", "https", "rtmps")
_SETTINGS = {
    # Probe briefly: whatever arrives while FFmpeg probes a stream is stale by the time it is read.
    "analyzeduration": "1000000",
    "fpsprobesize": "0",
    # HLS segments may have any name. A playlist from the network still cannot open a local file.
    "extension_picky": "0",
    "allowed_segment_extensions": "ALL",
}
_RTSP_SETTINGS = {
    "probesize": "32",  # no probing at all: the server describes its streams
    "rtsp_flags": "prefer_tcp",  # UDP loses packets, and firewalls stop it
    "allowed_media_types": "video",
}
# FFmpeg fetches the parts of an HLS stream without the settings that check a certificate.
_ALL_BUT_HLS = {"format_whitelist": ",".join(av.formats_available - {"hls"})}
_NO_TLS = {"protocol_whitelist": "http,rtmp,rtp,tcp,udp,crypto"}

_CHECK_LOGIN = "check the user name and password, given as USER:PASSWORD@ before the host"
_CHECK_PATH = "check the path in the camera's manual"
_ADVICE: dict[type[Exception], str] = {
    av.error.HTTPUnauthorizedError: f"the login was refused; {_CHECK_LOGIN}",
    av.error.HTTPForbiddenError: f"access is forbidden; {_CHECK_LOGIN}",
    av.error.HTTPNotFoundError: f"there is no such stream; {_CHECK_PATH}",
    av.error.HTTPBadRequestError: f"the request was refused; {_CHECK_PATH}",
    av.error.HTTPServerError: "the camera is busy or faulty; close its other viewers",
    av.error.InvalidDataError: "this is no video; give the stream's address, not its web page's",
    ConnectionRefusedError: "the connection was refused; check the port, and that streaming is on",
}
_SHA_256 = (
    "the camera wants a SHA-256 digest login, which FFmpeg cannot give; "
    "choose MD5 in the camera's security settings"
)
_UNCHECKABLE = (
    "it is no video, or leads on to an address whose certificate FFmpeg cannot check; "
    "give that address, or check nothing with --no-verify-tls"
)


class LoginRefused(InputError):
    """Cameras lock out an address that goes on trying."""


@contextlib.contextmanager
def open_url(url: str, options: SourceOptions) -> Iterator[InputContainer]:
    escaped, deadline = escape_login(url), time.monotonic() + options.timeout
    with contextlib.ExitStack() as stack:
        may_use_tls = not options.fingerprint
        try:
            container = _open_directly(escaped, options) if may_use_tls else None
            may_use_tls = container is not None
            container = container or _open_plainly(escaped, options, stack)
        except av.FFmpegError as error:
            failure, reason = type(error), error.strerror
        else:
            yield stack.enter_context(container)
            return
    is_refused = failure in (av.error.HTTPUnauthorizedError, av.error.HTTPForbiddenError)
    known = next((advice for kind, advice in _ADVICE.items() if issubclass(failure, kind)), None)
    advice = known or f"cannot be opened ({reason}); check the address and the network"
    if not may_use_tls and issubclass(failure, av.ArgumentError | av.InvalidDataError):
        advice = _UNCHECKABLE
    if time.monotonic() >= deadline and not is_refused:  # RTSP reports silence as invalid data
        advice = "no answer; check the address, or allow a longer timeout"
    elif is_refused or not known or escaped.startswith(_SECURE):
        advice = _diagnosis(escaped, options, is_refused=is_refused) or advice
    # Raised out here so that it does not carry FFmpeg's error, which quotes the password.
    raise (LoginRefused if is_refused else InputError)(f"{source_name(url)}: {advice}")


def _open_directly(url: str, options: SourceOptions) -> InputContainer | None:
    """None for HLS. Every scheme gets the settings of TLS, since it may be redirected to it."""
    settings = {"tls_verify": str(int(options.checks_certificate))}
    # FFmpeg's own list of authorities is that of the machine that it was built on.
    if file := options.ca_file or ssl.get_default_verify_paths().cafile:
        settings["ca_file"] = file
    try:
        return _open(url, options, settings | (_ALL_BUT_HLS if options.checks_certificate else {}))
    except av.ArgumentError:
        if not url.startswith("http"):
            raise
    except av.InvalidDataError:  # FFmpeg 9 checks the parts of HLS even if it is told not to
        if options.checks_certificate or not url.startswith("https"):
            raise
    return None


def _open_plainly(url: str, options: SourceOptions, stack: contextlib.ExitStack) -> InputContainer:
    """FFmpeg may make no secure connection itself, and reaches a secure host through a tunnel."""
    if not url.startswith(_SECURE):
        return _open(url, options, _NO_TLS)
    try:
        parts = urlsplit(url)
        port = stack.enter_context(tunnel(_address(parts), options))
    except ValueError:
        raise InputError(f"{source_name(url)}: its host or its port is not valid") from None
    login, at, host = parts.netloc.rpartition("@")
    near = parts._replace(scheme=parts.scheme[:-1], netloc=f"{login}{at}127.0.0.1:{port}")
    only_there = {"http_proxy": "none", "rtsp_transport": "tcp", "headers": f"Host: {host}\r\n"}
    return _open(near.geturl(), options, _NO_TLS | only_there)


def _open(url: str, options: SourceOptions, settings: dict[str, str]) -> InputContainer:
    return av.open(
        url,
        container_options=(_RTSP_SETTINGS if url.startswith("rtsp") else _SETTINGS) | settings,
        options={"max_pixels": str(MAX_PIXELS)},
        timeout=options.timeout,
        **ANY_TAGS,
    )


def _address(parts: SplitResult) -> Address:
    return parts.hostname or "", parts.port or _PORTS[parts.scheme]


def _diagnosis(url: str, options: SourceOptions, *, is_refused: bool) -> str | None:
    """FFmpeg keeps some causes to itself, so the camera is asked once more, without the login."""
    onward = ""
    try:
        answer = _ask(urlsplit(url), options)
        if moved := re.search(r"(?im)^location: *((?:https|rtsps)://\S+)", answer):
            onward = f"it redirects to {without_secrets(moved[1])}, so give that address: "
            secure_link(_address(urlsplit(moved[1])), options).close()
    except InputError as distrust:
        return f"{onward}{distrust}"
    except ConnectionRefusedError:
        return None if is_refused else _ADVICE[ConnectionRefusedError]
    except (OSError, ValueError, KeyError):
        return None
    wants_sha_256 = re.search(r'(?im)^www-authenticate: *digest.*algorithm="?sha-?256', answer)
    return _SHA_256 if is_refused and wants_sha_256 else None


def _ask(parts: SplitResult, options: SourceOptions) -> str:
    host, path = parts.netloc.rpartition("@")[2], parts._replace(scheme="", netloc="").geturl()
    request = f"GET {path or '/'} HTTP/1.1\r\nHost: {host}"
    if parts.scheme.startswith("rtsp"):
        request = f"DESCRIBE {parts.scheme}://{host}{path} RTSP/1.0\r\nCSeq: 1"
    with (
        secure_link(_address(parts), options)
        if parts.scheme in _SECURE
        else socket.create_connection(_address(parts), options.timeout)
    ) as link:
        link.sendall(f"{request}\r\n\r\n".encode())
        return link.recv(8192).decode("latin-1")
