"""How a live source is read, what is kept of it, and how it is shown."""

import re
from typing import Any

from motionseg.errors import OptionError
from motionseg.options.analysis import EventOptions
from motionseg.options.base import Number, OneOf, Options, frame_size, option, same_as, switch
from motionseg.options.batch import BatchOptions, path
from motionseg.options.motion import MotionOptions
from motionseg.options.notices import NoticeOptions
from motionseg.options.times import seconds
from motionseg.options.video import AnalysisOptions, ExportOptions, RegionOptions, ResultOptions

_HOST = re.compile(r"[\w-]{1,63}(\.[\w-]{1,63})*|[\da-f]*:[\da-f]*:[\da-f:]*")


def host(value: Any) -> str:
    if not isinstance(value, str) or not _HOST.fullmatch(value.strip("[]").lower()):
        raise ValueError(f"{value!r} is not a host name or an IP address")
    return value.strip("[]").lower()


def byte_count(value: Any) -> int:
    """Parses '500MB', '20 GB' or '1.5TiB'. A forgotten unit must not delete everything."""
    found = re.fullmatch(r"(\d+\.?\d*) ?(?:([kmgt])(i?))?b?", str(value).strip().lower())
    count = found and float(found[1]) * (1024 if found[3] else 1000) ** " kmgt".index(
        found[2] or " "
    )
    if not count or count < 100_000:
        raise ValueError(f"{value!r} is not a size of 100kB or more, such as 500MB or 20GB")
    return int(count)


def sha_256(value: Any) -> str:
    """Parses a hash in hex digits, with or without colons."""
    if not re.fullmatch(r"[0-9a-f]{64}", digits := str(value).replace(":", "").lower()):
        raise ValueError(f"{value!r} is not a SHA-256 fingerprint of 64 hex digits")
    return digits


class SourceOptions(Options, title="the source"):
    duration: float | None = option(
        None, seconds, "stop after this long, or fail if no frame has come by then", "TIME"
    )
    timeout: float = option(5.0, Number(0.1, 3600), "reconnect after a stall so long", "SECONDS")
    loop: bool = option(False, switch, "play a file again and again")
    camera_size: tuple[int, int] | None = option(
        None, frame_size, "the size to ask a webcam for (default: 640x480, if it has that)", "WxH"
    )
    camera_rate: float | None = option(
        None, Number(0.1, 1000), "the frames/s to ask a webcam for (default: 30, if it has that)"
    )
    wait_for_source: bool = option(
        False, switch, "keep trying a camera that is absent at the start, in place of failing"
    )
    verify_tls: bool = option(True, switch, "check the certificate of a source that uses TLS")
    ca_file: str | None = option(
        None, path, "check it against the certificates in this PEM file, not the system's", "FILE"
    )
    fingerprint: str | None = option(
        None, sha_256, "trust only the certificate with this hash, which a refusal shows", "SHA256"
    )
    skip_idle: bool = option(
        True, switch, "let the model sleep where a cheap test sees no change; this saves most CPU"
    )
    threads: int | None = same_as(BatchOptions, "threads", None)

    @property
    def checks_certificate(self) -> bool:
        return self.verify_tls or bool(self.ca_file or self.fingerprint)


class RetentionOptions(Options, title="long runs"):
    snapshots: bool = option(True, switch, "save a picture of each event, with its objects marked")
    max_event: float | None = option(
        None, seconds, "end an event after this long, and begin another (default: never)", "TIME"
    )
    log_frames: str = option("all", OneOf("all", "motion"), "motion logs only frames with objects")
    roll_daily: bool = option(False, switch, "begin a new folder at midnight")
    keep_days: float | None = option(
        None, Number(1e-5), "roll over daily, and delete this camera's results at this age", "DAYS"
    )
    keep_size: int | None = option(
        None, byte_count, "roll over, and delete its oldest results beyond this, as in 20GB", "SIZE"
    )

    @property
    def rolls_over(self) -> bool:
        return bool(self.roll_daily or self.keep_days or self.keep_size)


class LiveOutputOptions(ExportOptions, title="watching and recording"):
    record: tuple[str, ...] = option(
        (),
        OneOf("overlay", "masks", "events"),
        "record the overlay, the masks, or a clip of each event",
    )
    mask_format: str = same_as(ResultOptions, "mask_format", "png")
    print: tuple[str, ...] = option(
        (),
        OneOf("frames", "events", "crossings"),
        "write these to standard output as they happen, as lines of JSON",
    )
    preview: bool = option(False, switch, "serve a page that shows the run and tunes it")
    preview_host: str = option(
        "127.0.0.1", host, "the address to serve on; 0.0.0.0 lets other machines connect", "HOST"
    )
    preview_port: int | None = option(
        None,
        Number(0, 65535, whole=True),
        "the port to serve on (default: 8765, or a free one if that is taken)",
        "PORT",
    )
    tuning: str | None = option(
        None,
        path,
        "load the sensitivity and the regions from this file, and save the page's changes in it "
        "(default: a file for this source in OUT)",
        "FILE",
    )


class LiveOptions(SourceOptions, RegionOptions, MotionOptions):
    """Everything that decides a live stream's results, by the names of the flags."""

    preset: str = same_as(MotionOptions, "preset", "fast")


class LiveRunOptions(
    LiveOutputOptions, RetentionOptions, NoticeOptions, LiveOptions, AnalysisOptions
):
    event_padding: float = same_as(EventOptions, "event_padding", 2.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_event is not None and self.max_event <= self.min_event:
            raise OptionError(f"max_event: it must be more than min_event, {self.min_event:g} s")
        if self.log_frames == "motion" and "masks" in self.record:
            raise OptionError("log_frames: recorded masks need a line for every frame")
