"""Opening a stream's URL, and saying what to check if it does not open."""

import contextlib
import re
import socket
import ssl
import time
from urllib.parse import urlsplit

import av
from av.container import InputContainer

from motionseg.errors import InputError
from motionseg.media.capture.addresses import escape_login, hide_login, scheme_of
from motionseg.media.video.containers import ANY_TAGS
from motionseg.media.video.pictures import MAX_PIXELS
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

_CHECK_LOGIN = "check the user name and password, as in rtsp://USER:PASSWORD@HOST/PATH"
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


def open_url(url: str, options: SourceOptions) -> InputContainer:
    """Open a URL that has one of the `SCHEMES`."""
    settings = (_RTSP_SETTINGS if url.lower().startswith("rtsp") else _SETTINGS).copy()
    if scheme_of(url) in _SECURE:
        settings["tls_verify"] = str(int(options.checks_certificate))
        # FFmpeg's own list of authorities is that of the machine that it was built on.
        if options.checks_certificate and (file := _authorities(options)):
            settings["ca_file"] = file
    deadline = time.monotonic() + options.timeout
    try:
        return av.open(
            escape_login(url),
            container_options=settings,
            options={"max_pixels": str(MAX_PIXELS)},
            timeout=options.timeout,
            **ANY_TAGS,
        )
    except av.FFmpegError as error:
        advice = next(
            (advice for kind, advice in _ADVICE.items() if isinstance(error, kind)),
            f"cannot be opened ({error.strerror}); check the address and the network",
        )
        is_refused = isinstance(error, av.error.HTTPUnauthorizedError)
    if time.monotonic() >= deadline:  # RTSP reports silence as invalid data
        advice = "no answer; check the address, or allow a longer timeout"
    elif is_refused or "ca_file" in settings:
        advice = _diagnosis(escape_login(url), options, is_refused=is_refused) or advice
    # Raised out here so that it does not carry FFmpeg's error, which quotes the password.
    raise InputError(f"{hide_login(url)}: {advice}")


def _authorities(options: SourceOptions) -> str | None:
    return options.ca_file or ssl.get_default_verify_paths().cafile


def _diagnosis(url: str, options: SourceOptions, *, is_refused: bool) -> str | None:
    """FFmpeg keeps two causes to itself, so the camera is asked once more, without the login."""
    with contextlib.suppress(OSError, ValueError, KeyError), contextlib.ExitStack() as stack:
        parts = urlsplit(url)
        address = parts.hostname, parts.port or _PORTS[parts.scheme]
        link = stack.enter_context(socket.create_connection(address, options.timeout))
        if parts.scheme in _SECURE:
            context = ssl.create_default_context(cafile=_authorities(options))
            if not options.checks_certificate:
                context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
            try:
                link = stack.enter_context(context.wrap_socket(link, server_hostname=address[0]))
            except ssl.SSLCertVerificationError as error:
                cause = error.verify_message.rstrip(".")
                return f"its certificate is not trusted ({cause}); give its issuer's with --ca-file"
        if is_refused:
            host = parts.netloc.rpartition("@")[2]
            path = parts._replace(scheme="", netloc="").geturl()
            request = f"GET {path or '/'} HTTP/1.1\r\nHost: {host}"
            if parts.scheme.startswith("rtsp"):
                request = f"DESCRIBE {parts.scheme}://{host}{path} RTSP/1.0\r\nCSeq: 1"
            link.sendall(f"{request}\r\n\r\n".encode())
            digests = re.findall(rb"(?im)^www-authenticate: *digest.*", link.recv(8192))
            if any(re.search(rb'(?i)algorithm="?sha-?256', digest) for digest in digests):
                return _SHA_256
    return None
