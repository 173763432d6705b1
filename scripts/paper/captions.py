"""Seeded subtitles that FFmpeg burns into H.264, and pages that hold a photograph."""

from __future__ import annotations

import dataclasses
import subprocess
from collections.abc import Iterable
from pathlib import Path

import av
import cv2
import matplotlib
import numpy as np

from paper import samples

STYLES = (
    "Outline=1,Shadow=0",
    "Outline=2,Shadow=1,Bold=1,FontSize=22",
    "Outline=0,Shadow=1.5,FontSize=24",
    "Outline=1.5,Shadow=0,PrimaryColour=&H00FFFF,FontSize=20",
    "Outline=1,Shadow=1,FontName=DejaVu Serif,FontSize=22",
)
SIZE, RATE, LENGTH = (854, 480), 24, 12  # the last is the frames of one caption
_LINES = (
    "The ferry leaves at a quarter to ten.",
    "Why would anybody paint the bridge?",
    "Bring 24 boxes of maple syrup,",
    "and keep your voice down, please.",
    "Jazz begins when the valley is dark.",
    "I never saw that quay before 1874.",
    "Fine. We will walk from here.",
)


@dataclasses.dataclass(frozen=True)
class Subtitled:
    """A video file, and for each frame its letters, the picture alone, and the words."""

    path: Path
    frames: list[samples.Sample]
    words: list[str]


def panned(name: str, count: int) -> Iterable[np.ndarray]:
    """Frames of a camera that pans over a photograph."""
    wide = cv2.resize(samples.photograph(name), (1100, 760), interpolation=cv2.INTER_CUBIC)
    return (wide[200 + t : 200 + t + SIZE[1], 4 * t : 4 * t + SIZE[0]] for t in range(count))


def subtitled(folder: Path, seed: int, pictures: Iterable[np.ndarray] | None = None) -> Subtitled:
    """Two captions, one of two lines, and then none, over 30 frames of `SIZE`."""
    random, count = np.random.default_rng(seed), 2 * LENGTH + LENGTH // 2
    name = samples.PHOTOGRAPHS[seed % len(samples.PHOTOGRAPHS)]
    clean = np.array(list(panned(name, count) if pictures is None else pictures)[:count])
    first, second, third = random.choice(_LINES, 3, replace=False)
    texts = first, f"{second}\n{third}"
    (folder / "a.srt").write_text(
        f"1\n00:00:00,000 --> 00:00:00,490\n{texts[0]}\n\n"
        f"2\n00:00:00,490 --> 00:00:00,990\n{texts[1]}\n"
    )
    style, path = STYLES[seed % len(STYLES)], folder / f"{seed}.mp4"
    _burn(clean, style, path, "-c:v", "libx264", "-crf", "23", "-pix_fmt", "yuv420p")
    # White on black, the letters' level is their coverage.
    _burn(0 * clean, f"{style},PrimaryColour=&HFFFFFF", folder / "truth.mkv", "-c:v", "ffv1")
    masks = [frame[..., 1] > 127 for frame in _decoded(folder / "truth.mkv")]
    frames = list(map(samples.Sample, _decoded(path), masks, clean))
    return Subtitled(path, frames, [(*texts, "")[t // LENGTH] for t in range(count)])


def _burn(frames: np.ndarray, style: str, path: Path, *codec: str) -> None:
    fonts = Path(matplotlib.get_data_path(), "fonts", "ttf")
    raw = ["-f", "rawvideo", "-pix_fmt", "rgb24", "-s", "{}x{}".format(*SIZE), "-r", str(RATE)]
    subtitles = f"subtitles=a.srt:fontsdir='{fonts}':force_style='FontName=DejaVu Sans,{style}'"
    command = ["ffmpeg", "-v", "error", "-y", *raw, "-i", "-", "-vf", subtitles, *codec, path.name]
    subprocess.run(command, input=frames.tobytes(), cwd=path.parent, check=True)


def _decoded(path: Path) -> list[np.ndarray]:
    with av.open(str(path)) as video:
        return [frame.to_ndarray(format="rgb24") for frame in video.decode(video=0)]


def illustrated(seed: int) -> tuple[samples.Sample, np.ndarray]:
    """A page of text round a photograph, and where that is. Odd seeds give scans."""
    random = np.random.default_rng(seed)
    paper = random.uniform(235, 255) - random.uniform(0, 12, 3) * (seed % 2)
    page, mask = np.full((700, 900, 3), paper), np.zeros((700, 900), bool)
    (height, width), size = random.integers(180, 300, 2), int(random.integers(14, 24))
    top, left = int(random.integers(120, 300)), 870 - width
    for column in range(0, 900, 300):
        for rows in (
            np.s_[: top - 10],
            np.s_[top - 10 : top + height + 10],
            np.s_[top + height + 10 :],
        ):
            if column + 300 <= left or rows.start != top - 10:
                part = np.s_[rows, column : column + 300]
                mask[part] = samples.write_lines(page[part], [np.full(3, 25)], size, random)
    photo = np.zeros(mask.shape, bool)
    photo[top : top + height, left:870] = True
    picture = samples.photograph(samples.PHOTOGRAPHS[seed // 2 % len(samples.PHOTOGRAPHS)])
    page[photo] = cv2.resize(picture, (width, height), interpolation=cv2.INTER_AREA).reshape(-1, 3)
    if seed % 2:
        page = cv2.GaussianBlur(page, (0, 0), 0.7) + random.normal(0, 3, (*mask.shape, 1))
    return samples.Sample(page.clip(0, 255).round().astype(np.uint8), mask, page), photo
