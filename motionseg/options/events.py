"""How frames with motion are grouped into events."""

from __future__ import annotations

import dataclasses

from motionseg.options.base import Options, option
from motionseg.options.times import seconds


@dataclasses.dataclass(frozen=True, kw_only=True)
class EventOptions(Options, title="events"):
    """Motion is joined across short pauses, then short events are dropped and the rest padded."""

    min_event: float = option(0.2, seconds, "drop events shorter than this many seconds", "TIME")
    event_gap: float = option(1.0, seconds, "a pause longer than this ends an event", "TIME")
    event_padding: float = option(0.5, seconds, "add this before and after each event", "TIME")
