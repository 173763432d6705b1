"""Escapes the login in a stream URL for FFmpeg, and hides it in messages."""

import re
from collections.abc import Iterable
from urllib.parse import quote

_SCHEME = re.compile(r"([a-z][a-z0-9+.-]+)://", re.IGNORECASE)
# One slash is enough here: a URL that was taken for a path has lost the other.
_URL_IN_TEXT = re.compile(r"[a-z][a-z0-9+.-]+:[/\\]+(\S+)", re.IGNORECASE)
# Many cameras take the password in the path or query, as in `/video.cgi?user=admin&pwd=...`.
_SECRET_FIELD = re.compile(
    r"(?:pass\w{0,6}|pas|pwd?|psw|token|secret|key|auth\w{0,9}|sig|signature|credentials?)=([^&]+)",
    re.IGNORECASE,
)
_PLAIN_HOST = re.compile(
    r"(?:[^/?#]*@)?(?:localhost|\[[0-9a-f:.]+\]|[\w-]+(?:\.[\w-]+)+)(?::\d+)?(?=[/?#]|$)",
    re.IGNORECASE,
)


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


def hide_login(source: str) -> str:
    """`source` with `***` for whatever could be a login, however the URL is read."""
    start = re.search(r"[a-z0-9]{2}:[/\\]+", source, re.IGNORECASE)
    if not start and not re.match(r"[^/\\:]+:[^\\].*@", source):  # a login without its scheme
        return source
    secret = set(range(start.end() if start else 0, source.rfind("@")))
    for field in _SECRET_FIELD.finditer(source):
        secret.update(range(*field.span(1)))
    return "".join(
        letter if place not in secret else "" if place - 1 in secret else "***"
        for place, letter in enumerate(source)
    )


def hide_logins(message: str, words: Iterable[str]) -> str:
    """`message` without the logins of the URLs in it, nor those of the typed `words`."""
    for word in (re.sub(r"^--[\w-]+=", "", word) for word in words):
        for spelling in (word, repr(word)[1:-1], word.replace("//", "/")):
            message = message.replace(spelling, hide_login(spelling))
    return _URL_IN_TEXT.sub(lambda url: hide_login(url[0]), message)
