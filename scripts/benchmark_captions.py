"""Subtitles that FFmpeg burns into H.264: the masks, the fill, and Tesseract's reading of them.

Usage: python scripts/benchmark_captions.py [VIDEO...]
The subtitles go over pans of eight photographs, and over the start of each 854x480 VIDEO.
Needs the dev extra, ffmpeg and tesseract.
"""

import argparse
import itertools
import subprocess
import tempfile
import time
from pathlib import Path

import cv2
import numpy as np

from motionseg import TextOptions, separate_text
from motionseg.media.video.open_clip import open_clip
from motionseg.text.captions import separate_frames
from paper import captions, samples, tables

SCORED = (5, captions.LENGTH + 5)  # a frame of each caption


def read_aloud(picture: np.ndarray) -> str:
    """Tesseract's reading of the picture's lower third, enlarged twice, as one block of text."""
    lower = cv2.resize(picture[2 * len(picture) // 3 :], None, fx=2, fy=2)
    command = ["tesseract", "stdin", "stdout", "--psm", "6"]
    png = cv2.imencode(".png", lower)[1].tobytes()
    return subprocess.run(command, input=png, capture_output=True, check=True).stdout.decode()


def character_error(found: str, truth: str) -> float:
    """Levenshtein's distance over the true length, and 1 at most."""
    found, truth = (" ".join(text.split()) for text in (found, truth))
    row = list(range(len(found) + 1))
    for i, wanted in enumerate(truth, 1):
        above, row = row, [i]
        for j, given in enumerate(found):
            row.append(min(above[j] + (wanted != given), above[j + 1] + 1, row[j] + 1))
    return min(row[-1] / len(truth), 1)


def scores(frame: samples.Sample, words: str, mask: np.ndarray, filled: np.ndarray) -> list[float]:
    """F1; the mean error within four pixels of the letters; and the character error."""
    near = cv2.dilate(frame.mask.view(np.uint8), np.ones((9, 9), np.uint8)) > 0
    shown = ~mask * np.uint8(255) if mask.any() else frame.values
    return [
        tables.mean_scores([mask], [frame.mask])[-1],
        cv2.absdiff(filled, frame.background)[near].mean(),
        character_error(read_aloud(shown), words),
    ]


def measure(clip: captions.Subtitled) -> list[list[float]]:
    """The untouched frames, each frame as an image, and the video; with seconds a frame."""
    chosen = [(clip.frames[t], clip.words[t]) for t in SCORED]
    start = time.perf_counter()
    images = [separate_text(frame.values) for frame, _ in chosen]
    middle = time.perf_counter()
    video = list(separate_frames((frame.values for frame in clip.frames), TextOptions(), 2))
    seconds = 0, (middle - start) / len(images), (time.perf_counter() - middle) / len(video)
    layers = (
        [(np.zeros_like(frame.mask), frame.values) for frame, _ in chosen],
        [(image.mask, image.background) for image in images],
        [video[t] for t in SCORED],
    )
    return [
        [*np.mean([scores(*a, *b) for a, b in zip(chosen, one, strict=True)], axis=0), taken]
        for one, taken in zip(layers, seconds, strict=True)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("videos", nargs="*", type=Path, metavar="VIDEO")
    results = []
    with tempfile.TemporaryDirectory() as folder:
        for seed, video in enumerate([None] * 8 + parser.parse_args().videos):
            pictures = video and (
                picture.rgb(captions.SIZE)
                for picture in itertools.islice(open_clip(video).pictures(), 30)
            )
            results.append(measure(captions.subtitled(Path(folder), seed, pictures)))
    rows = dict(
        zip(("Untouched", "As images", "As a video"), np.mean(results, axis=0), strict=True)
    )
    columns = ["Frames", "F1", "Error round the letters", "Character error", "Seconds a frame"]
    print(tables.table(f"{len(results)} clips", columns, rows))


if __name__ == "__main__":
    main()
