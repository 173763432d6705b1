"""How much `blur-objects` hides, measured on the rendered video.

Usage: python scripts/benchmark_hiding.py DATA... [--half checking] [--weights FILE] [--spare]
DATA holds videos/CLIP.mp4, with masks/CLIP/00000.png and so on, or with tracks/CLIP.txt in
MOTChallenge's format. Each clip is segmented and rendered with a solid green fill. A pixel counts
as hidden if it is green in the decoded rendering. Of a true box, only the head is scored.
"""

import argparse
import collections
import csv
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmark_accuracy import HALVES
from motionseg import process_video, render_masks
from motionseg.evaluate.metrics import split_truth
from motionseg.media.video.open_clip import open_clip
from motionseg.motion.evidence import network
from motionseg.results.masks import open_masks

ENOUGH = 0.98  # of a frame's foreground, or of a head


def hidden(result: Path, **options: object) -> Iterator[np.ndarray]:
    path, green = result / "green.mp4", {"hide": "solid", "hide_colour": "00ff00"}
    render_masks(result, path, style="blur-objects", overwrite=True, **green, **options)
    clip = open_clip(path)
    for picture in clip.pictures():
        yield np.abs(picture.rgb(clip.size).astype(np.int16) - (0, 255, 0)).max(axis=2) < 64


def areas(result: Path, masks: Path) -> np.ndarray:
    """For each labelled frame: the true area, the part of it that is hidden, and all that is."""
    truth, covers, rows = open_masks(masks), enumerate(hidden(result)), []
    for number, levels in zip(truth.numbers, truth.levels(), strict=True):
        cover, true = next(one for index, one in covers if index == number), split_truth(levels)[0]
        rows.append([true.sum(), (true & cover).sum(), cover.sum()])
    return np.array(rows)


def row(title: str, counts: np.ndarray) -> str:
    true, caught, _ = counts[counts[:, 0] > 0].T
    share, area = np.mean(caught >= ENOUGH * true), counts[:, 2].sum() / true.sum()
    return f"{title}: {share:.1%} of {len(true)} frames hidden, at {area:.1f} times the true area"


def heads(result: Path, tracks: Path, **options: object) -> str:
    """In how many frames each true person's head shows."""
    boxes = np.loadtxt(tracks, delimiter=",", usecols=range(6))
    seen, shown = collections.Counter[int](), collections.Counter[int]()
    for frame, cover in enumerate(hidden(result, **options), 1):
        for _, person, left, top, width, height in boxes[boxes[:, 0] == frame]:
            corners = top, top + height / 7, left + width / 3, left + 2 * width / 3
            first, last, start, stop = np.rint(corners).astype(int).clip(0)
            if (head := cover[first:last, start:stop]).size:
                seen[int(person)] += 1
                shown[int(person)] += int(head.mean() < ENOUGH)
    each = ", ".join(f"person {n} in {count} of {seen[n]}" for n, count in shown.items() if count)
    return f"{shown.total()} of {seen.total()} heads show{': ' if each else ''}{each}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", nargs="+", type=Path, metavar="DATA")
    parser.add_argument("--results", type=Path, help="keep the results here for the next run")
    parser.add_argument("--preset", default="default")
    parser.add_argument("--half", choices=HALVES, help="score only this half of each folder")
    parser.add_argument("--weights", type=Path, default=network.WEIGHTS)
    parser.add_argument("--spare", action="store_true", help="with tracks: spare each ID in turn")
    arguments, every = parser.parse_args(), []
    network.WEIGHTS, half = arguments.weights, HALVES.get(arguments.half, np.s_[:])
    videos = [one for data in arguments.data for one in sorted((data / "videos").iterdir())[half]]
    with tempfile.TemporaryDirectory() as scratch:
        for video in videos:
            result, data = Path(arguments.results or scratch, video.stem), video.parents[1]
            process_video(video, result, preset=arguments.preset, overlay=False, soft_masks=False)
            if not (tracks := data / "tracks" / f"{video.stem}.txt").exists():
                every.append(areas(result, data / "masks" / video.stem))
                print(row(video.stem, every[-1]), flush=True)
                continue
            print(f"{video.stem}: {heads(result, tracks)}", flush=True)
            rows = csv.DictReader((result / "tracks.csv").read_text().splitlines())
            for number in [one["id"] for one in rows] if arguments.spare else ():
                print(f"  without {number}: {heads(result, tracks, without=number)}", flush=True)
    if every:
        print(row("All", np.concatenate(every)))


if __name__ == "__main__":
    main()
