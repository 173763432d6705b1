"""Running the real command line in a process of its own."""

import contextlib
import subprocess
import sys


@contextlib.contextmanager
def started(*words, **settings):
    """`python -m WORDS`, killed at the end of the block if it still runs."""
    process = subprocess.Popen([sys.executable, "-m", *map(str, words)], text=True, **settings)
    with process:
        try:
            yield process
        finally:
            process.kill()
