"""A thread that reads a live source, keeps only its newest frame, and reconnects."""

import contextlib
import dataclasses
import threading
import time

from motionseg.errors import InputError
from motionseg.media.capture.addresses import source_name
from motionseg.media.capture.network import LoginRefused
from motionseg.media.capture.readers import Reader
from motionseg.media.capture.streams import Capture, check_source, connect, is_recording
from motionseg.motion.frames import Size
from motionseg.options.live import SourceOptions

_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 5.0  # seconds between attempts to reconnect
# Hikvision's devices lock an address out after five refused logins in half an hour.
_FIRST_LOGIN_PAUSE, _LONGEST_LOGIN_PAUSE = 180.0, 1800.0


class Feed:
    """Hands out the newest frame. Its `gap` and `restart` cover the frames dropped before it."""

    def __init__(self, source: str, options: SourceOptions) -> None:
        self.name = source_name(source)
        self.status = "connecting"
        self.connected = False
        self.cause: str | None = None  # of the latest failure
        self.size: Size | None = None
        self.dropped = 0
        self.reconnects = 0
        self._source, self._options = source, options
        self._newest: Capture | None = None
        self._failure: Exception | None = None
        self._changed = threading.Condition()
        self._stop = threading.Event()
        self._thread = Reader(self._read, self._stop, options.timeout)

    @property
    def ended(self) -> bool:
        with self._changed:
            return self._stop.is_set() and not (self._newest or self._failure)

    def start(self) -> None:
        self._thread.start()

    def take(self, patience: float) -> Capture | None:
        """A frame not taken before, if one comes in time. Raises if the source never opened."""
        with self._changed:
            self._changed.wait_for(lambda: self._newest or self._stop.is_set(), patience)
            capture, self._newest = self._newest, None
            if self._failure and not capture:
                raise self._failure
            return capture

    def close(self) -> None:
        """Close the source. A stalled one is closed later, when its read times out."""
        self._stop.set()
        if self._thread.is_alive():
            self._thread.join(1.0)
        self.status, self.connected = "stopped", False

    def _read(self) -> None:
        try:
            self._follow()
        except Exception as error:
            self._failure = error
        with self._changed:
            self._stop.set()
            self._changed.notify_all()

    def _follow(self) -> None:
        check_source(self._source, self._options)
        recording = is_recording(self._source)
        pause, login_pause = _FIRST_PAUSE, _FIRST_LOGIN_PAUSE
        while not self._stop.is_set():
            began = time.monotonic()
            try:
                with contextlib.closing(connect(self._source, self._options, self._stop)) as frames:
                    for capture in frames:
                        self._offer(capture)
                return
            except InputError as error:
                if recording or (self.size is None and not self._options.wait_for_source):
                    raise
                cause = str(error).removeprefix(f"{self.name}: ")
                is_refused = isinstance(error, LoginRefused)
            if self.connected:
                login_pause = _FIRST_LOGIN_PAUSE
                if time.monotonic() - began > _LONGEST_PAUSE:  # only if the connection lasted
                    pause = _FIRST_PAUSE
            if is_refused:
                cause += f"; the next try is in {login_pause / 60:g} minutes"
            self.cause = cause  # first, for whoever sees the status change
            self.status = f"{'reconnecting' if self.size else 'waiting'} ({cause})"
            self.connected = False
            self._stop.wait(login_pause if is_refused else pause)
            pause = min(2 * pause, _LONGEST_PAUSE)
            if is_refused:
                login_pause = min(2 * login_pause, _LONGEST_LOGIN_PAUSE)

    def _offer(self, capture: Capture) -> None:
        with self._changed:
            if self._stop.is_set():
                return
            if not self.connected or capture.size != self.size:
                self._announce(capture.size)
                capture = dataclasses.replace(capture, gap=1, restart=True)
            self.dropped += capture.gap - 1
            if stale := self._newest:
                self.dropped += 1
                gap, restart = stale.gap + capture.gap, stale.restart or capture.restart
                capture = dataclasses.replace(capture, gap=gap, restart=restart)
            self._newest = capture
            self._changed.notify_all()

    def _announce(self, size: Size) -> None:
        if self.size is None:
            state = "live"
        elif self.connected:
            state = "live, resized to"
        else:
            state = "live, reconnected at"
            self.reconnects += 1
        self.status = f"{state} {size[0]}x{size[1]}"
        self.connected, self.size = True, size
