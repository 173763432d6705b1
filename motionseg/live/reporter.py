"""What a live run makes of its events for people: snapshots and notices."""

import contextlib
import datetime
import socket
from collections.abc import Callable
from pathlib import Path

from motionseg.analysis.events import Event
from motionseg.analysis.step import OutputFrame, Step, clock_text
from motionseg.errors import OutputError
from motionseg.live.notices.mqtt import Broker
from motionseg.live.notices.queue import Notice, NoticeQueue
from motionseg.live.notices.receivers import Command, Webhook
from motionseg.media.capture.addresses import scheme_of, tag_of
from motionseg.media.jpeg import encode_jpeg, fitted
from motionseg.options.live import LiveRunOptions
from motionseg.options.notices import KINDS, UNNAMED
from motionseg.render.drawing import mark_objects
from motionseg.results import file_names
from motionseg.results.frame_log import object_fields
from motionseg.results.output import Output
from motionseg.results.sinks.write_failures import WriteFailures

_FIELDS = ("snapshot", "event", "seconds", "clip", "line", "direction", "cause")  # if it has them


class Reporter(contextlib.ExitStack):
    """Takes each step. Use it in a `with` block, at whose end the last notices go out."""

    def __init__(
        self,
        source: str,
        options: LiveRunOptions,
        failures: WriteFailures,
        warn: Callable[[str], None],
    ) -> None:
        super().__init__()
        self.queues: list[NoticeQueue] = []
        self.output: Output | None = None  # that of the run's present folder
        self.count = 0  # of the events so far
        self._options, self._failures = options, failures
        self._open: dict[int, Notice] = {}  # by number, the fields of each event under way
        self._latest: OutputFrame | None = None
        self._broker: Broker | None = None
        if options.notify_command:
            self.queues.append(Command(options.notify_command, warn))
        if options.webhook:
            self.queues.append(Webhook(options.webhook, warn))
        if options.mqtt:
            name = options.name
            if name == UNNAMED:  # each machine has a webcam 0
                place = source if scheme_of(source) else f"{socket.gethostname()} {source}"
                name += f"-{tag_of(place)}"
            self._broker = Broker(name, options, warn)
            self.queues.append(self._broker)
        for queue in self.queues:
            self.callback(queue.close)

    def add(self, step: Step) -> None:
        self._latest = step.frame or self._latest
        for event in step.events:
            self._follow(event, step)
        for one in step.crossings:
            fields = {"line": one.name, "direction": one.direction, "seconds": one.seconds}
            self._tell("crossing", step.clock(one.time), self._latest, fields, only=one.id)
        if self._broker:
            if step.frame:
                self._broker.show_state("connected", is_on=True)
            self._broker.show_state("motion", is_on=bool(self._open))

    def tell_of_camera(self, frame: OutputFrame | None, cause: str | None) -> None:
        """The camera is lost for this cause, or it is back with this frame."""
        kind, now = "camera-lost" if cause else "camera-back", datetime.datetime.now().astimezone()
        self._tell(kind, clock_text(now), frame or self._latest, {"cause": cause})
        if self._broker:
            self._broker.show_state("connected", is_on=not cause)

    def _follow(self, event: Event, step: Step) -> None:
        name, activity = file_names.snapshot_name(event.number), event.activity
        if event.is_new:
            self.count += 1
            fields: Notice = {"event": event.number, "snapshot": self._snapshot(name, step.frame)}
            self._tell("event-start", step.clock(activity.start), step.frame, fields)
            if self.output and "events" in self._options.record:
                fields["clip"] = self.output.folder / file_names.clip_name(event.number)
            self._open[event.number] = fields
        if event.is_over:
            fields = self._open.pop(event.number)
            fields["snapshot"] = self._snapshot(name, activity.picture) or fields["snapshot"]
            fields["seconds"] = round(activity.end - activity.start, 3)
            self._tell("event-end", step.clock(activity.end), activity.picture, fields)

    def _tell(
        self,
        kind: str,
        clock: str,
        frame: OutputFrame | None,
        fields: Notice,
        only: int | None = None,
    ) -> None:
        """Unless `fields` name a snapshot, one is taken of `frame`."""
        if not self.queues or kind not in (self._options.notify or KINDS):
            return
        objects = [o for o in (frame.result.objects if frame else ()) if only in (None, o.id)]
        notice: Notice = {"kind": kind, "camera": self._options.name, "clock": clock}
        notice |= {"objects": list(map(object_fields, objects))} | dict.fromkeys(_FIELDS) | fields
        if frame and "snapshot" not in fields:
            name = f"{file_names.SNAPSHOTS}/frame-{frame.result.index:05d}.jpg"
            notice["snapshot"] = self._snapshot(name, frame)
        notice |= {key: str(notice[key].absolute()) for key in ("snapshot", "clip") if notice[key]}
        for queue in self.queues:
            queue.send(notice)

    def _snapshot(self, name: str, frame: OutputFrame | None) -> Path | None:
        if not (self.output and frame and self._options.snapshots):
            return None
        picture = fitted(frame.picture.rgb(frame.result.size))
        mark_objects(picture, frame.result.mask, frame.result.objects)
        try:
            self.output.write(name, encode_jpeg(picture))
        except (OSError, OutputError) as error:
            self._failures.report(file_names.SNAPSHOTS, error)
            return None
        self._failures.clear(file_names.SNAPSHOTS)
        return self.output.folder / name
