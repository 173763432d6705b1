"""A command and a webhook as receivers of notices."""

import base64
import contextlib
import email.utils
import http.client
import json
import os
import re
import shutil
import subprocess
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Sequence
from urllib.parse import unquote_to_bytes, urlsplit

from motionseg.errors import OptionError
from motionseg.live.notices.queue import Notice, NoticeQueue, Undelivered, trouble
from motionseg.live.preview_token import TOKEN_VARIABLE
from motionseg.version import __version__

_COMMAND_TIMEOUT, _POST_TIMEOUT = 30, 10  # seconds
_PAUSES = (1, 4)  # seconds before each further attempt to post
_LONGEST_PAUSE = 600  # seconds, if the server asks for more


class Command(NoticeQueue):
    """Runs a program for each notice. No shell sees the values."""

    def __init__(self, words: Sequence[str], warn: Callable[[str], None]) -> None:
        if not (program := shutil.which(os.path.expanduser(words[0]))):  # noqa: PTH111
            raise OptionError("notify_command: its first word is no program that can be run")
        self._program, self._arguments = program, words[1:]
        super().__init__("command", warn)

    def deliver(self, notice: Notice) -> None:
        texts = {name: _text(value) for name, value in (notice | {"json": notice}).items()}
        arguments = [
            re.sub(r"\{(\w+)\}", lambda field: texts.get(field[1], field[0]), argument)
            for argument in self._arguments
        ]
        inherited = {name: value for name, value in os.environ.items() if name != TOKEN_VARIABLE}
        try:
            code = subprocess.call(
                [self._program, *arguments],
                env=inherited | {f"MOTIONSEG_{name.upper()}": texts[name] for name in texts},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,  # ours may be another program's input
                timeout=_COMMAND_TIMEOUT,
                start_new_session=True,  # so that Ctrl-C lets it send the last notice
            )
        except subprocess.TimeoutExpired:
            raise Undelivered(f"it was stopped after {_COMMAND_TIMEOUT} s") from None
        except (OSError, ValueError) as error:
            raise Undelivered(getattr(error, "strerror", "it cannot be run")) from None
        if code:
            raise Undelivered(f"exit code {code}")


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, *_: object) -> None:
        """The login must not go to another host."""


class Webhook(NoticeQueue):
    """Posts each notice as JSON. A login in the URL is sent as basic authentication."""

    def __init__(self, url: str, warn: Callable[[str], None]) -> None:
        parts = urlsplit(url)
        self._url = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
        self._headers = {"Content-Type": "application/json"}
        self._headers["User-Agent"] = f"motionseg/{__version__}"
        if parts.username is not None:
            login = unquote_to_bytes(f"{parts.username}:{parts.password or ''}")
            self._headers["Authorization"] = f"Basic {base64.b64encode(login).decode()}"
        self._opener = urllib.request.build_opener(_NoRedirects)
        super().__init__("webhook", warn)

    def deliver(self, notice: Notice) -> None:
        words = _in_words(notice)  # Slack shows `text`, and Discord `content`
        body = json.dumps(notice | {"text": words, "content": words}).encode()
        for pause in (*_PAUSES, None):
            asked = 0.0
            try:
                request = urllib.request.Request(self._url, body, self._headers)
                self._opener.open(request, timeout=_POST_TIMEOUT).close()
                return
            except urllib.error.HTTPError as answer:
                answer.close()
                failure, asked = f"it answers {answer.code}", _delay(answer.headers["Retry-After"])
                if answer.code < 500 and answer.code != http.HTTPStatus.TOO_MANY_REQUESTS:
                    break
            except (OSError, ValueError, http.client.HTTPException) as error:
                failure = trouble(
                    error.reason if isinstance(error, urllib.error.URLError) else error
                )
            if pause is None or self._closing.wait(min(max(pause, asked), _LONGEST_PAUSE)):
                break
        raise Undelivered(failure)


def _delay(retry_after: str | None) -> float:
    """The header holds seconds or a date."""
    with contextlib.suppress(ValueError):
        return float(retry_after or 0)
    date = email.utils.parsedate_tz(retry_after)
    return email.utils.mktime_tz(date) - time.time() if date else 0.0


def _in_words(notice: Notice) -> str:
    """Without the signs that a chat takes for a mention or a link."""
    details = [notice[name] for name in ("line", "direction", "cause") if notice[name]]
    words = f"{notice['camera']}: {notice['kind'].replace('-', ' ')} at {notice['clock']}"
    return re.sub(r"[<>@\[\]]", " ", ", ".join([words, *details]))


def _text(value: object) -> str:
    return value if isinstance(value, str) else "" if value is None else json.dumps(value)
