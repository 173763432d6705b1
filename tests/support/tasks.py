"""Work for batch tests. It lives here because worker processes have to import it."""

import os
import signal
import time

from motionseg.interrupts import check_for_stop


def succeed(threads, progress):
    progress(1, 2)
    return os.getpid(), threads


def crash(threads, progress):
    os.kill(os.getpid(), signal.SIGKILL)


def stumble(threads, progress):
    raise KeyError("surprise")


def fail_and_tidy_up(note, seconds, threads, progress):
    """Fails at once, and then needs `seconds` to remove its file."""
    try:
        raise OSError("the disk is full")
    finally:
        note.touch()
        time.sleep(seconds)
        note.unlink()


def work_and_tidy_up(note, seconds, threads, progress):
    """Reports progress until it is stopped, and then needs `seconds` to remove its file."""
    try:
        note.touch()
        while True:
            check_for_stop()
            progress(1, None)
            time.sleep(0.01)
    finally:
        time.sleep(seconds)
        note.unlink()
