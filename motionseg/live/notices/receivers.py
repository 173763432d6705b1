"""A command and a webhook as receivers of notices."""

import asyncio
import json
import os
import re
import shutil
import subprocess
from collections.abc import Callable, Sequence

from motionseg.errors import OptionError
from motionseg.live.notices.queue import Notice, NoticeQueue, Undelivered

_COMMAND_TIMEOUT, _POST_TIMEOUT = 30, 10  # seconds
_PAUSES = (0, 1, 4)  # seconds before each attempt to post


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
        try:
            code = subprocess.call(
                [self._program, *arguments],
                env=os.environ | {f"MOTIONSEG_{name.upper()}": texts[name] for name in texts},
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


class Webhook(NoticeQueue):
    """Posts each notice as JSON. A login in the URL is sent as basic authentication."""

    def __init__(self, url: str, warn: Callable[[str], None]) -> None:
        self._url = url
        super().__init__("webhook", warn)

    def deliver(self, notice: Notice) -> None:
        for pause in _PAUSES:
            if pause and self._closing.wait(pause):
                break
            if (failure := asyncio.run(self._post(notice))) is None:
                return
        raise Undelivered(failure)

    async def _post(self, notice: Notice) -> str | None:
        """Why it is worth another attempt, or None if the notice has arrived."""
        import aiohttp

        try:
            async with aiohttp.request(
                "POST",
                self._url,
                json=notice,
                allow_redirects=False,
                timeout=aiohttp.ClientTimeout(_POST_TIMEOUT),
            ) as answer:
                if 300 <= answer.status < 500:
                    raise Undelivered(f"it answers {answer.status}")
                return None if answer.ok else f"it answers {answer.status}"
        except aiohttp.ClientSSLError:
            return "its certificate is not trusted"
        except (aiohttp.ClientError, TimeoutError, ValueError):
            return "it does not answer"


def _text(value: object) -> str:
    return value if isinstance(value, str) else "" if value is None else json.dumps(value)
