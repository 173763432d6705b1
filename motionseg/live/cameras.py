"""Running one camera or several, each on a thread of its own, with one page for all."""

import contextlib
import dataclasses
import gc
import logging
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from motionseg.errors import MotionsegError
from motionseg.live.live_run import LiveRun, failure_of
from motionseg.options.base import rules
from motionseg.options.live import LiveOutputOptions, LiveRunOptions
from motionseg.options.notices import NoticeOptions

_TICK = 0.25  # seconds
# Closed folders and failed connections hold pictures in reference cycles. Python counts objects,
# not their sizes, and would leave them for hours.
_COLLECTION_INTERVAL = 30.0  # seconds


class FailedRun(LiveRun):
    """Stands in for a camera whose files cannot be read, so that the page and notices name it."""

    def __init__(self, source: str, output: Path, options: NoticeOptions, error: Exception) -> None:
        plain = LiveRunOptions(name=options.name, tuning=str(output / "tuning-unused.toml"))
        receivers = {name: getattr(options, name) for name in rules(NoticeOptions)}
        try:
            super().__init__(source, output, dataclasses.replace(plain, **receivers), is_named=True)
        except MotionsegError:  # the fault is a receiver's
            super().__init__(source, output, plain, is_named=True)
        self._error = error

    def _follow(self) -> None:
        raise self._error


def watch(
    runs: Sequence[LiveRun], options: LiveOutputOptions, tick: Callable[[], None]
) -> list[Exception]:
    """Go on until every run has ended, and return the errors. `tick` is called meanwhile."""
    errors: list[Exception] = []

    def follow(run: LiveRun) -> None:
        try:
            run.run()
            run.outcome = "the run has ended"
        except Exception as error:
            run.outcome = f"failed: {failure_of(error)}"
            errors.append(error)
            if len(runs) > 1:
                run.log.debug("", exc_info=True)
                run.log.error(run.outcome)

    with contextlib.ExitStack() as stack:
        if options.preview:
            from motionseg.live.preview import Preview

            url = stack.enter_context(Preview(runs, options)).url
            logging.getLogger(__name__).info("preview at %s", url)
        threads = [
            threading.Thread(target=follow, args=[run], name="motionseg-camera", daemon=True)
            for run in runs
        ]
        for thread in threads:
            thread.start()
        collected = time.monotonic()
        for thread in threads:
            while thread.is_alive():
                thread.join(_TICK)
                tick()
                if time.monotonic() - collected > _COLLECTION_INTERVAL:
                    gc.collect()
                    collected = time.monotonic()
    return errors
