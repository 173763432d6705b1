"""Cut-outs with a true alpha, and without the background's colour in their rim.

A pixel on the outline is a mix, `alpha * front + (1 - alpha) * back`. Both colours are taken from
the sure pixels nearby, and the equation is solved for alpha by least squares. Where they are alike
it says little, and the softened mask decides.
"""

import itertools
import math
from collections.abc import Generator, Iterator
from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageOps

from motionseg.media.images import load_image
from motionseg.media.numbered import PICTURE_SUFFIXES
from motionseg.media.video.clip import Clip
from motionseg.media.video.open_clip import open_clip
from motionseg.motion.frames import Size
from motionseg.motion.geometry.grids import occupied_part
from motionseg.options.render import RenderOptions

_RIM = 0.002  # of the frame's diagonal: how far from the outline a pixel may be a mix
_ALIKE = 30.0  # levels between the two colours at which the equation and the mask count alike
_BLEED = 4  # pixels of colour kept round a cut-out, so that its edge does not darken


def cut_out(picture: np.ndarray, mask: np.ndarray, feather: float) -> np.ndarray:
    """The objects as RGBA with straight alpha. The background's colours are zeroed too."""
    result = np.zeros((*mask.shape, 4), np.uint8)
    rim = max(2.0, _RIM * math.hypot(*mask.shape))
    if not (part := occupied_part(mask, _BLEED + round(4 * max(rim, feather)))):
        return result
    colours, depth = picture[part].astype(np.float32), _depth_in(mask[part])
    soft: np.ndarray = mask[part].astype(np.float32)
    soft = cv2.GaussianBlur(soft, (0, 0), feather) if feather else soft
    near = np.abs(depth) < max(rim, 3 * feather) + _BLEED
    # A thin limb has no sure pixel, so all of each side count a little.
    front, back = (
        _mean_nearby(colours, (side > rim) + 0.01 * (side > 0), 1.5 * rim)[near]
        for side in (depth, -depth)
    )
    seen, span = colours[near], front - back
    along = np.sum((seen - back) * span, 1) + _ALIKE**2 * soft[near]
    solved = along / (np.sum(span * span, 1) + _ALIKE**2)
    trust = np.clip(rim + 0.5 - np.abs(depth[near]), 0, 1) / max(1.0, feather)
    alpha = np.clip(trust * solved + (1 - trust) * soft[near], 0, 1)[:, None]
    cut = np.dstack([colours * mask[part][..., None], 255 * soft])
    cut[near] = np.hstack([_unmix(seen, alpha, front, back), 255 * alpha])
    # Where little of the front shows, the rim's more solid pixels tell its colour best.
    front = _mean_nearby(cut[..., :3], (cut[..., 3] / 255) ** 4 + 1e-4 * near, rim / 3)[near]
    inside = (depth[near] > rim)[:, None]
    cut[near, :3] = np.where(inside, seen, _unmix(seen, alpha, front, back))
    result[part] = np.rint(np.clip(cut, 0, 255))
    return result


def _depth_in(mask: np.ndarray) -> np.ndarray:
    """Each pixel's distance from the outline of a bool mask, negative outside."""
    inside, outside = (
        cv2.distanceTransform(side.view(np.uint8), cv2.DIST_L2, 5) for side in (mask, ~mask)
    )
    return np.where(mask, inside - 0.5, 0.5 - outside)


def _unmix(seen: np.ndarray, alpha: np.ndarray, front: np.ndarray, back: np.ndarray) -> np.ndarray:
    """What the mix leaves unexplained is the front's own detail, as far as the front shows."""
    return front + alpha * (seen - alpha * front - (1 - alpha) * back)


def _mean_nearby(colours: np.ndarray, weights: np.ndarray, radius: float) -> np.ndarray:
    weights = weights.astype(np.float32)
    fields = colours * weights[..., None], weights
    total, weight = (cv2.GaussianBlur(field, (0, 0), radius) for field in fields)
    return np.where(weight[..., None] > 0, total / np.maximum(weight, 1e-20)[..., None], colours)


def laid_over(
    cutouts: Iterator[tuple[np.ndarray, float]], options: RenderOptions, clip: Clip
) -> Generator[tuple[np.ndarray, float], None, None]:
    """Each RGBA frame with its time, as RGB. A video plays along, and its last frame stays."""
    backs, origin, until = _backgrounds(options, clip.size), None, -np.inf
    for pixels, time in cutouts:
        origin = time if origin is None else origin
        while (time - origin) / clip.pace > until - 1e-3:
            back, until = next(backs)
        front, fitted = Image.fromarray(pixels), ImageOps.fit(back, clip.size)
        yield np.array(Image.composite(front.convert("RGB"), fitted, front)), time


def _backgrounds(options: RenderOptions, size: Size) -> Iterator[tuple[Image.Image, float]]:
    """Each picture, and the time until which it shows."""
    if not (path := options.background_file):
        yield Image.new("RGB", size, f"#{options.background}"), np.inf
    elif Path(path).suffix.lower() in PICTURE_SUFFIXES:
        yield ImageOps.fit(load_image(path).convert("RGB"), size), np.inf
    else:
        video = open_clip(path)
        for one, following in itertools.pairwise(itertools.chain(video.pictures(), [None])):
            assert one
            yield Image.fromarray(one.rgb(video.size)), following.time if following else np.inf
