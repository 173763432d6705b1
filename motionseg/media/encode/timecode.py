"""SMPTE timecodes, by which an editor's program lines a rendering up with its source."""

import re
import time

from motionseg.media.video.clip import Clip


def timecode_at(clip: Clip, frame: int) -> str | None:
    stated = {name.lower(): text for name, text in clip.tags.items()}.get("timecode", "")
    if not (match := re.fullmatch(r"(\d\d):(\d\d):(\d\d)([:;.])(\d{2,3})", stated, re.ASCII)):
        return None
    hours, minutes, seconds, number = map(int, match.group(1, 2, 3, 5))
    rate, minutes = max(1, round(clip.rate * clip.pace)), 60 * hours + minutes
    # Drop-frame counting skips the first numbers of each minute but the tenth.
    skipped = 0 if match[4] == ":" else rate // 15
    frame += (60 * minutes + seconds) * rate + number - skipped * (minutes - minutes // 10)
    tens, rest = divmod(frame, 600 * rate - 9 * skipped)
    frame += skipped * (9 * tens + max(rest - skipped, 0) // (60 * rate - skipped))
    seconds, number = divmod(frame, rate)
    return time.strftime("%H:%M:%S", time.gmtime(seconds)) + f"{match[4]}{number:02}"
