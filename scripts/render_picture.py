"""Make the README's picture: the sample's objects tracked, cut out and removed; and a caption.

Usage: python scripts/render_picture.py
Needs the dev extra and ffmpeg.
"""

import itertools
import tempfile
from pathlib import Path

import av
import numpy as np
from PIL import Image, ImageDraw

from motionseg import process_video, render_masks, separate_text
from paper import captions

ROOT = Path(__file__).parents[1]
FRAME, PANEL = 24, (480, 270)
STYLES = {
    "Found and tracked while the camera pans": "tint,outline,boxes",
    "Cut out": "cutout",
    "Removed": "remove-objects",
}
TITLES = ("A subtitle", "Its letters", "Filled in")


def frame_of(video: Path) -> np.ndarray:
    """Over green, where it is transparent."""
    with av.open(str(video)) as file:
        frame = next(itertools.islice(file.decode(video=0), FRAME, None))
        rgba = Image.fromarray(frame.to_ndarray(format="rgba"))
    return np.asarray(Image.alpha_composite(Image.new("RGBA", rgba.size, "seagreen"), rgba))


def titled(pixels: np.ndarray, title: str) -> np.ndarray:
    panel = Image.new("RGB", (PANEL[0] + 6, PANEL[1] + 34), "white")
    panel.paste(Image.fromarray(pixels).convert("RGB").resize(PANEL), (3, 31))
    ImageDraw.Draw(panel).text((4, 6), title, "black", font_size=19)
    return np.asarray(panel)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        result = process_video(ROOT / "videos/sample.mp4", Path(scratch, "a"), preset="best").folder
        motion = [
            titled(frame_of(render_masks(result, result / f"{n}.mov", style=style).path), title)
            for n, (title, style) in enumerate(STYLES.items())
        ]
        frame = captions.subtitled(Path(scratch), 2).frames[17].values[100:, 89:765]
    layers = separate_text(frame)
    text = map(titled, (frame, ~layers.mask, layers.background), TITLES)
    picture = np.vstack([np.hstack(motion), np.hstack(list(text))])
    Image.fromarray(picture).save(ROOT / "docs/sample.jpg", quality=85)


if __name__ == "__main__":
    main()
