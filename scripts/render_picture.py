"""Make the manual's pictures, from the sample and from a rendered street.

Usage: python scripts/render_picture.py
Needs the dev extra and ffmpeg.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import av
import numpy as np
from PIL import Image, ImageDraw

from motionseg import plot_results, process_video, render_masks, separate_text
from paper import captions
from street import Street

ROOT = Path(__file__).parents[1]
DOCS, FRAME, PANEL = ROOT / "docs", 62, (480, 270)
STYLES = {
    "boxes,counts": {},
    "blur-objects": {},
    "remove-objects": {},
    "cutout": {"background": "2e8b57"},
}


def frames_of(video: Path) -> list[Image.Image]:
    with av.open(str(video)) as file:
        return [frame.to_image() for frame in file.decode(video=0)]


def titled(picture: Image.Image, title: str) -> np.ndarray:
    panel = Image.new("RGB", (PANEL[0] + 6, PANEL[1] + 34), "white")
    panel.paste(picture.convert("RGB").resize(PANEL), (3, 31))
    ImageDraw.Draw(panel).text((4, 6), title, "black", font_size=19)
    return np.asarray(panel)


def street_result(scratch: Path, name: str, street: Street, **options: str) -> Path:
    street.write(video := scratch / f"{name}.mp4")
    return process_video(video, scratch / name, preset="best", **options).folder


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        panning = street_result(scratch, "pan", Street(7, seconds=6, walkers=4, cars=2, pan=0.04))
        shown = frames_of(render_masks(panning, scratch / "a.mp4", style="tint,boxes").path)
        first, *rest = (frame.resize(PANEL) for frame in shown[::2])
        first.save(DOCS / "street.webp", save_all=True, append_images=rest, duration=80, quality=45)

        street = Street(11, seconds=14, walkers=4, cars=5, distance=22)
        counting = {"ground": street.ground_option(), "line": "gate=330,90 330,360"}
        result = street_result(scratch, "street", street, **counting)
        plot_results(result, scratch / "plot.png")
        Image.open(scratch / "plot.png").convert("RGB").save(DOCS / "plot.jpg", quality=85)
        panels = []
        for style, options in STYLES.items():
            path = render_masks(result, scratch / f"{style}.mp4", style=style, **options).path
            panels.append(titled(frames_of(path)[FRAME], style))
        sheet = np.vstack([np.hstack(panels[:2]), np.hstack(panels[2:])])
        Image.fromarray(sheet).save(DOCS / "styles.jpg", quality=85)

        frame = captions.subtitled(scratch, 2).frames[17].values[100:, 89:765]
    layers = separate_text(frame)
    pictures = map(Image.fromarray, (frame, ~layers.mask, layers.background))
    text = map(titled, pictures, ("A subtitle", "Its letters", "Filled in"))
    Image.fromarray(np.hstack(list(text))).save(DOCS / "text.jpg", quality=85)
    example = ROOT / "examples/from_flow_to_mask.py", ROOT / "videos/sample.mp4"
    subprocess.run([sys.executable, *example, DOCS / "flow-to-mask.jpg"], check=True)


if __name__ == "__main__":
    main()
