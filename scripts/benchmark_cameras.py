"""How many mostly idle cameras `motionseg live` carries with no dropped event.

Each is an RTSP stream of 720p H.264 at 15 frames/s with sensor noise, in which a figure shows for
4 s of every 32. Clips and snapshots are recorded. The servers share the machine with the run.

Usage: python scripts/benchmark_cameras.py PICTURE [--cameras 6 10] [--seconds 128]
PICTURE shows an empty view. Needs the dev extra, and ffmpeg and mediamtx on PATH.
"""

import argparse
import contextlib
import csv
import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from idle_footage import PIECE, RATE, empty_view, film_pieces

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.support.camera import Live
from tests.support.servers import RtspCamera, wait_for

PIECES = ["empty-0", "walker", "empty-1", "empty-0", "empty-1", "small", "empty-0", "empty-1"]
PERIOD = 4 * PIECE / RATE  # seconds from one figure to the next


def carry(count: int, clip: Path, home: Path, seconds: float) -> str:
    with contextlib.ExitStack() as stack:
        recipe = "command = 'live'\nrecord = ['events']\nlog_frames = 'motion'\n"
        for number in range(count):
            (folder := home / f"server-{number}").mkdir(parents=True)
            camera = stack.enter_context(RtspCamera(folder)).start(clip)
            recipe += f"[[cameras]]\nname = 'c{number}'\nsource = '{camera.url}'\n"
            time.sleep(1)  # so that the figures overlap in part, and do not all come at once
        (home / "site.toml").write_text(recipe)
        live = stack.enter_context(Live(home, home / "site.toml", command="run"))
        wait_for(lambda: live.log.count("writing to") == count)
        process = psutil.Process(live.pid)
        process.cpu_percent()
        time.sleep(seconds)
        cores, megabytes = process.cpu_percent() / 100, process.memory_info().rss / 1e6
        live.finish()
    found = due = invented = frames = dropped = 0
    for folder in home.glob("out/*/live-*"):
        counts = json.loads((folder / "run.json").read_text())["counts"]
        frames, dropped = frames + counts["frames"], dropped + counts["dropped"]
        rows = csv.DictReader((folder / "events.csv").read_text().splitlines())
        starts = np.array([float(row["start"]) for row in rows if float(row["start"]) > 0])
        # Figures come at even steps, so the first event says when the others are due.
        steps = (starts - starts[:1]) / PERIOD
        on_time = np.abs(steps - steps.round()) < 1 / PERIOD
        found += len(set(steps[on_time].round()) & set(range(int(seconds // PERIOD) - 1)))
        due, invented = due + int(seconds // PERIOD) - 1, invented + int((~on_time).sum())
    share = dropped / (frames + dropped)
    return (
        f"| {count} | {found} of {due} | {invented} | {share:.1%} | {cores:.2f} | {megabytes:.0f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", metavar="PICTURE")
    parser.add_argument("--cameras", type=int, nargs="+", default=[6, 10])
    parser.add_argument("--seconds", type=float, default=4 * PERIOD)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        clip = Path(scratch, "camera.mp4")
        film_pieces(PIECES, empty_view(arguments.picture, (1280, 720)), clip, b_frames=0)
        print("| Cameras | Events within 1 s | Others | Frames dropped | Cores used | MB |")
        for count in arguments.cameras:
            print(carry(count, clip, Path(scratch, str(count)), arguments.seconds), flush=True)


if __name__ == "__main__":
    main()
