"""Escapes the login in a stream URL for FFmpeg, and shows a URL without its secrets."""

import functools
import hashlib
import os
import re
from collections.abc import Iterable
from urllib.parse import quote

_SCHEME = re.compile(r"([a-z][a-z0-9+.-]+)://", re.IGNORECASE)
# One slash is enough here: a URL that was taken for a path has lost the other.
_URL = re.compile(r"([a-z][a-z0-9+.-]+):[/\\]+(\S+)", re.IGNORECASE)
_PLAIN_HOST = re.compile(
    r"(?:[^/?#]*@)?(?:localhost|\[[0-9a-f:.]+\]|[\w-]+(?:\.[\w-]+)+)(?::\d+)?(?=[/?#]|$)",
    re.IGNORECASE,
)
# With an @ in the path, or a query in the login, what looks like the host may be a password's end.
_SURE_HOST = re.compile(
    r"(?![^@]*%2F[^@]*%3D[^@]*@)(?:[^/?#]*@)?((?:[\w.-]+|\[[\w:.%]+\])(?::\d+)?)(?:[/?#][^@]*)?"
)
_PASSWORDS = re.compile(r"(?<=://)[^/?#]*@|(?:pas\w{0,7}|pwd?|psw)=[^&;/_]*", re.IGNORECASE)


def scheme_of(text: str) -> str | None:
    """The URL's scheme in lower case, or None if `text` is no URL."""
    match = _SCHEME.match(text)
    return match[1].lower() if match else None


def escape_login(url: str) -> str:
    """`url` with the special characters in its user name and password percent-encoded."""
    scheme, _, rest = url.partition("://")
    # The login ends at the last @, unless a plain host name stands before that.
    host = _PLAIN_HOST.match(rest)
    end = rest.rfind("@", 0, host.end() if host else len(rest))
    if end < 0 or not re.match(r"[^/?#]*[:@]", rest):
        return f"{scheme.lower()}://{rest}"
    login = re.sub(r"%(?![0-9a-fA-F]{2})", "%25", rest[:end])
    return f"{scheme.lower()}://{quote(login, safe='%:', errors='surrogateescape')}{rest[end:]}"


def without_secrets(source: str) -> str:
    """A URL's scheme, host and port alone, since a key may be anywhere else. Other text stays."""
    if not (url := _URL.search(source)):
        return "***" if re.match(r"[^/\\:]+:[^\\].*@", source) else source  # it lacks its scheme
    rest = escape_login(f"://{source[url.start(2) :]}").removeprefix("://")
    host = _SURE_HOST.fullmatch(rest)
    return f"{source[: url.start(2)]}{host[1] if host else '***'}"


@functools.cache
def tag_of(source: str) -> str:
    """Six hex digits that tell sources apart, and stay when a password changes.

    The hash is short and slow, so that it is of little use for guessing a key in the path.
    """
    public = _PASSWORDS.sub("", escape_login(source)) if scheme_of(source) else source
    return hashlib.pbkdf2_hmac("sha256", os.fsencode(public), b"motionseg", 200_000, 3).hex()


def source_name(source: str) -> str:
    """What is shown and stored of a source, such as `rtsp://camera:554 #3fa9c1`."""
    shown = without_secrets(source)
    return f"{shown} #{tag_of(source)}" if scheme_of(source) and shown != source else shown


def hide_secrets(message: str, words: Iterable[str]) -> str:
    """`message` without the secrets of the URLs in it, nor those of the typed `words`."""
    for word in (re.sub(r"^--[\w-]+=", "", word) for word in words):
        for spelling in (word, repr(word)[1:-1], word.replace("//", "/")):
            message = message.replace(spelling, without_secrets(spelling))

    def hidden(url: re.Match[str]) -> str:
        address = url[0].rstrip("'\":;,.)")
        return without_secrets(address) + url[0][len(address) :]

    return _URL.sub(hidden, message)
