"""Memory and open files of a long `motionseg live` run whose RTSP server keeps failing.

Every 30 s the server is stalled, or killed and started again at the other of two sizes. The run
has two cameras on it, one of which sleeps while idle. They record everything within a size limit,
and send notices to a command, a dead webhook, and a broker that is restarted every minute. A viewer
fetches the preview and edits a region.

Usage: python scripts/soak_live.py [--minutes 15]
Needs the dev extra, and ffmpeg, mediamtx and mosquitto on PATH.
"""

import argparse
import contextlib
import itertools
import json
import os
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

import numpy as np
import psutil

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.support.camera import Live, camera_clip, decoded
from tests.support.servers import Mosquitto, RtspCamera, free_port, wait_for

CYCLE = 30  # seconds
OUTAGE = 4
RECIPE = """
command = "live"
preview = true
preview_port = 0
timeout = 2
record = ["overlay", "masks", "events"]
line = ["mid=70,0 70,240"]
max_event = 3
keep_size = "{limit}MB"
notify_command = "true"
webhook = "http://127.0.0.1:{dead}"
mqtt = "mqtt://home:soak@127.0.0.1:{broker}"
[[cameras]]
name = "dozing"
source = "{source}"
[[cameras]]
name = "awake"
source = "{source}"
skip_idle = false
"""
LIMIT = 10  # megabytes for each camera


def watch(live: Live, seconds: float) -> list[tuple[float, int, int]]:
    """Megabytes, open files and threads, twice a second."""
    process = psutil.Process(live.pid)
    samples, end = [], time.monotonic() + seconds
    views = itertools.cycle(["overlay", "mask", "diagnostic"])
    while time.monotonic() < end:
        with urllib.request.urlopen(live.address(f"picture?view={next(views)}")) as response:
            response.read()
        edit = {"kind": "ignore", ("add", "remove")[len(samples) % 2]: "200,0 240,0 240,20"}
        headers = {"Content-Type": "application/json"}
        request = urllib.request.Request(
            live.address("regions"), json.dumps(edit).encode(), headers
        )
        urllib.request.urlopen(request).close()
        live.get("state")
        time.sleep(0.5)
        samples.append((process.memory_info().rss / 1e6, process.num_fds(), process.num_threads()))
    return samples


def used(home: Path) -> float:
    """Megabytes of results. Files come and go while they are counted."""
    sizes = []
    for folder, _, names in os.walk(home / "out"):
        with contextlib.suppress(FileNotFoundError):
            sizes += (Path(folder, name).stat().st_size for name in names if name[0] != ".")
    return sum(sizes) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=int, default=15)
    minutes = parser.parse_args().minutes
    with (
        tempfile.TemporaryDirectory() as scratch,
        RtspCamera(home := Path(scratch)) as camera,
        Mosquitto(home, "soak").start() as broker,
    ):
        clips = itertools.cycle(
            camera_clip(home / f"{size[0]}.mp4", size, frames=250, visit=range(30, 130))
            for size in [(320, 240), (256, 144)]
        )
        source, recipe = camera.start(next(clips)).url, home / "site.toml"
        recipe.write_text(
            RECIPE.format(limit=LIMIT, dead=free_port(), broker=broker.port, source=source)
        )
        with Live(home, recipe, command="run") as live:
            wait_for(lambda: live.log.count("writing to") == 2)
            print("| Minute | Peak memory, MB | Most open files | Most threads | MB on disk |")
            for minute in range(1, minutes + 1):
                camera.stall()
                samples = watch(live, OUTAGE)
                camera.resume()
                samples += watch(live, CYCLE - OUTAGE)
                camera.kill()
                broker.kill()
                samples += watch(live, OUTAGE)
                broker.start()
                camera.start(next(clips))
                samples += watch(live, CYCLE - OUTAGE)
                memory, files, threads = np.max(samples, axis=0)
                print(
                    f"| {minute} | {memory:.0f} | {files:.0f} | {threads:.0f} | {used(home):.1f} |",
                    flush=True,
                )
            live.finish()
        recorded = sum(len(decoded(part)) for part in home.glob("out/*/*/overlay*.mp4"))
        print(*live.log.splitlines()[-8:], sep="\n")
        print(f"{live.log.count('deleted')} folders deleted; {recorded} frames of overlay decode")


if __name__ == "__main__":
    main()
