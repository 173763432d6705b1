"""The masked model of text that was laid over a picture.

A pixel is `coverage * ink + (1 - coverage) * picture`. The picture is a smooth fit to each block,
plus the detail that nearby pixels predict, plus noise of the local variance. A pixel is text where
the ink covers more than half of it, which gives anti-aliased edges to the nearer part. A pixel's
energy is its negative log likelihood, in nats, given its neighbours.
"""

import math

import cv2
import numpy as np

from motionseg.solver.compiled import kernel
from motionseg.text.blocks import Parts, blur, grow, nearest_of
from motionseg.text.inks import LIKENESS, Seeds
from motionseg.text.tiles import Window

_COVERAGES = np.array([0, 0.125, 0.375, 0.625, 0.875, 1], np.float32)
_CONTEXTS = 10  # classes of how much ink a pixel's neighbours hold
_NEIGHBOURS = np.array([[1, 3, 1], [3, 0, 3], [1, 3, 1]], np.float32) / 16
_FAR = 7.0  # pixels beyond a seed's reach, at a nat each; nothing farther is text
NO_TEXT = _FAR  # the cost there
_FREEDOM = 5  # of Student's density
_SMOOTHNESS = 0.2
_ROUNDS = 2  # of the final fit; the second finds dots and thin strokes. A trial takes one


def text_cost(
    planes: np.ndarray, window: Window, seeds: Seeds, parts: Parts, lines: np.ndarray | None = None
) -> np.ndarray:
    """Each pixel's energy as text, less that as picture, in a window of a (3, H, W) image.

    Each round fits the picture's detail and the ink to the coverages, and those to them. Text is
    likeliest near the seeds, and within the bool plane `lines` if the lines of text are known.
    """
    planes = np.ascontiguousarray(planes[:, *window])
    nearest, remoteness = nearest_of(seeds.place, window, planes.shape[1:])
    if nearest is None:
        return np.full(planes.shape[1:], NO_TEXT, np.float32)
    remoteness = np.maximum(remoteness - seeds.reach.astype(np.float32)[nearest], 0)
    if lines is not None:
        off_line = cv2.distanceTransform((~lines[window]).view(np.uint8), cv2.DIST_L2, 3)
        off_line = np.minimum(off_line, 2 * _FAR)
        remoteness = np.minimum(remoteness, 1 + off_line) + off_line / 2
    near = np.flatnonzero(remoteness <= _FAR)

    def listed(field: np.ndarray) -> np.ndarray:
        """Only the pixels that may be text are weighed."""
        return field.reshape(*field.shape[:-2], -1).take(near, axis=-1)

    def spread(values: np.ndarray, elsewhere: float = 0) -> np.ndarray:
        field = np.full(planes.shape[1:], elsewhere, np.float32)
        field.ravel()[near] = values
        return field

    colours, nearest, remoteness = map(listed, (planes, nearest, remoteness))
    nearest = nearest.astype(np.intp)
    pure, noise, bleed, smear = (
        values.T.take(nearest, axis=1) if (values != values[0]).any() else values[:1].T
        for values in (seeds.colour, seeds.variance, seeds.bleed, seeds.smear)
    )
    mixed = pure + bleed * (listed(blur(planes, 2)) - pure) if bleed.any() else pure
    distance = np.sum((colours - mixed) ** 2, axis=0)
    # The start is what matches the ink near a seed. A trial leaves doubtful pixels to neither part.
    inky = distance < (LIKENESS * seeds.contrast[nearest]) ** 2
    coverage = spread(inky & (distance < 9 * noise.sum(axis=0)) & (remoteness == 0))
    doubtful = spread(inky & (remoteness < _FAR / 2) & (lines is None)) > 0
    bare, prior = (~grow(coverage > 0, 1) & ~doubtful).astype(np.float32), _first_prior()
    smooth = parts.picture(planes, bare + np.float32(1e-3))
    rounds = 1 if lines is None else parts.options.iterations or _ROUNDS
    for done in range(rounds):
        picture, variance = map(listed, _predict(planes, smooth.copy(), bare))
        ink = pure + bleed * (picture - pure)
        if done:
            misfit = np.stack([spread(plane) for plane in colours - ink])
            ink += listed(parts.ink(misfit, coverage**8, np.float32(0)))
        around = listed(cv2.filter2D(coverage**2, -1, _NEIGHBOURS))
        # Rounded upwards, so that the first context means no ink at all.
        context = (around * (_CONTEXTS - 1) + 0.7).astype(np.uint8)
        step = ink - picture
        chances = _densities(colours - picture, step, variance, noise + smear * step**2)
        chances *= prior.take(context, axis=1)
        chances[1:] *= np.exp(-remoteness)
        chances /= chances.sum(axis=0)
        if done + 1 < rounds:
            bare, coverage = spread(chances[0], 1), spread(_COVERAGES @ chances)
            # The coverages' counts in each context tell hard edges from anti-aliased ones.
            seeded = remoteness == 0
            counts = np.array([np.bincount(context, c * seeded, _CONTEXTS) for c in chances])
            prior = (counts + 10 * _first_prior() + 1e-3 * counts.sum(axis=0)).astype(np.float32)
    covered, surest = chances[_COVERAGES > 0.5].sum(axis=0), math.exp(-NO_TEXT)
    return spread(np.log((surest + 1 - covered) / (surest + covered)), NO_TEXT)


