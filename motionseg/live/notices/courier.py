"""A queue and a thread for each receiver, so that none can hold detection or another one up."""

from __future__ import annotations

import collections
import threading
from collections.abc import Callable
from typing import Any

Message = dict[str, Any]  # docs/notices.md lists its fields

_MOST_WAITING = 100
_GRACE = 3.0  # seconds that the last notices get when the run ends


class Undelivered(Exception):
    """A receiver has not taken a notice. The text holds no secret."""


class Courier:
    """Delivers notices in order. When too many wait, the oldest is dropped."""

    def __init__(self, name: str, say: Callable[[str], None]) -> None:
        self.name, self._say = name, say
        self.sent = self._given = 0
        self._waiting: collections.deque[Message] = collections.deque(maxlen=_MOST_WAITING)
        self._is_busy = self._is_failing = False
        self._changed, self._closing = threading.Condition(), threading.Event()
        self._thread = threading.Thread(target=self._work, name=f"motionseg-{name}", daemon=True)
        self._thread.start()

    @property
    def dropped(self) -> int:
        """The notices that found the queue full, failed, or were left over at the end."""
        with self._changed:
            return self._given - self.sent - len(self._waiting) - self._is_busy

    def deliver(self, message: Message) -> None:
        """Hand one notice over, on the courier's thread, or raise `Undelivered`."""
        raise NotImplementedError

    def show_state(self, *, is_connected: bool, is_moving: bool) -> None:
        """Take the camera's state, without waiting."""

    def send(self, message: Message) -> None:
        """Queue a notice."""
        with self._changed:
            self._given += 1
            self._waiting.append(message)
            self._changed.notify()

    def close(self) -> None:
        """Give the receiver a moment to take what is left."""
        with self._changed:
            self._closing.set()
            self._changed.notify()
        self._thread.join(_GRACE)
        with self._changed:
            self._waiting.clear()
            self._is_busy = False

    def report(self, trouble: object | None) -> None:
        """Say when the receiver begins to fail, and when it works again."""
        if trouble and not self._is_failing:
            self._say(f"the {self.name} fails ({trouble}); notices that it misses are counted")
        elif self._is_failing and not trouble:
            self._say(f"the {self.name} works again")
        self._is_failing = bool(trouble)

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closing.is_set())
                if not self._waiting:
                    return
                message, self._is_busy = self._waiting.popleft(), True
            trouble = None
            try:
                self.deliver(message)
            except Undelivered as error:
                trouble = str(error)
            with self._changed:
                self.sent, self._is_busy = self.sent + (trouble is None), False
            self.report(trouble)
