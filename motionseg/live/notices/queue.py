"""A queue and a thread for each receiver, so that none can hold detection or another one up."""

import collections
import ssl
import threading
from collections.abc import Callable
from typing import Any

Notice = dict[str, Any]  # docs/notices.md lists its fields

_MOST_WAITING = 100
GRACE = 3.0  # seconds that the last notices get when the run ends


class Undelivered(Exception):
    """A receiver has not taken a notice. The text holds no secret."""


def trouble(error: object) -> str:
    """Why a connection to a receiver has failed."""
    if isinstance(error, ssl.SSLCertVerificationError):
        cause = error.verify_message.rstrip(".")
        return f"its certificate is not trusted: {cause}; name its issuer's in SSL_CERT_FILE"
    return "it cannot be reached, or does not answer"


class NoticeQueue:
    """Delivers notices in order. When too many wait, the oldest is dropped."""

    def __init__(self, name: str, warn: Callable[[str], None]) -> None:
        self.name, self._warn = name, warn
        self.sent = self._given = 0
        self._waiting: collections.deque[Notice] = collections.deque(maxlen=_MOST_WAITING)
        self._is_busy = self._is_failing = False
        self._changed, self._closing = threading.Condition(), threading.Event()
        self._thread = threading.Thread(target=self._work, name=f"motionseg-{name}", daemon=True)
        self._thread.start()

    @property
    def dropped(self) -> int:
        """The notices that found the queue full, failed, or were left over at the end."""
        with self._changed:
            return self._given - self.sent - len(self._waiting) - self._is_busy

    def deliver(self, notice: Notice) -> None:
        """Hand one notice over, on the queue's thread, or raise `Undelivered`."""
        raise NotImplementedError

    def send(self, notice: Notice) -> None:
        with self._changed:
            self._given += 1
            self._waiting.append(notice)
            self._changed.notify()

    def close(self) -> None:
        """Give the receiver a moment to take what is left."""
        with self._changed:
            self._closing.set()
            self._changed.notify()
        self._thread.join(GRACE)
        with self._changed:
            self._waiting.clear()
            self._is_busy = False

    def report(self, failure: object | None) -> None:
        """Warn when the receiver begins to fail, and when it works again."""
        if failure and not self._is_failing:
            self._warn(f"the {self.name} fails ({failure}); notices that it misses are counted")
        elif self._is_failing and not failure:
            self._warn(f"the {self.name} works again")
        self._is_failing = bool(failure)

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closing.is_set())
                if not self._waiting:
                    return
                notice, self._is_busy = self._waiting.popleft(), True
            failure = None
            try:
                self.deliver(notice)
            except Undelivered as error:
                failure = str(error)
            with self._changed:
                self.sent, self._is_busy = self.sent + (failure is None), False
            self.report(failure)
