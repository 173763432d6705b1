"""How much of the true foreground `blur-objects` hides, measured on the rendered video.

Usage: python scripts/benchmark_hiding.py DATA [--results FOLDER] [--preset default]
DATA holds videos/CLIP.mp4 and masks/CLIP/00000.png and so on. Each clip is segmented and rendered
with a solid green fill. A pixel counts as hidden if it is green in the decoded rendering.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from motionseg import process_video, render_masks
from motionseg.evaluate.metrics import split_truth
from motionseg.media.video.open_clip import open_clip
from motionseg.results.masks import open_masks

ENOUGH = 0.98  # of a frame's foreground


def areas(rendered: Path, masks: Path) -> np.ndarray:
    """For each labelled frame: the true area, the part of it that is hidden, and all that is."""
    clip, truth, rows = open_clip(rendered), open_masks(masks), []
    pictures = enumerate(clip.pictures())
    for number, levels in zip(truth.numbers, truth.levels(), strict=True):
        pixels = next(picture for index, picture in pictures if index == number).rgb(clip.size)
        hidden = np.abs(pixels.astype(int) - (0, 255, 0)).max(axis=2) < 64
        true = split_truth(levels)[0]
        rows.append([true.sum(), (true & hidden).sum(), hidden.sum()])
    return np.array(rows)


def row(title: str, counts: np.ndarray) -> str:
    true, caught, _ = counts[counts[:, 0] > 0].T
    area = counts[:, 2].sum() / true.sum()
    return f"| {title} | {np.mean(caught >= ENOUGH * true):.1%} | {area:.2f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--results", type=Path, help="keep the results here for the next run")
    parser.add_argument("--preset", default="default")
    arguments, every = parser.parse_args(), []
    print(f"| Clip | Frames with {ENOUGH:.0%} hidden | Hidden area over true area |")
    with tempfile.TemporaryDirectory() as scratch:
        for video in sorted((arguments.data / "videos").iterdir()):
            result = Path(arguments.results or scratch, video.stem)
            process_video(video, result, preset=arguments.preset, overlay=False)
            path = Path(scratch, f"{video.stem}.mp4")
            render_masks(result, path, style="blur-objects", hide="solid", hide_colour="00ff00")
            every.append(areas(path, arguments.data / "masks" / video.stem))
            print(row(video.stem, every[-1]), flush=True)
    print(row("All", np.concatenate(every)))


if __name__ == "__main__":
    main()
