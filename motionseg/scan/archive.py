"""A scan's files, camera by camera and in order, with the clock that counts for each."""

import collections
import contextlib
import datetime
import itertools
import math
import re
import zoneinfo
from collections.abc import Collection, Mapping
from pathlib import Path

from motionseg.errors import MotionsegError
from motionseg.media.video.open_clip import open_clip
from motionseg.options.scan import ScanOptions
from motionseg.scan.cameras import places_of
from motionseg.scan.catalogue import Entry, FileRecord
from motionseg.scan.clocks import clock_at, clock_in_tags, instants
from motionseg.scan.lead import Earlier

_MOST_EARLIER = 4  # files from which the next may learn its background
_NOT_REACHED = "--clock does not reach this file, since footage before it is missing"


class Archive:
    """It goes by the files' paths alone, so it is at hand before they are searched."""

    def __init__(self, entries: Collection[Entry], options: ScanOptions) -> None:
        self.zone = zoneinfo.ZoneInfo(options.time_zone) if options.time_zone else None
        self.places, self._options = places_of(entries, options.layout), options
        self.cameras = collections.defaultdict[str, list[Entry]](list)
        self._previous: dict[str, Entry] = {}  # by path
        for entry in sorted(entries, key=_natural):
            self.cameras[self.places[entry.path].camera].append(entry)
        for own in self.cameras.values():
            own.sort(key=lambda entry: self._named(entry) or math.inf)
            self._previous |= {entry.path: last for last, entry in itertools.pairwise(own)}

    def clock_of(self, entry: Entry, tag: str | None) -> tuple[datetime.datetime | None, bool]:
        """And whether it is the file's own. A tag may be the time of converting, so it is last."""
        place = self.places[entry.path]
        own = None if place.is_of_folder else place.clock
        own = datetime.datetime.fromisoformat(entry.clock) if entry.clock else own
        return own or (datetime.datetime.fromisoformat(tag) if tag else place.clock), bool(own)

    def before(self, entry: Entry) -> Earlier:
        """The same camera's files just before this one."""
        began, earlier = self._named(entry), list[tuple[str, float | None]]()
        while len(earlier) < _MOST_EARLIER and entry.path in self._previous:
            other = self._named(entry := self._previous[entry.path])
            earlier.append((entry.path, began - other if began and other else None))
        return earlier

    def reach_of(self, camera: str) -> str:
        """Its first and last clocks in words. Only those two files' tags are read."""
        own, options, texts = self.cameras[camera], self._options, []
        for entry in own[0], own[-1]:
            clock, is_own = self.clock_of(entry, None)
            with contextlib.suppress(MotionsegError, OSError):
                if not is_own:
                    clip = open_clip(entry.path, options.frame_rate, options.video_track)
                    clock, _ = self.clock_of(entry, clock_in_tags(clip.tags, clip.duration or 0))
            shown = clock and clock_at(instants(clock, self.zone)[0], self.zone)
            texts.append(shown.isoformat(" ", "seconds") if shown else "no clock")
        doubts = filter(None, (self.places[entry.path].doubt for entry in own))
        notes = [f"set to begin at {options.clock}"] if options.clock else doubts
        return "; ".join([" to ".join(dict.fromkeys(texts)), *notes])

    def follow_on(self, kept: Collection[Entry], records: Mapping[str, FileRecord]) -> None:
        """Give each camera's first file the user's clock, and reckon the others from it.

        If that clock went to a file which is now only `kept`, new files follow the latest known.
        """
        if not self._options.clock:
            return
        start, old = self._instant(self._options.clock), set(map(id, kept))
        for own in self.cameras.values():
            timed = {self._instant(entry.clock): entry for entry in own if entry.clock}
            has_begun = id(timed.get(start)) in old
            last, is_broken = timed[max(timed)] if has_begun else None, False
            for entry in (e for e in own if id(e) not in old and not (has_begun and e.clock)):
                now = self._after(last, entry, records[last.key]) if last else start
                is_broken = bool(entry.error) or (is_broken and not (last and self._named(entry)))
                if now and not is_broken:
                    entry.clock, last = clock_at(now, self.zone).isoformat(), entry
                elif not entry.error:
                    self.places[entry.path].doubt = _NOT_REACHED
                    break

    def _after(self, last: Entry, entry: Entry, record: FileRecord) -> float | None:
        """When it begins, unless following on would put it on another day than its folder's."""
        began = self._instant(last.clock or "")
        days = self.places[last.path].day, self.places[entry.path].day
        if (first := self._named(last)) and (second := self._named(entry)):
            return began + second - first
        end = began + record.lost_start + record.duration
        passed = clock_at(end, self.zone).date() - clock_at(began, self.zone).date()
        is_other_day = days[0] and days[1] and days[1] != days[0] and days[1] != days[0] + passed
        return None if is_other_day else end

    def _instant(self, text: str) -> float:
        return instants(datetime.datetime.fromisoformat(text), self.zone)[0]

    def _named(self, entry: Entry) -> float | None:
        place = self.places[entry.path]
        clock = None if place.is_of_folder else place.clock
        return instants(clock, self.zone)[0] if clock else None


def _natural(entry: Entry) -> list[list[str | int]]:
    """By folder and name, with numbers in numeric order."""
    names = str(Path(entry.path).parent), Path(entry.path).stem
    words = (re.split("([0-9]+)", name.casefold()) for name in names)
    return [[int(word) if place % 2 else word for place, word in enumerate(one)] for one in words]
