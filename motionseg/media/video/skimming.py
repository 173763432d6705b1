"""Leaving frames undecoded in a way that changes none of the others.

Skipping H.264's loop filter would save more, but its errors build up from frame to frame, and
reach the contrast of a faint object. Packet sizes do not show a small object among the noise, and
key frames alone miss short events.
"""

import collections
import math
from collections.abc import Iterable, Iterator

import av

# For a unit's first byte: how far to shift and mask it for its type, and the types that restart.
_RESTARTING_UNITS = {"h264": (0, 31, {5}), "hevc": (1, 63, {19, 20})}


def skimmed(
    stream: av.VideoStream, packets: Iterable[av.Packet], period: float, most: float
) -> Iterator[tuple[av.Packet, bool]]:
    """Packets for `decode`, whose frames lie `period` seconds apart, or `most` if that is more."""
    tick = float(stream.time_base or 1)
    if stream.codec_context.has_b_frames:
        return _with_optional_b_frames(packets, period / tick, most / tick)
    needed = _without_tails(packets, stream.codec_context.name, most / tick)
    return ((packet, False) for packet in needed)


def _with_optional_b_frames(
    packets: Iterable[av.Packet], period: float, most: float
) -> Iterator[tuple[av.Packet, bool]]:
    """B-frames follow the two frames that they lie between. A pyramid has its middle first."""
    older = newer = step = -math.inf
    is_first = False
    for packet in packets:
        stamp = math.inf if packet.pts is None else packet.pts
        if stamp > newer:
            older, newer, step, is_first = newer, stamp, stamp - newer, True
            yield packet, False
        elif is_first and step > most and stamp - older > 1.5 * period:
            step, is_first = max(stamp - older, newer - stamp), False
            yield packet, False
        else:
            is_first = False
            yield packet, step <= most


def _without_tails(packets: Iterable[av.Packet], codec: str, most: float) -> Iterator[av.Packet]:
    """No frame depends on the last ones before a restart."""
    held, last = collections.deque[av.Packet](), None
    for packet in packets:
        while held and (last is None or packet.pts is None or not 0 < packet.pts - last <= most):
            last = held[0].pts
            yield held.popleft()
        if _restarts(packet, codec):
            held.clear()
        held.append(packet)
    yield from held


def _restarts(packet: av.Packet, codec: str) -> bool:
    """In H.264 and HEVC, a key frame may be only the start of a gradual refresh."""
    if not packet.is_keyframe or codec not in _RESTARTING_UNITS:
        return packet.is_keyframe
    (shift, mask, types), content, place = _RESTARTING_UNITS[codec], bytes(packet), 4
    while place < len(content):  # each unit follows its length
        if content[place] >> shift & mask in types:
            return True
        place += 4 + int.from_bytes(content[place - 4 : place])
    return False