def overlay_mask(cost: np.ndarray, parts: Parts, in_time: float = 0.0) -> np.ndarray:
    """The mask step for an image's cost, or for (T, H, W) costs with a smoothness `in_time`."""
    options = parts.options
    smoothness = _SMOOTHNESS if options.smoothness is None else options.smoothness
    by_axis = [in_time, smoothness, smoothness][-cost.ndim :]
    return parts.cut(cost + (options.sparsity or 0.0), by_axis)


def _first_prior() -> np.ndarray:
    """The chance of each coverage, by context: a pixel tends to follow its neighbours."""
    prior = np.full((len(_COVERAGES), _CONTEXTS), 0.1, np.float32)
    prior[:, 0] = 0.01
    prior[0], prior[-1] = np.linspace(1, 0.02, _CONTEXTS), np.linspace(0.02, 1, _CONTEXTS)
    return prior / prior.sum(axis=0)


def _predict(
    planes: np.ndarray, picture: np.ndarray, bare: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The smooth `picture` with the detail that bare neighbours predict, and its variance."""
    own = float(cv2.getGaussianKernel(5, 1).max() ** 2)

    def neighbours(values: np.ndarray) -> np.ndarray:
        return cv2.scaleAdd(values, -own, blur(values, 1))

    support, wide_support = neighbours(bare) + 0.02, blur(bare, 3) + 0.02
    variance = np.empty_like(planes)
    for plane, fit, out in zip(planes, picture, variance, strict=True):
        fit += neighbours((plane - fit) * bare) / support
        # Where few pixels are bare, the variance tends to 100.
        out[:] = (blur((plane - fit) ** 2 * bare, 3) + 2) / wide_support + 1
    return picture, variance


@kernel
def _densities(
    errors: np.ndarray, steps: np.ndarray, variance: np.ndarray, ink_variance: np.ndarray
) -> np.ndarray:
    """Student's density of each pixel under each coverage.

    The (3, n) `errors` lead from the picture to the pixels, and `steps` from it to their ink.
    """
    densities, one = np.empty((len(_COVERAGES), errors.shape[1]), np.float32), np.float32(1)
    for k, share in enumerate(_COVERAGES):
        # A partial coverage stands for a range a quarter wide: more variance along the step.
        slack = np.float32(0.25**2 / 12 if 0 < share < 1 else 0)
        of_picture, of_ink = (one - share) ** 2, min(share + share, one)
        for i in range(errors.shape[1]):
            misfit, along, length, volume = np.float32(0), np.float32(0), one, one
            for c in range(3):
                step, error = steps[c, i], errors[c, i] - share * steps[c, i]
                spread = of_picture * variance[c, i] + of_ink * ink_variance[c, i]
                misfit += error * error / spread
                along += error * step / spread
                length += slack * step * step / spread
                volume *= spread
            misfit = max(misfit - slack * along * along / length, np.float32(0))
            tail = one + misfit / np.float32(_FREEDOM)
            densities[k, i] = one / (np.sqrt(volume * length) * tail ** ((_FREEDOM + 3) // 2))
    return densities
