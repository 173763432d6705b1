"""Score speeds: in metres on rendered streets, and in pixels against a data set's true boxes.

Usage: python scripts/benchmark_metres.py [DATA] [--seeds FIRST LAST]
DATA is a folder that scripts/benchmark_tracking.py takes.
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from motionseg import process_video
from motionseg.motion.objects.cells import overlaps
from street import random_street

BOX = ["left_px", "top_px", "width_px", "height_px"]
LEAST_IOU, FEWEST = 0.3, 5  # for a row to be a true object's, and such rows for a track to count


def paired(result: Path, truth: np.ndarray) -> Iterator[tuple[int, int, pd.DataFrame]]:
    """Each track's ID, that of the true object that it mostly is, and its clear rows."""
    true = pd.DataFrame(truth - [1, 0, 1, 1, 0, 0], columns=["frame", "true_id", *BOX])
    for number, rows in (
        pd.read_csv(result / "positions.csv").query("view == 'clear'").groupby("id")
    ):
        both = rows.merge(true, on="frame", suffixes=("", "_true"))
        boxes = (both[[name + end for name in BOX]].to_numpy(float) for end in ("", "_true"))
        edges = (np.hstack([box[:, :2], box[:, :2] + box[:, 2:]]) for box in boxes)
        if len(hits := both.true_id[overlaps(*edges) > LEAST_IOU]) >= FEWEST:
            yield number, int(hits.mode()[0]), rows


def report(name: str, errors: list[float]) -> None:
    sizes = np.abs(errors)
    print(
        f"{name:22} {np.sum(sizes <= 0.05)} of {len(sizes)} within 5%; median "
        f"{np.median(errors):+.1%}, median size {np.median(sizes):.1%}, worst {sizes.max():.0%}"
    )


def streets(scratch: Path, seeds: range) -> None:
    errors: dict[str, list[float]] = {}
    for seed in seeds:
        street, video = random_street(seed), scratch / f"{seed}.mp4"
        truth, options = street.write(video), {"line": "320,0 320,360", "overlay": False}
        result = process_video(video, scratch / str(seed), ground=street.ground_option(), **options)
        tracks, crossings = (
            pd.read_csv(result.folder / f"{n}.csv") for n in ("tracks", "crossings")
        )
        for number, true_id, rows in paired(result.folder, truth):
            mover = street.movers[true_id - 1]
            kind, true = "cars" if mover.is_car else "walkers", rows.time_s.map(mover.speed).mean()
            if true > 0.5:  # of one who mostly stands, a share says little
                found = tracks.speed_m_s[tracks.id == number].item()
                errors.setdefault(f"tracks of {kind}", []).append(found / true - 1)
            for crossing in (
                crossings[crossings.id == number].dropna(subset="speed_m_s").itertuples()
            ):
                if (true := mover.speed(crossing.time)) > 0.5:
                    errors.setdefault(f"crossings of {kind}", []).append(
                        crossing.speed_m_s / true - 1
                    )
    for name in sorted(errors):
        report(name, errors[name])


def labelled(scratch: Path, video: Path, truth: np.ndarray) -> None:
    """A true speed is the way of the box's middle over a second."""
    result, errors = process_video(video, scratch / video.stem, overlay=False).folder, []
    for _, true_id, rows in paired(result, truth):
        own, rate = truth[truth[:, 1] == true_id], rows.frame.iloc[-1] / rows.time_s.iloc[-1]
        ends = [(rows.frame + 1 + way * rate / 2).clip(own[0, 0], own[-1, 0]) for way in (-1, 1)]
        middles = own[:, 2] + own[:, 4] / 2 + 1j * (own[:, 3] + own[:, 5] / 2)
        first, last = (np.interp(end, own[:, 0], middles) for end in ends)
        errors.append(
            rows.speed_px_s.mean() / np.mean(abs(last - first) * rate / (ends[1] - ends[0])) - 1
        )
    report(video.stem, errors)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="?")
    parser.add_argument("--seeds", nargs=2, type=int, default=(101, 109))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for file in sorted(arguments.data.glob("tracks/*.txt")) if arguments.data else ():
            truth = np.loadtxt(file, delimiter=",", usecols=range(6))
            labelled(Path(scratch), arguments.data / "videos" / f"{file.stem}.mp4", truth)
        streets(Path(scratch), range(arguments.seeds[0], arguments.seeds[1] + 1))


if __name__ == "__main__":
    main()
