"""Opening image files. However a picture was saved, it is read as upright 8-bit RGB."""

from __future__ import annotations

import contextlib
import dataclasses
import io
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps, ImageStat, UnidentifiedImageError

from motionseg.errors import InputError
from motionseg.interrupts import check_for_stop
from motionseg.media.video.pictures import MAX_PIXELS, check_size

MOST_PIXELS = 210_000_000  # in an image; the largest cameras make 200 million
_WHITES = (1, 255, 4095, 65535)
_LIGHT = 192  # a partly transparent picture that is lighter than this level is laid on black


class UnreadableImage(InputError):
    """The file is missing, damaged or not an image, as opposed to too large."""


@dataclasses.dataclass
class Scale:
    """The levels that are shown as black and as white."""

    black: float
    white: float
    has_clipped: bool = False

    @classmethod
    def holding(cls, pictures: Iterable[np.ndarray]) -> Scale:
        """The smallest usual range that holds these levels: 12-bit cameras save 16-bit files."""
        ends = np.array([(levels.min(), levels.max()) for levels in pictures] or [(0, 0)])
        black = float(min(ends.min(), 0))
        peak = float(ends.max()) - black
        return cls(black, black + next((top for top in _WHITES if peak <= top), peak))

    def to_8_bits(self, levels: np.ndarray) -> np.ndarray:
        """The levels from 0 to 255."""
        self.has_clipped |= bool(levels.min() < self.black or levels.max() > self.white)
        shown = (levels - self.black) * (255 / (self.white - self.black))
        return np.rint(shown.clip(0, 255)).astype(np.uint8)


@contextlib.contextmanager
def open_image(path: str | Path, kind: str) -> Iterator[Image.Image]:
    """The file's first picture, upright. Pillow's errors inside the block become `InputError`.

    `kind` is "image", "frame" or "mask". Frames and masks are held to the size limit of video.
    The size is checked before the pixels are allocated.
    """
    check_for_stop()
    try:
        with Path(path).open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Pillow warns of large scans and of odd EXIF data
            image = Image.open(file)
            if kind != "image":
                check_size(path, image.size)
            if image.width * image.height > MOST_PIXELS:
                raise Image.DecompressionBombError
            ImageOps.exif_transpose(image, in_place=True)
            yield image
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
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        cause = getattr(error, "strerror", None) or error
        raise UnreadableImage(f"{path}: cannot read the {kind}: {cause}") from None


def read_image(path: str | Path, kind: str = "image", scale: Scale | None = None) -> np.ndarray:
    """The picture as a contiguous (H, W, 3) uint8 array. A deep one is shown by `scale`."""
    return np.array(load_image(path, kind, scale))


def load_image(path: str | Path, kind: str = "image", scale: Scale | None = None) -> Image.Image:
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
