"""The masked model of text that was laid over a picture.

A pixel is `coverage * ink + (1 - coverage) * picture`. The picture is a smooth fit to each block,
plus the detail that nearby pixels predict, plus noise of the local variance. A pixel is text where
the ink covers more than half of it, which gives anti-aliased edges to the nearer part. A pixel's
energy is its negative log likelihood, in nats, given its neighbours.
"""

import cv2
import numpy as np

from motionseg.options.subspaces import TextOptions
from motionseg.solver.compiled import kernel
from motionseg.text.blocks import Parts, blur, cut, grow, nearest_of
from motionseg.text.inks import LIKENESS, Seeds
from motionseg.text.tiles import Window

_COVERAGES = np.array([0, 0.125, 0.375, 0.625, 0.875, 1], np.float32)
_CONTEXTS = 10  # classes of how much ink a pixel's neighbours hold
_NEIGHBOURS = np.array([[1, 3, 1], [3, 0, 3], [1, 3, 1]], np.float32) / 16
_FAR = 7.0  # pixels beyond a seed's reach, at a nat each; nothing farther is text
NO_TEXT = _FAR  # the cost there
_FREEDOM = 5  # of Student's density
_ROUNDS, _SMOOTHNESS = 3, 0.2


def text_cost(
    planes: np.ndarray,
    window: Window,
    seeds: Seeds,
    parts: Parts,
    rounds: int = 1,
    lines: np.ndarray | None = None,
) -> np.ndarray:
    """Each pixel's energy as text, less that as picture, in a window of a (3, H, W) image.

    Each round fits the picture and the ink to the coverages, and the coverages to them. Text is
    likeliest near the seeds, and within the bool plane `lines` if the lines of text are known.
    """
    planes = np.ascontiguousarray(planes[:, *window])
    nearest, remoteness = nearest_of(seeds.place, window, planes.shape[1:])
    if nearest is None:
        return np.full(planes.shape[1:], NO_TEXT, np.float32)
    remoteness = np.maximum(remoteness - seeds.reach[nearest], 0)
    if lines is not None:
        off_line = cv2.distanceTransform((~lines[window]).view(np.uint8), cv2.DIST_L2, 3)
        off_line = np.minimum(off_line, 2 * _FAR)
        remoteness = np.minimum(remoteness, 1 + off_line) + off_line / 2
    pure, noise, bleed, smear = (
        values.T.take(nearest, axis=1)
        for values in (seeds.colour, seeds.variance, seeds.bleed, seeds.smear)
    )
    distance = np.sum((planes - pure - bleed * (blur(planes, 2) - pure)) ** 2, axis=0)
    # The start is what matches the ink near a seed. A trial leaves doubtful pixels to neither part.
    inky = distance < (LIKENESS * seeds.contrast[nearest]) ** 2
    start = inky & (distance < 9 * noise.sum(axis=0)) & (remoteness == 0)
    doubtful = inky & (remoteness < _FAR / 2) & (lines is None)
    bare = (~grow(start, 1) & ~doubtful).astype(np.float32)
    coverage, prior = start.astype(np.float32), _first_prior()
    for done in range(rounds):
        picture, variance = _predict(planes, parts.picture(planes, bare + np.float32(1e-3)), bare)
        ink = pure + bleed * (picture - pure)
        if done:
            ink = parts.ink(planes, coverage**8, ink)
        around = cv2.filter2D(coverage**2, -1, _NEIGHBOURS)
        # Rounded upwards, so that the first context means no ink at all.
        context = (around * (_CONTEXTS - 1) + 0.7).astype(np.uint8)
        spread = noise + smear * (ink - picture) ** 2
        weighed, counts = _weigh(planes, picture, variance, ink, spread, context, prior, remoteness)
        bare, coverage, cost = weighed
        # How often each coverage occurs in each context tells hard edges from anti-aliased ones.
        prior = counts + 10 * _first_prior() + 1e-3 * counts.sum(axis=1, keepdims=True)
    return cost


