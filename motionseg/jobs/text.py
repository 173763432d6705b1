"""One image to its mask, background and foreground; one video to its masks and background."""

import collections
import contextlib
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from motionseg.batch.folder_search import VIDEO_SUFFIXES, find_files
from motionseg.jobs.single_file import Job
from motionseg.media.encode.video_writer import VideoWriter
from motionseg.media.images import MOST_PIXELS, Page, count_pages, load_image, open_pages
from motionseg.media.mask_images import encode_mask
from motionseg.media.numbered import PICTURE_SUFFIXES
from motionseg.media.video.open_clip import open_clip
from motionseg.results import file_names
from motionseg.results.output import Output
from motionseg.results.result_folder import Written
from motionseg.results.run_file import Run
from motionseg.text.blocks import Parts
from motionseg.text.captions import separate_frames
from motionseg.text.separate import in_pieces
from motionseg.text.tiles import Window

_LAYERS = "background", "foreground", "mask"
_FILLED_VIDEO = "background.mp4"
_VIDEOS = VIDEO_SUFFIXES - {".gif"}  # a GIF is an image, perhaps of several pages


def find(words: Sequence[str | Path], output: Path) -> list[Path]:
    """The files that `words` name. A folder's videos count only if it has no images."""
    return find_files(words, output, PICTURE_SUFFIXES, _VIDEOS)


def process(*arguments: Any, **keywords: Any) -> Written:
    """Separate an image or a video. The arguments are those of `Job`."""
    job = Job(*arguments, **keywords)
    if job.source.suffix.lower() in _VIDEOS:
        return job.write("text", (file_names.MASKS, _FILLED_VIDEO), _separate_video)
    Image.MAX_IMAGE_PIXELS = MOST_PIXELS  # Pillow's own limit is below the largest cameras'
    count = count_pages(job.source) if job.source.is_file() else 1
    names = [name for number in range(1, count + 1) for name in _names(number)]
    return job.write("text", names, _separate_pages)


def _names(page: int) -> list[str]:
    return [f"{layer}{f'-{page}' if page > 1 else ''}.png" for layer in _LAYERS]


def _separate_pages(job: Job, output: Output, run: Run) -> None:
    counts = collections.Counter[str]()
    with open_pages(job.source) as pages:
        for number, page in enumerate(pages, 1):
            counts.update(_separate_page(job, page, output, _names(number)), pages=1)
            job.progress(number, len(pages))
    run.counts = dict(counts)


def _separate_page(job: Job, page: Path | Page, output: Output, names: list[str]) -> dict[str, int]:
    """Only one whole picture is ever held. It is painted over with each layer in turn."""
    image = load_image(page)
    image.info.clear()  # its profile and its transparent colour do not hold for the layers
    pieces, text_pixels = [], 0

    def read(window: Window) -> np.ndarray:
        return np.asarray(image.crop(_box(window)))

    for window, piece in in_pieces(read, image.size[::-1], Parts(job.options), job.threads):
        # Both are zero away from the text, and so they pack well.
        pieces.append((window, _packed(piece.background ^ read(window)), _packed(piece.foreground)))
        text_pixels += int(np.count_nonzero(piece.mask))
    for window, changes, _ in pieces:
        image.paste(Image.fromarray(read(window) ^ _unpacked(changes, window)), _box(window))
    _save(image, output, names[0])
    image.putalpha(0)
    for window, _, foreground in pieces:
        image.paste(Image.fromarray(_unpacked(foreground, window)), _box(window))
    _save(image, output, names[1])
    _save(image.getchannel("A"), output, names[2])
    return {"pixels": image.width * image.height, "text_pixels": text_pixels}


def _box(window: Window) -> tuple[int, int, int, int]:
    rows, columns = window
    return columns.start, rows.start, columns.stop, rows.stop


def _packed(pixels: np.ndarray) -> bytes:
    return zlib.compress(pixels.tobytes(), 1)


def _unpacked(packed: bytes, window: Window) -> np.ndarray:
    shape = [side.stop - side.start for side in window]
    return np.frombuffer(zlib.decompress(packed), np.uint8).reshape(*shape, -1)


def _save(image: Image.Image, output: Output, name: str) -> None:
    with output.writing(name) as draft:
        image.save(draft, "PNG", compress_level=2)


def _separate_video(job: Job, output: Output, run: Run) -> None:
    clip, times = open_clip(job.source), collections.deque[float]()
    counts = collections.Counter[str]()

    def frames() -> Iterator[np.ndarray]:
        for picture in pictures:
            times.append(picture.time)
            yield picture.rgb(clip.size)

    with (
        contextlib.closing(clip.pictures()) as pictures,
        output.writing(_FILLED_VIDEO) as draft,
        VideoWriter(draft, clip.size, like=clip, threads=job.threads) as video,
    ):
        for index, (mask, filled) in enumerate(separate_frames(frames(), job.options, job.threads)):
            output.write(file_names.mask_name(index), encode_mask(mask))
            video.write(filled, times.popleft())
            marked = int(np.count_nonzero(mask))
            counts.update(frames=1, frames_with_text=min(marked, 1))
            counts.update(pixels=mask.size, text_pixels=marked)
            job.progress(index + 1, clip.expected_frames())
    run.counts, run.warnings = dict(counts), [*clip.warnings, *video.warnings]
