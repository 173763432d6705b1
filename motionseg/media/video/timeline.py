"""Repair of timestamps."""

_LONGEST_PAUSE = 10.0  # seconds; in a format that allows jumps, a longer step is a jump
_JITTER = 3  # frame periods that a stamp may fall behind without being a jump
_SMALLEST_STEP = 0.001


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