def rounds_of(options: TextOptions) -> int:
    """The rounds of the final fit. A trial takes one."""
    return options.iterations or _ROUNDS


def overlay_mask(cost: np.ndarray, options: TextOptions, in_time: float = 0.0) -> np.ndarray:
    """The mask step for an image's cost, or for (T, H, W) costs with a smoothness `in_time`."""
    smoothness = _SMOOTHNESS if options.smoothness is None else options.smoothness
    return cut(cost + (options.sparsity or 0.0), [in_time, smoothness, smoothness][-cost.ndim :])


def _first_prior() -> np.ndarray:
    """The chance of each coverage, by context: a pixel tends to follow its neighbours."""
    prior = np.full((_CONTEXTS, len(_COVERAGES)), 0.1)
    prior[0] = 0.01
    prior[:, 0], prior[:, -1] = np.linspace(1, 0.02, _CONTEXTS), np.linspace(0.02, 1, _CONTEXTS)
    return prior / prior.sum(axis=1, keepdims=True)


def _predict(
    planes: np.ndarray, smooth: np.ndarray, bare: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What each pixel of the picture would be, judged by its bare neighbours, and the variance."""

    def neighbours(values: np.ndarray) -> np.ndarray:
        return blur(values, 1) - values * np.float32(cv2.getGaussianKernel(5, 1).max() ** 2)

    picture = smooth + neighbours((planes - smooth) * bare) / (neighbours(bare) + 0.02)
    # Where few pixels are bare, the variance tends to 100.
    variance = (blur((planes - picture) ** 2 * bare, 3) + 2) / (blur(bare, 3) + 0.02)
    return picture, variance + 1


@kernel
def _weigh(
    planes: np.ndarray,
    picture: np.ndarray,
    variance: np.ndarray,
    ink: np.ndarray,
    ink_variance: np.ndarray,
    context: np.ndarray,
    prior: np.ndarray,
    remoteness: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Weigh every coverage of every pixel under Student's density.

    Returns three planes: the chance of no ink, the mean coverage, and the cost of calling the pixel
    text; and how often each coverage is expected in each context.
    """
    _, height, width = planes.shape
    result = np.empty((3, height, width), np.float32)
    counts, chance = np.zeros(prior.shape), np.empty(len(_COVERAGES))
    surest = np.exp(-NO_TEXT)
    for y in range(height):
        for x in range(width):
            if remoteness[y, x] > _FAR:
                result[0, y, x], result[1, y, x], result[2, y, x] = 1, 0, NO_TEXT
                continue
            doubt = np.exp(-remoteness[y, x])
            total = covered = mean = 0.0
            for k, share in enumerate(_COVERAGES):
                misfit = along = length = 0.0
                volume = 1.0
                for c in range(3):
                    step = ink[c, y, x] - picture[c, y, x]
                    error = planes[c, y, x] - picture[c, y, x] - share * step
                    spread = (1 - share) ** 2 * variance[c, y, x]
                    spread += min(2 * share, 1) * ink_variance[c, y, x]
                    misfit += error * error / spread
                    along += error * step / spread
                    length += step * step / spread
                    volume *= spread
                # A partial coverage stands for a range a quarter wide: more variance along `step`.
                slack = 0.25**2 / 12 if 0 < share < 1 else 0.0
                misfit -= slack * along * along / (1 + slack * length)
                tail = (1 + max(misfit, 0) / _FREEDOM) ** ((_FREEDOM + 3) // 2)
                density = 1 / ((volume * (1 + slack * length)) ** 0.5 * tail)
                chance[k] = density * prior[context[y, x], k] * (doubt if k else 1)
                total += chance[k]
                mean += share * chance[k]
                covered += chance[k] if share > 0.5 else 0
            if remoteness[y, x] == 0:
                for k in range(len(_COVERAGES)):
                    counts[context[y, x], k] += chance[k] / total
            result[0, y, x], result[1, y, x] = chance[0] / total, mean / total
            result[2, y, x] = np.log((surest + 1 - covered / total) / (surest + covered / total))
    return result, counts
