"""Stored masks in, one video or picture out."""

import contextlib
import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Unpack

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
from motionseg.options.keywords import RenderKeywords
from motionseg.options.render import FORMATS, STILLS, RenderOptions
from motionseg.render.matte import laid_over
from motionseg.results import file_names
from motionseg.results.identity import Identity, digest, file_digest
from motionseg.results.output import Output
from motionseg.results.run_file import place_of
from motionseg.threads import SerialLibraries, ThreadPlan, write_behind

_OPAQUE = {"mp4": writer.H264, "mov": writer.OPAQUE_PRORES, "webm": writer.OPAQUE_VP9}
_TRANSPARENT = {"mov": writer.PRORES, "webm": writer.VP9}


@dataclasses.dataclass(frozen=True)
class RenderSummary:
    """What `render_masks` wrote."""

    path: Path  # the video or picture
    frames: int  # how many masks it shows
    warnings: tuple[str, ...]  # what was wrong with the source
    skipped: bool  # whether the file already held this rendering
    unsure: tuple[tuple[float, float], ...]  # with "blur-objects", the seconds of it to check


def render_masks(
    masks: str | Path,
    path: str | Path,
    options: RenderOptions | None = None,
    *,
    video: str | Path | None = None,
    threads: int | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    **keywords: Unpack[RenderKeywords],
) -> RenderSummary:
    """Draw stored masks over their video into `path`: an .mp4, .mov or .webm, or a still .png.

    `masks` is a result folder, which finds its own footage, or else numbered masks or a mask video
    with their `video`. The default style is a tint with an outline. A file that is up to date is
    kept, and one made from earlier masks is redone, unless you have changed it. It is an InputError
    if masks and video do not match, or if there is nothing to hide.

    Example:
        >>> render_masks("videos/sample-masks", "tint.mp4", video="videos/sample.mp4").path.name
        'tint.mp4'
    """
    path = Path(path)
    options = _options_for(path, with_keywords(options or RenderOptions(), keywords))
    plan = ThreadPlan.within(threads)
    stored = MaskedFootage.open(Path(masks), Path(video) if video else None, options.frame_rate)
    if (background := options.background_file) and not Path(background).exists():
        raise InputError(f"{background}: no such file; a colour is written as in 00ff80")
    inputs = stored.clip.path, stored.masks.path, background or stored.clip.path
    if path.exists() and any(map(path.samefile, inputs)):
        raise OutputError(f"{path}: this is an input; choose another name with -o")
    what, signature = _signature(stored, path, options)
    with Output(path.parent, path.name, overwrite=overwrite).locked() as output, SerialLibraries():
        output.check_replaceable([path.name])
        if path.exists() and not overwrite:
            found, noted = _read_signature(path), output.record.stamps[path.name][-1].unsure
            if found == signature and (noted is not None or not options.hides):
                spans = tuple((start, end) for start, end in noted or ())
                return RenderSummary(path, len(stored.masks), (), skipped=True, unsure=spans)
            if not found.startswith(what):
                raise output.refusal(f"{path.name}, which was rendered otherwise")
        stored.check_count()
        rendering = Rendering(stored, options, progress)
        with output.writing(path.name) as draft:
            if options.layout in STILLS:
                (notes := PngImagePlugin.PngInfo()).add_text("Comment", signature)
                Image.fromarray(rendering.still()).save(draft, "PNG", pnginfo=notes)
            else:
                rendering.warnings += _write_video(rendering, draft, signature, options, plan)
        if options.hides:  # not in the file itself, whose viewers would learn where to look
            stamp = output.record.stamps[path.name][-1]
            output.record.note(path.name, stamp._replace(unsure=list(map(list, rendering.unsure))))
    warnings = *stored.clip.warnings, *rendering.warnings
    return RenderSummary(path, len(stored.masks), warnings, False, tuple(rendering.unsure))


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
    ending = path.suffix.lower().removeprefix(".")
    if ending not in FORMATS or options.format not in (None, ending):
        raise OptionError(f"{path}: the name should end in .{options.file_format}")
    return dataclasses.replace(options, format=ending)


def _write_video(
    rendering: Rendering, path: Path, signature: str, options: RenderOptions, plan: ThreadPlan
) -> list[str]:
    encoding = (_TRANSPARENT if options.is_transparent else _OPAQUE)[options.file_format]
    clip, frames = rendering.clip, rendering.frames(plan)
    settings: dict[str, Any] = {"like": clip, "threads": plan.writing or 1, "comment": signature}
    settings["timecode"] = writer.timecode_at(clip, rendering.first_frame)
    with (
        writer.VideoWriter(path, rendering.size, encoding, **settings) as video,
        write_behind(video.write, plan.writing) as write,
        contextlib.closing(frames),
    ):
        for pixels, time in laid_over(frames, options, clip) if options.background else frames:
            write(pixels, time)
    return video.warnings


def _signature(stored: MaskedFootage, path: Path, options: RenderOptions) -> tuple[str, str]:
    """What is rendered and how; and that with the version of its masks, which the file keeps."""
    footage = stored.run.identity if stored.run else Identity.of(stored.clip.path)
    place = place_of(stored.folder or stored.masks.path, path.parent)["relative_path"]
    version: list[object] = [Identity.of(stored.masks.path).fingerprint]
    if stored.folder and (run := stored.recount or stored.run):
        version += [file_digest(stored.folder / file_names.FRAMES), run.options]
    if options.background_file:
        version.append(Identity.of(Path(options.background_file)).fingerprint)
    what = f"motionseg {digest([vars(options), footage.fingerprint, place], 16)}"
    return what, f"{what} {digest(version, 16)}"


def _read_signature(path: Path) -> str:
    if path.suffix.lower() != ".png":
        return writer.read_comment(path) or ""
    with Image.open(path) as image:
        return str(image.info.get("Comment", ""))
