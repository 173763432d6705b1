"""Work for batch tests. It lives here because worker processes have to import it."""

import os
import signal


def succeed(threads, progress):
    progress(1, 2)
    return os.getpid(), threads


def crash(threads, progress):
    os.kill(os.getpid(), signal.SIGKILL)


def stumble(threads, progress):
    raise KeyError("surprise")
