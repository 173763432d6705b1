"""Opening image files. However a picture was saved, it is read as upright 8-bit RGB."""

import contextlib
import dataclasses
import io
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps, ImageStat, UnidentifiedImageError

from motionseg.errors import InputError
from motionseg.interrupts import check_for_stop
from motionseg.media.levels import Scale
from motionseg.media.limits import MAX_PIXELS, check_size

MOST_PIXELS = 210_000_000  # in an image; the largest cameras make 200 million
_PAGED = ("TIFF", "GIF", "PNG", "WEBP")  # a JPEG's further pictures are previews
_SUBFILE_TYPE = 254  # the TIFF tag whose lowest bit marks a thumbnail
_LIGHT = 192  # a partly transparent picture that is lighter than this level is laid on black


class UnreadableImage(InputError):
    """The file is missing, damaged or not an image, as opposed to too large."""


@dataclasses.dataclass(frozen=True)
class Page:
    """One picture of a file that is kept open, since finding a late one again is slow."""

    path: Path
    file: Image.Image
    number: int

    def __str__(self) -> str:
        return f"{self.path}, page {self.number + 1}"


@contextlib.contextmanager
def open_pages(path: Path) -> Iterator[Sequence[Path | Page]]:
    """The pages of a document, a stack or an animation, without thumbnails; or else the file."""
    with contextlib.ExitStack() as stack:
        with _reading(path, "image"):
            image = Image.open(stack.enter_context(path.open("rb")))
            pages = []
            for number in range(getattr(image, "n_frames", 1) if image.format in _PAGED else 0):
                if image.format == "TIFF":
                    image.seek(number)
                if not getattr(image, "tag_v2", {}).get(_SUBFILE_TYPE, 0) & 1:
                    pages.append(Page(path, image, number))
        yield pages if len(pages) > 1 else [path]


def count_pages(path: Path) -> int:
    """1 for a file that cannot be read."""
    with contextlib.suppress(InputError), open_pages(path) as pages:
        return len(pages)
    return 1


@contextlib.contextmanager
def open_image(source: str | Path | Page, kind: str) -> Iterator[Image.Image]:
    """A page or a file's first picture, upright. Errors inside the block become `InputError`.

    `kind` is "image", "frame" or "mask". Frames and masks are held to the size limit of video.
    The size is checked before the pixels are allocated.
    """
    check_for_stop()
    with _reading(source, kind), contextlib.ExitStack() as stack:
        if isinstance(source, Page):
            (image := source.file).seek(source.number)
        else:
            image = Image.open(stack.enter_context(Path(source).open("rb")))
        if kind != "image":
            check_size(source, image.size)
        if image.width * image.height > MOST_PIXELS:
            raise Image.DecompressionBombError
        image = image.copy() if isinstance(source, Page) else image
        ImageOps.exif_transpose(image, in_place=True)
        yield image


@contextlib.contextmanager
def _reading(path: object, kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Pillow warns of large scans and of odd EXIF data
            yield
    except InputError:
        raise
    except Image.DecompressionBombError:
        limit = MOST_PIXELS if kind == "image" else MAX_PIXELS
        raise InputError(
            f"{path}: the {kind} is too large; the limit is {limit // 10**6} megapixels"
        ) from None
    except UnidentifiedImageError:
        subject = f"{path}: cannot read the mask" if kind == "mask" else path
        raise UnreadableImage(f"{subject}: not an image in a known format") from None
    except (OSError, ValueError, SyntaxError, EOFError, TypeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise UnreadableImage(f"{path}: cannot read the {kind}: {cause}") from None


def read_image(
    path: str | Path | Page, kind: str = "image", scale: Scale | None = None
) -> np.ndarray:
    """The picture as a contiguous (H, W, 3) uint8 array. A deep one is shown by `scale`."""
    return np.array(load_image(path, kind, scale))


def load_image(
    path: str | Path | Page, kind: str = "image", scale: Scale | None = None
) -> Image.Image:
    """The same as an RGB image of Pillow's, which spares a large picture a copy."""
    with open_image(path, kind) as image:
        image.load()
        if (levels := deep_levels(image)) is not None:
            image = Image.fromarray((scale or Scale.holding([levels])).to_8_bits(levels))
        elif image.mode == "CMYK":
            image = _through_profile(image)
        elif image.has_transparency_data:
            image = _flatten(image if image.mode == "RGBA" else image.convert("RGBA"))
        return image if image.mode == "RGB" else image.convert("RGB")


def deep_levels(image: Image.Image) -> np.ndarray | None:
    """The levels of a picture with more than 8 bits, which Pillow would clip at 255."""
    if not image.mode.startswith(("I", "F")):
        return None
    return np.nan_to_num(np.asarray(image).astype(np.float32), posinf=0, neginf=0)


def _through_profile(image: Image.Image) -> Image.Image:
    """CMYK as sRGB through its ICC profile. With no valid profile, the image is left as it is."""
    from PIL import ImageCms

    try:
        profile = io.BytesIO(image.info["icc_profile"])
        screen = ImageCms.createProfile("sRGB")
        return ImageCms.profileToProfile(image, profile, screen, outputMode="RGB") or image
    except (KeyError, TypeError, ImageCms.PyCMSError):
        return image


def _flatten(rgba: Image.Image) -> Image.Image:
    """Lay the picture on white, or on black if it is so light that it would vanish on white."""
    alpha = ImageStat.Stat(rgba.getchannel("A"))
    if len(set(alpha.extrema[0])) == 1:  # a constant alpha holds no shapes
        return rgba
    flat = Image.new("RGB", rgba.size)
    flat.paste(rgba, mask=rgba)
    if np.mean(ImageStat.Stat(flat).mean) <= _LIGHT * alpha.mean[0] / 255:
        flat.paste("white", (0, 0, *flat.size))
        flat.paste(rgba, mask=rgba)
    return flat
