"""Memory and open files of a long `motionseg live` run whose RTSP server keeps failing.

Every 30 s the server is stalled, or killed and started again at the other of two sizes. The run
records everything, and a viewer fetches the preview.

Usage: python scripts/soak_live.py [--minutes 15]
Needs the dev extra, and ffmpeg and mediamtx on PATH.
"""

import argparse
import itertools
import re
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

import numpy as np
import psutil

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.support.camera import Live, camera_clip, decoded
from tests.support.servers import RtspCamera, wait_for

CYCLE = 30  # seconds
OUTAGE = 4
FLAGS = "--record overlay --record masks --record events --preview --preview-port 0 --timeout 2"


def watch(live: Live, seconds: float) -> list[tuple[float, int, int]]:
    """Megabytes, open files and threads, twice a second."""
    url, process = re.findall(r"http://\S+", live.log)[0], psutil.Process(live.pid)
    samples, end = [], time.monotonic() + seconds
    views = itertools.cycle(["overlay", "mask", "diagnostic"])
    while time.monotonic() < end:
        with urllib.request.urlopen(f"{url}picture?view={next(views)}") as response:
            response.read()
        time.sleep(0.5)
        samples.append((process.memory_info().rss / 1e6, process.num_fds(), process.num_threads()))
    return samples


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=15)
    minutes = parser.parse_args().minutes
    with tempfile.TemporaryDirectory() as scratch, RtspCamera(home := Path(scratch)) as camera:
        clips = itertools.cycle(
            camera_clip(home / f"{size[0]}.mp4", size, frames=250, visit=range(30, 130))
            for size in [(320, 240), (256, 144)]
        )
        with Live(home, camera.start(next(clips)).url, *FLAGS.split()) as live:
            wait_for(live.lines)
            print(
                "| Minute | Peak memory, MB | Most open files | Most threads |\n|---|---|---|---|"
            )
            for minute in range(1, minutes + 1):
                camera.stall()
                samples = watch(live, OUTAGE)
                camera.resume()
                samples += watch(live, CYCLE - OUTAGE)
                camera.kill()
                samples += watch(live, OUTAGE)
                camera.start(next(clips))
                samples += watch(live, CYCLE - OUTAGE)
                memory, files, threads = np.max(samples, axis=0)
                print(f"| {minute} | {memory:.1f} | {files:.0f} | {threads:.0f} |", flush=True)
            live.terminate()
            if live.wait():
                sys.exit(live.log)
        recorded = sum(len(decoded(part)) for part in live.folder.glob("overlay*.mp4"))
        print(f"{live.report()['counts']}; {recorded} frames of the overlay decode")


if __name__ == "__main__":
    main()
