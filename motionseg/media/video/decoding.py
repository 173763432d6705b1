"""From packets to frames, with an account of those that are dropped, and their times repaired."""

import itertools
import math
from collections.abc import Iterable, Iterator

import av

_PLACEHOLDER_BYTES = 8  # a packet this small says "no change", and gives no frame
_LONGEST_PAUSE = 10.0  # seconds; in a format that allows jumps, a longer step is a jump
_JITTER = 3  # frame periods that a stamp may fall behind without being a jump
_SMALLEST_STEP = 0.001


def decode(
    stream: av.VideoStream,
    packets: Iterable[tuple[av.Packet, bool]],
    period: float | None,
    *,
    after_seek: bool = False,
) -> Iterator[av.VideoFrame | None]:
    """The frames, with None for each one that is lost.

    After a lost key frame a decoder drops frames and reports no error, so the packets are
    counted. `period` is the seconds from one frame to the next, or None if the packets have no
    display times. A packet that comes with True is decoded only if another frame needs it.
    """
    codec, tick = stream.codec_context, float(stream.time_base or 0)
    pending = _PendingPackets(period and period / tick, is_countable=not after_seek)
    for packet, is_optional in itertools.chain(packets, [(None, False)]):
        codec.skip_frame = "NONREF" if is_optional else "DEFAULT"
        try:
            frames = codec.decode(packet)
        except av.FFmpegError:
            frames = []  # with threads the error is an earlier packet's, so the times tell which
            if not period:
                yield None
                continue
        if packet and not (is_optional or packet.is_discard) and packet.size > _PLACEHOLDER_BYTES:
            pending.add(packet)
        for frame in frames:
            yield from [None] * pending.decoded(frame)
            yield frame
    yield from [None] * pending.close()


class _PendingPackets:
    """The packets that have not given their frames yet. `period` is in the stream's ticks."""

    def __init__(self, period: float | None, *, is_countable: bool) -> None:
        self._period = period
        self._stamps: list[int] = []
        self._last = -math.inf
        self._balance, self._is_countable = 0, is_countable

    def add(self, packet: av.Packet) -> None:
        self._balance += 1
        if self._period and packet.pts is not None:
            self._stamps.append(packet.pts)

    def decoded(self, frame: av.VideoFrame) -> int:
        """How many frames were lost just before this one."""
        self._balance -= 1
        self._is_countable &= not frame.interlaced_frame  # each field may have a packet
        return 0 if frame.pts is None else self._lost_before(frame.pts)

    def close(self) -> int:
        """How many more were lost. Without times, that is only known at the end."""
        if self._period:
            return self._lost_before(max(self._stamps, default=-math.inf) + self._period)
        return max(0, self._balance) if self._is_countable else 0

    def _lost_before(self, stamp: float) -> int:
        # A field or a hidden frame has a packet of its own, but leaves no hole in time.
        has_hole = self._period and stamp - self._last > 1.75 * self._period
        lost = sum(self._last < pending < stamp for pending in self._stamps) if has_hole else 0
        self._stamps, self._last = [pending for pending in self._stamps if pending > stamp], stamp
        return lost


class Timeline:
    """Turns a stream's stamps, which may be missing or jump, into times that rise from 0."""

    def __init__(self, origin: float, period: float, *, may_jump: bool) -> None:
        self.shifts = [-origin]  # added to a stamp to give its time: at first, and after each jump
        self._period = period
        self._may_jump = may_jump
        self._last: float | None = None

    def is_jump(self, step: float) -> bool:
        """Whether a step of so many seconds between two stamps is a break in the clock."""
        too_long = self._may_jump and step > max(_LONGEST_PAUSE, _JITTER * self._period)
        return too_long or step < -_JITTER * self._period

    def place(self, stamp: float | None) -> float:
        expected = 0.0 if self._last is None else self._last + self._period
        time = expected if stamp is None else stamp + self.shifts[-1]
        if self._last is not None and stamp is not None:
            if self.is_jump(time - self._last):
                self.shifts.append(expected - stamp)
                time = expected
            elif time <= self._last:
                time = self._last + _SMALLEST_STEP
        self._last = time
        return round(time, 6) + 0.0  # the sum turns -0.0 into 0.0
