"""Masks as image files."""

import io
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

UNSCORED = 170  # CDnet's level for pixels that count neither way
HIGHEST_LABEL = 31  # a mask with no level above this holds object numbers, not brightness
# A number's bits are dealt out to red, green and blue in turn, from the brightest bit down.
_PALETTE = bytes(
    sum((number >> (3 * turn + channel) & 1) << (7 - turn) for turn in range(3))
    for number in range(256)
    for channel in range(3)
)


def encode_mask(mask: np.ndarray) -> bytes:
    # FFmpeg takes rows that are already packed: 0.4 ms at 720p, against OpenCV's 1.3, Pillow's 2.3.
    codec = av.CodecContext.create("png", "w")
    codec.height, codec.width = mask.shape
    codec.pix_fmt, codec.thread_count, codec.sample_aspect_ratio = "monob", 1, Fraction(1)
    codec.options = {"compression_level": "1", "pred": "none"}
    frame, rows = av.VideoFrame(codec.width, codec.height, "monob"), np.packbits(mask, axis=1)
    np.asarray(memoryview(frame.planes[0])).reshape(len(rows), -1)[:, : rows.shape[1]] = rows
    return bytes(codec.encode(frame)[0])


def encode_labels(labels: np.ndarray, *, is_wide: bool = False) -> bytes:
    """A uint16 array as a PNG: with DAVIS's palette if it fits that, or else in 16-bit grey."""
    from PIL import Image  # videos need Pillow for nothing else

    image, file = Image.fromarray(labels), io.BytesIO()
    if not is_wide and labels.max() < 255:  # which DAVIS keeps for pixels that are not scored
        image = Image.fromarray(labels.astype(np.uint8))
        image.putpalette(_PALETTE)
    image.save(file, "PNG", compress_level=1)
    return file.getvalue()


def read_mask_levels(path: Path) -> np.ndarray:
    """An upright (H, W) uint8 array. Grey levels are kept; any colour or opacity means 255."""
    from motionseg.media.images import open_image  # loads Pillow, which videos do not need

    with open_image(path, "mask") as image:
        if image.mode in ("1", "L"):
            return np.asarray(image.convert("L"))
        if image.mode.startswith(("I", "F")):
            return _to_8_bits(np.asarray(image))
        rgba = np.asarray(image.convert("RGBA"))
    brightest, darkest, alpha = rgba[..., :3].max(axis=2), rgba[..., :3].min(axis=2), rgba[..., 3]
    if alpha.min() < 255:
        return alpha.copy()
    levels = np.where(brightest - darkest > 2 * HIGHEST_LABEL, np.uint8(255), brightest)
    if image.mode == "P" and np.any(brightest != darkest):  # DAVIS: numbered objects, 255 is void
        numbers = np.asarray(image)
        if not levels[numbers == 0].any():
            levels[numbers > 0] = 255
            levels[(numbers == 255) & (darkest < 255)] = UNSCORED
    return levels


def read_mask(path: Path) -> np.ndarray:
    """One image as a bool array: true where it is light, coloured or opaque."""
    levels = read_mask_levels(path)
    return levels > (127 if levels.max() > HIGHEST_LABEL else 0)


def _to_8_bits(levels: np.ndarray) -> np.ndarray:
    """Unlike a picture's, whole levels up to 255 are never stretched: they may be labels."""
    peak = levels.max()
    scale = 255 if levels.dtype.kind == "f" and peak <= 1 else 1 if peak <= 255 else 255 / peak
    return np.rint(np.clip(levels * scale, 0, 255)).astype(np.uint8)
