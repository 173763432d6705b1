"""Stored masks in, one video or picture out."""

from __future__ import annotations

import contextlib
import dataclasses
import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, PngImagePlugin

from motionseg.batch.folder_search import VIDEO_SUFFIXES, is_result
from motionseg.batch.inputs import result_folders
from motionseg.batch.tasks import Progress
from motionseg.errors import InputError, OptionError, OutputError
from motionseg.jobs.masked_footage import MaskedFootage
from motionseg.jobs.rendering import Rendering
from motionseg.media.encode import video_writer as writer
from motionseg.media.numbered import PICTURE_SUFFIXES
from motionseg.options.base import with_keywords
from motionseg.options.batch import BatchOptions
from motionseg.options.render import FORMATS, STILLS, RenderOptions
from motionseg.results import file_names
from motionseg.results.fingerprints import describe_source, fingerprint
from motionseg.results.run_file import whole_file
from motionseg.threads import SerialLibraries, ThreadPlan, write_behind

_OPAQUE = {"mp4": writer.H264, "mov": writer.OPAQUE_PRORES, "webm": writer.OPAQUE_VP9}
_TRANSPARENT = {"mov": writer.PRORES, "webm": writer.VP9}
# Other options are signed only if they are set, so that older renderings are still recognised.
_ALWAYS_SIGNED = {"style", "format", "colour", "opacity", "blur", "feather", "frame_rate"}


@dataclasses.dataclass(frozen=True)
class RenderSummary:
    """What `render_masks` wrote.

    Attributes:
        path: The video or picture.
        frames: How many masks it shows.
        warnings: What was wrong with the source.
        skipped: Whether the file already held this rendering.
        unsure: For "blur-objects", the spans of time that a person should check, in seconds of
            the rendered video. It is empty for a rendering that was skipped.
    """

    path: Path
    frames: int
    warnings: tuple[str, ...]
    skipped: bool
    unsure: tuple[tuple[float, float], ...] = dataclasses.field(default=(), kw_only=True)


def render_masks(
    masks: str | Path,
    path: str | Path,
    options: RenderOptions | None = None,
    *,
    video: str | Path | None = None,
    threads: int | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    **keywords: Any,
) -> RenderSummary:
    """Draw stored masks over their video into the file `path`, whose ending picks the format.

    A file that is up to date is kept, and one made from earlier masks is redone.

    Args:
        masks: A result folder or, given a `video`, a folder of numbered masks or a mask video.
        path: The file to write: .mp4, .mov, .webm, or .png for a still picture.
        options: The styles and colours. None means a tint with an outline.
        video: The footage. A result folder finds its own.
        threads: The most cores to use. None means all.
        overwrite: Replace `path`, whatever it holds.
        progress: Called with the frames done and the frames in all.
        keywords: Fields of `options`, given one by one.

    Returns:
        The file, its count of frames, and the warnings.

    Raises:
        InputError: The masks or the video cannot be read, or do not match.
        OutputError: `path` cannot be written, or holds something else.

    Example:
        >>> render_masks("videos/sample-masks", "tint.mp4", video="videos/sample.mp4").path.name
        'tint.mp4'
    """
    path = Path(path)
    options = _options_for(path, with_keywords(options or RenderOptions(), keywords))
    plan = ThreadPlan.within(BatchOptions(threads=threads).threads)
    stored = MaskedFootage.open(Path(masks), Path(video) if video else None, options.frame_rate)
    if path.exists() and any(map(path.samefile, (stored.clip.path, stored.masks.path))):
        raise OutputError(f"{path}: this is an input; choose another name with -o")
    what, version = _signature(stored, path, options)
    signature = f"{what} {version}"
    if path.exists() and not overwrite:
        found = _read_signature(path)
        if found == signature:
            return RenderSummary(path, len(stored.masks), (), skipped=True)
        if not found.startswith(what):
            raise OutputError(
                f"{path}: it exists and was made otherwise; add --overwrite, or use -o"
            )
    stored.check_count()
    rendering = Rendering(stored, options, progress)
    path.parent.mkdir(parents=True, exist_ok=True)
    with SerialLibraries():
        if options.layout in STILLS:
            _write_png(path, rendering.still(), signature)
        else:
            rendering.warnings += _write_video(rendering, path, signature, options, plan)
    warnings = *stored.clip.warnings, *rendering.warnings
    return RenderSummary(path, len(stored.masks), warnings, False, unsure=tuple(rendering.unsure))


def output_files(results: Sequence[Path], output: str | None, options: RenderOptions) -> list[Path]:
    """The file that each result is rendered to, if `-o` is `output`."""
    where = Path(output or "out")
    if where.suffix.lower() in VIDEO_SUFFIXES | PICTURE_SUFFIXES and not where.is_dir():
        if len(results) > 1:
            raise OptionError(f"{where} is one file for {len(results)} results; give -o a folder")
        _options_for(where, options)
        return [where]
    name = f"{'+'.join(options.style)}.{options.file_format}"
    return [
        result / name if is_result(result) and not output else Path(f"{stem}-{name}")
        for result, stem in zip(results, result_folders(results, where), strict=True)
    ]


def _options_for(path: Path, options: RenderOptions) -> RenderOptions:
    """`options` with the format that the file's name asks for."""
    ending = path.suffix.lower().removeprefix(".")
    if ending not in FORMATS or options.format not in (None, ending):
        raise OptionError(f"{path}: the name should end in .{options.file_format}")
    return dataclasses.replace(options, format=ending)


def _write_video(
    rendering: Rendering, path: Path, signature: str, options: RenderOptions, plan: ThreadPlan
) -> list[str]:
    encoding = (_TRANSPARENT if options.layout == "cutout" else _OPAQUE)[options.file_format]
    clip, threads = rendering.clip, plan.writing or 1
    with (
        writer.VideoWriter(
            path, rendering.size, encoding, like=clip, threads=threads, comment=signature
        ) as video,
        write_behind(video.write, plan.writing) as write,
        contextlib.closing(rendering.frames(plan)) as frames,
    ):
        for pixels, time in frames:
            write(pixels, time)
    return video.warnings


def _write_png(path: Path, picture: np.ndarray, signature: str) -> None:
    notes = PngImagePlugin.PngInfo()
    notes.add_text("Comment", signature)
    with whole_file(path, "wb") as file:
        Image.fromarray(picture).save(file, "PNG", pnginfo=notes)


def _signature(stored: MaskedFootage, path: Path, options: RenderOptions) -> tuple[str, str]:
    """A hash of the inputs and options, and one of the masks' content. The file stores both."""
    masks = describe_source(stored.masks.path, path.parent)
    usual = RenderOptions()
    settings = {
        name: value
        for name, value in dataclasses.asdict(options).items()
        if name in _ALWAYS_SIGNED or value != getattr(usual, name)
    }
    what = (settings, fingerprint(stored.clip.path), masks["relative_path"])
    version = [masks["fingerprint"], masks["modified"]]
    if "blur-objects" in options.style:
        version.append("covered")  # the blur of release 1 leaks, and must be redone
    if stored.folder and stored.folder != stored.masks.path.parent:  # a recount
        version.append((stored.folder / file_names.RUN).stat().st_mtime)
    return f"motionseg {_digest(what)}", _digest(version)


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]


def _read_signature(path: Path) -> str:
    with contextlib.suppress(InputError, OSError, Image.DecompressionBombError):
        if path.suffix.lower() != ".png":
            return writer.read_comment(path) or ""
        with Image.open(path) as image:
            return str(image.info.get("Comment", ""))
    return ""
