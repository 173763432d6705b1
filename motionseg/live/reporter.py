"""What a live run makes of its events for people: snapshots, notices, and a list for the page."""

from __future__ import annotations

import collections
import contextlib
import dataclasses
import datetime
from collections.abc import Callable, Sequence
from pathlib import Path

from motionseg.live.notices.courier import Courier, Message
from motionseg.live.notices.mqtt import Broker
from motionseg.live.notices.receivers import Command, Webhook
from motionseg.live.stream import LiveFrame
from motionseg.media.jpeg import encode_jpeg, fitted
from motionseg.options.live import LiveRunOptions
from motionseg.options.notices import KINDS
from motionseg.render.drawing import mark_objects
from motionseg.results import file_names
from motionseg.results.analysis import News
from motionseg.results.events import Notice, clock_at, clock_text
from motionseg.results.frame_log import object_fields
from motionseg.results.gates import Crossing
from motionseg.results.run_file import whole_file
from motionseg.results.sinks.troubles import Troubles

_LISTED = 10_000  # events that the page can go back through
_FIELDS = ("event", "seconds", "clip", "line", "direction", "cause")  # that only some kinds have


@dataclasses.dataclass
class ListedEvent:
    """An event as the page shows it. Its times leave the padding out."""

    id: int  # from 1; unlike its number, it does not start again in a new folder
    clock: str
    snapshot: Path | None
    clip: Path | None
    seconds: float | None = None  # once it is over


class Reporter(contextlib.ExitStack):
    """Takes each frame's news. Use it in a `with` block, at whose end the last notices go out."""

    def __init__(
        self, options: LiveRunOptions, troubles: Troubles, say: Callable[[str], None]
    ) -> None:
        super().__init__()
        self.events: collections.deque[ListedEvent] = collections.deque(maxlen=_LISTED)
        self.couriers: list[Courier] = []
        self.folder: Path | None = None  # the run's present one
        self.peak: LiveFrame | None = None  # of the latest motion, which may be no event yet
        self.count = 0  # of the events so far
        self._options, self._troubles = options, troubles
        self._open: dict[int, tuple[ListedEvent, LiveFrame]] = {}  # by number, with the peak
        self._latest: LiveFrame | None = None
        self._is_connected = False
        if options.notify_command:
            self.couriers.append(Command(options.notify_command, say))
        if options.webhook:
            self.couriers.append(Webhook(options.webhook, say))
        if options.mqtt:
            self.couriers.append(Broker(options.mqtt, options, say))
        for courier in self.couriers:
            self.callback(courier.close)

    def add(self, frame: LiveFrame | None, news: Sequence[News]) -> None:
        """Take the next frame, or None where the footage stops."""
        latest = self._latest = frame or self._latest
        assert latest is not None
        for item in news:
            if isinstance(item, Notice):
                self._follow(item, latest)
            elif isinstance(item, Crossing) and item.origin:
                fields = {"line": item.name, "direction": item.direction, "seconds": item.seconds}
                self._tell_now("crossing", clock_at(item.origin, item.time), fields, only=item.id)
        self.show_connection(is_connected=self._is_connected or frame is not None)

    def show_connection(self, *, is_connected: bool) -> None:
        """Pass the camera's state on."""
        self._is_connected = is_connected
        for courier in self.couriers:
            courier.show_state(is_connected=is_connected, is_moving=bool(self._open))

    def tell_of_camera(self, *, cause: str | None) -> None:
        """The camera is lost for this cause, or with None, it is back."""
        now = clock_text(datetime.datetime.now().astimezone())
        self._tell_now("camera-lost" if cause else "camera-back", now, {"cause": cause})
        self.show_connection(is_connected=not cause)

    def _follow(self, notice: Notice, frame: LiveFrame) -> None:
        event, name = notice.event, f"event-{notice.event.number:04d}.jpg"
        start, end = event.motion
        if notice.is_new:
            self.count, has_clip = self.count + 1, "events" in self._options.record
            clip = self.folder / file_names.CLIPS if self.folder and has_clip else None
            listed = ListedEvent(
                self.count,
                notice.clock(start),
                self._snapshot(name, frame),
                clip and clip / file_names.clip_name(event.number),
            )
            self.events.append(listed)
            self._open[event.number] = listed, frame
            self._tell("event-start", listed.clock, frame, listed.snapshot, {"event": event.number})
        listed, peak = self._open[event.number]
        if self.peak and event.peak == self.peak.time:
            peak = self.peak
            self._open[event.number] = listed, peak
        if notice.is_over:
            del self._open[event.number]
            listed.snapshot = self._snapshot(name, peak) or listed.snapshot
            listed.seconds = round(end - start, 3)
            clip_path = listed.clip and str(listed.clip.absolute())
            fields = {"event": event.number, "seconds": listed.seconds, "clip": clip_path}
            self._tell("event-end", notice.clock(end), peak, listed.snapshot, fields)

    def _is_wanted(self, kind: str) -> bool:
        return bool(self.couriers) and kind in (self._options.notify or KINDS)

    def _tell_now(self, kind: str, clock: str, fields: Message, only: int | None = None) -> None:
        """A notice that has the latest frame as its snapshot."""
        if self._is_wanted(kind):
            frame = self._latest
            snapshot = (
                self._snapshot(f"frame-{frame.result.index:05d}.jpg", frame) if frame else None
            )
            self._tell(kind, clock, frame, snapshot, fields, only=only)

    def _tell(
        self,
        kind: str,
        clock: str,
        frame: LiveFrame | None,
        snapshot: Path | None,
        fields: Message,
        *,
        only: int | None = None,
    ) -> None:
        if not self._is_wanted(kind):
            return
        objects = frame.result.objects if frame else ()
        message = {
            "kind": kind,
            "camera": self._options.name,
            "clock": clock,
            "objects": [object_fields(found) for found in objects if only in (None, found.id)],
            "snapshot": snapshot and str(snapshot.absolute()),
        }
        for courier in self.couriers:
            courier.send(message | dict.fromkeys(_FIELDS) | fields)

    def _snapshot(self, name: str, frame: LiveFrame) -> Path | None:
        if not (self.folder and self._options.snapshots):
            return None
        path, picture = self.folder / file_names.SNAPSHOTS / name, fitted(frame.picture)
        mark_objects(picture, frame.result.mask, frame.result.objects)
        try:
            path.parent.mkdir(exist_ok=True)
            with whole_file(path, "wb") as file:
                file.write(encode_jpeg(picture))
        except OSError as error:
            self._troubles.report(file_names.SNAPSHOTS, error)
            return None
        self._troubles.mended(file_names.SNAPSHOTS)
        return path
