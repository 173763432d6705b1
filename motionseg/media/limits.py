"""The largest frames that are read."""

from motionseg.errors import InputError
from motionseg.motion.frames import Size

MAX_SIDE = 16384
MAX_PIXELS = 8192 * 8192


def check_size(name: object, size: Size) -> None:
    if max(size) > MAX_SIDE or size[0] * size[1] > MAX_PIXELS:
        raise InputError(
            f"{name}: frames of {size[0]}x{size[1]} are too large; the limits are "
            f"{MAX_SIDE} pixels a side and {MAX_PIXELS // 10**6} megapixels"
        )
