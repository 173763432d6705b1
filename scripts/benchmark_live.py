"""Drops and delay of `motionseg live` on an RTSP stream of 640x480 at 30 frames/s.

Usage: python scripts/benchmark_live.py [--seconds 60] [--video FILE]
Needs the dev extra, and ffmpeg and mediamtx on PATH. The servers share the machine with the run.
"""

import argparse
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT))

from tests.support.camera import Live  # noqa: E402
from tests.support.servers import RtspCamera  # noqa: E402

VIEWED = ["--preview", "--preview-port", "0"]
# The flags of each case, and the seconds that its viewer rests after each picture.
CASES = {
    "fast": ([], None),
    "--flow farneback": (["--flow", "farneback"], None),
    "--window 3": (["--window", "3"], None),
    "--record overlay, with a viewer": (["--record", "overlay", *VIEWED], 0.0),
    "a slow viewer and a pipe that is never read": (["--print", "frames", *VIEWED], 1.0),
}


def view(live: Live, rest: float) -> None:
    """Fetch pictures as the page does, until the run ends."""
    after = None
    while live.poll() is None:
        try:
            with urllib.request.urlopen(live.address(f"picture?after={after}")) as response:
                after = response.headers["Frame-Index"]
                response.read()
        except OSError:
            return
        time.sleep(rest)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--video", type=Path, default=ROOT / "videos/sample.mp4")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, RtspCamera(Path(scratch)) as camera:
        clip = Path(scratch, "camera.mp4")
        encoding = "-an -vf scale=640:480,setpts=N/30/TB -r 30 -g 30 -tune zerolatency -b:v 2M"
        subprocess.run(
            ["ffmpeg", "-v", "error", "-i", arguments.video, *encoding.split(), clip], check=True
        )
        camera.start(clip)
        print("| Case | Frames | Dropped | Median delay | 95th percentile |\n|---|---|---|---|---|")
        for name, (flags, rest) in CASES.items():
            home = Path(tempfile.mkdtemp(dir=scratch))
            with Live(home, camera.url, "--duration", arguments.seconds, *flags) as live:
                if rest is not None:
                    view(live, rest)
                if live.wait():
                    sys.exit(live.log)
            counts = live.report()["counts"]
            total = counts["frames"] + counts["dropped"]
            median, high = np.percentile([1000 * line["delay"] for line in live.lines()], [50, 95])
            dropped = counts["dropped"] / total
            print(
                f"| {name} | {total} | {dropped:.2%} | {median:.0f} ms | {high:.0f} ms |",
                flush=True,
            )


if __name__ == "__main__":
    main()
