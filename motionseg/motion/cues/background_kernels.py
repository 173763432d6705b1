"""The per-pixel background's compiled loops: a Gaussian in luma and chroma for each pixel.

`canvas` is (PLANES, H, W) float32, and `colour` is a frame's (H, W, 4) uint8 on the same grid.
`exposure` holds the gain and offset that take the canvas's luma to the frame's.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from motionseg.solver.compiled import kernel

LUMA, RED, BLUE, LUMA_VARIANCE, CHROMA_VARIANCE, SIGHTINGS, PLANES = range(7)
# What a pixel is to the background. DOUBTFUL is unmarked but not plainly still, HALO lies just
# outside the mask, and the marked pixels are MOVING or RESTING.
UNSEEN, CLEAR, DOUBTFUL, HALO, MOVING, RESTING = range(6)


class Tuning(NamedTuple):
    """The background cue's numbers. They are here so that editing one recompiles the kernels.

    Distances are squared standard deviations, summed over three channels. A pair holds the value
    for a still camera and that for a moving one, whose canvas never fits as well.
    """

    # The evidence.
    threshold: tuple[float, float] = (9.0, 16.0)  # the distance that gives even odds
    cap: tuple[float, float] = (6.0, 4.0)  # log odds
    match: float = -2.0  # the least log odds; a match may be camouflage, so it counts for less
    half_travel: float = 0.3  # the camera's speed, in pixels a frame, halfway between a pair
    course_rate: float = 0.03  # at which the camera's mean motion follows it, each frame
    dim: float = 12.0  # the picture's standard deviation at which the threshold is halved
    dimmest: float = 0.2  # the share of the threshold that even a blank picture keeps
    half_trust: float = 2.0  # sightings at which a pixel's model is half trusted
    mostly: float = 0.4  # share of its neighbours' largest distance that an outline pixel needs
    edge_doubt: float = 1.5  # times its own distance; no outline pixel needs more than this
    rim: int = 2  # pixels at the border, which is dark in many recordings, that are not trusted
    # The distance.
    noise: float = 2.0  # the least variance, in squared grey levels
    per_noise: float = 4.0  # further variance, in the frame's median squared error
    most_noise: float = 16.0  # the limit on their sum
    slack: float = 0.1  # the most squared pixels of misalignment that an edge is allowed
    per_misfit: float = 1.5  # that misalignment, in the squared noise of the residual
    shading: f32 = f32(0.035)  # the standard deviation of soft shading, as a share of the luma
    bleed: f32 = f32(0.06)  # share of a nearby chroma step's square; codecs blur chroma
    darkest: f32 = f32(0.35)  # the share of the light that is left in the deepest cast shadow
    texture: f32 = f32(0.25)  # the weight of a change of texture, which speaks against a shadow
    shadow_price: f32 = f32(7)  # the distance of a perfect shadow; just below the threshold
    # The canvas.
    margin: float = 0.05  # of the frame's longer side, by which the canvas is larger all round
    drift_period: int = 4  # frames between corrections of the homographies' accumulated error
    still_camera: float = 0.1  # pixels a frame, below which the camera counts as still
    light_jump: float = 10.0  # grey levels; after a larger step the background is learnt afresh
    # Learning.
    halo: int = 5  # the side of the square round a marked pixel that is not learnt from
    still: f32 = f32(-1)  # motion log odds below which a pixel is plainly background
    suspect: f32 = f32(0.7)  # and above which it is not learnt from, though it is unmarked
    doubt: f32 = f32(0.07)  # the weight in sightings of any other unmarked pixel
    most_sightings: f32 = f32(100)  # frames that the running averages span
    fade: f32 = f32(0.99)  # share of a hidden pixel's sightings that is left after a frame
    resting_fade: tuple[float, float] = (0.99, 0.9)  # the same under a mask that does not move
    outlier: f32 = f32(6)  # variances; larger squared errors widen the Gaussian no further
    ghost: f32 = f32(1.5)  # times that a ghost's outline is sharper in the background than now


TUNING = Tuning()


@kernel
def distances(
    canvas: np.ndarray,
    colour: np.ndarray,
    exposure: np.ndarray,
    noise: f32,
    slack: f32,
    tuning: Tuning,
) -> np.ndarray:
    """Each pixel's squared distance from the background, in standard deviations."""
    _, height, width = canvas.shape
    gain, offset = exposure[0], exposure[1]
    result = np.zeros((height, width), np.float32)
    for y in range(2, height - 2):
        luma, above, below = canvas[LUMA, y], canvas[LUMA, y - 1], canvas[LUMA, y + 1]
        red, blue = canvas[RED, y], canvas[BLUE, y]
        luma_variance, chroma_variance = canvas[LUMA_VARIANCE, y], canvas[CHROMA_VARIANCE, y]
        line, out = colour[y].reshape(-1), result[y]
        last_line, next_line = colour[y - 1].reshape(-1), colour[y + 1].reshape(-1)
        far_above, far_below = colour[y - 2].reshape(-1), colour[y + 2].reshape(-1)
        for left in range(width - 4):  # counting up from 0 lets the compiler vectorise
            x, at = left + 2, 4 * left + 8
            expected = min(gain * luma[x] + offset, f32(255))
            brighter = f32(line[at]) - expected
            redder, bluer = f32(line[at + 1]) - red[x], f32(line[at + 2]) - blue[x]
            across, down = luma[left + 3] - luma[left + 1], below[x] - above[x]
            edge = slack / f32(4) * (across * across + down * down)
            shade = tuning.shading * expected if brighter < 0 else f32(0)
            luma_spread = luma_variance[x] + noise + edge + shade * shade
            chroma_spread = chroma_variance[x] + noise + f32(0.1) * edge
            for chroma in range(1, 3):
                sideways = f32(line[at + 8 + chroma]) - f32(line[4 * left + chroma])
                upright = f32(far_below[at + chroma]) - f32(far_above[at + chroma])
                chroma_spread += tuning.bleed * (sideways * sideways + upright * upright)
            plain = brighter**2 / luma_spread + (redder**2 + bluer**2) / chroma_spread
            # A shadow scales the luma, the chroma and the texture alike.
            light = min(max(f32(line[at]) / (expected + f32(1)), tuning.darkest), f32(1))
            brighter = f32(line[at]) - light * expected
            redder += (red[x] - f32(128)) * (f32(1) - light)
            bluer += (blue[x] - f32(128)) * (f32(1) - light)
            across = f32(line[at + 4]) - f32(line[4 * left + 4]) - light * across
            down = f32(next_line[at]) - f32(last_line[at]) - light * down
            texture = (across * across + down * down) * tuning.texture / (noise + edge)
            shaded = brighter**2 / luma_spread + (redder**2 + bluer**2) / chroma_spread + texture
            out[x] = min(plain, shaded + tuning.shadow_price)
    return result


@kernel
def roles(marked: np.ndarray, grown: np.ndarray, motion: np.ndarray, tuning: Tuning) -> np.ndarray:
    """Each pixel's role, from the mask, the mask with its halo, and the motion evidence."""
    result = np.empty(marked.shape, np.uint8)
    for y in range(marked.shape[0]):
        for x in range(marked.shape[1]):
            inside = MOVING if motion[y, x] > 0 else RESTING
            outside = CLEAR if motion[y, x] < tuning.still else DOUBTFUL
            outside = MOVING if motion[y, x] > tuning.suspect else outside
            outside = HALO if grown[y, x] else outside
            result[y, x] = inside if marked[y, x] else outside
    return result


@kernel
def learn(
    canvas: np.ndarray,
    colour: np.ndarray,
    role: np.ndarray,
    exposure: np.ndarray,
    noise: f32,
    resting_fade: f32,
    tuning: Tuning,
) -> None:
    """Update the running means and variances where the background shows."""
    gain, offset = exposure[0], exposure[1]
    for y in range(role.shape[0]):
        luma, red, blue = canvas[LUMA, y], canvas[RED, y], canvas[BLUE, y]
        luma_variance, chroma_variance = canvas[LUMA_VARIANCE, y], canvas[CHROMA_VARIANCE, y]
        sightings, line, kind = canvas[SIGHTINGS, y], colour[y].reshape(-1), role[y]
        for x in range(kind.size):
            weight = f32(1) if kind[x] == CLEAR else tuning.doubt if kind[x] == DOUBTFUL else f32(0)
            weight = weight if line[4 * x + 3] == 255 else f32(0)
            count = sightings[x]
            rate = weight / (count + weight) if count > 0 else f32(1)
            brighter = (f32(line[4 * x]) - offset) / gain - luma[x]
            redder, bluer = f32(line[4 * x + 1]) - red[x], f32(line[4 * x + 2]) - blue[x]
            luma[x] += rate * brighter
            red[x] += rate * redder
            blue[x] += rate * bluer
            luma_error = min(brighter**2, tuning.outlier * (luma_variance[x] + noise))
            chroma_error = min(
                (redder**2 + bluer**2) / f32(2),
                tuning.outlier * (chroma_variance[x] + noise),
            )
            luma_variance[x] = (f32(1) - rate) * (luma_variance[x] + rate * luma_error)
            chroma_variance[x] = (f32(1) - rate) * (chroma_variance[x] + rate * chroma_error)
            fade = resting_fade if kind[x] == RESTING else tuning.fade
            faded = count * fade if count > f32(0.05) else f32(0)
            sightings[x] = min(count + weight, tuning.most_sightings) if weight > 0 else faded


@kernel
def forget_ghosts(
    canvas: np.ndarray, colour: np.ndarray, role: np.ndarray, patches: np.ndarray, count: int
) -> None:
    """A resting patch whose outline shows in the background and not in the frame is a ghost."""
    height, width = role.shape
    votes = np.zeros(count, np.float32)
    for y in range(2, height - 2):
        for x in range(2, width - 2):
            if not patches[y, x]:
                continue
            for down, across in ((0, 1), (0, -1), (1, 0), (-1, 0)):
                if role[y + down, x + across] == HALO:
                    y0, x0, y1, x1 = y - down, x - across, y + 2 * down, x + 2 * across
                    for channel in range(3):
                        stored = abs(canvas[channel, y0, x0] - canvas[channel, y1, x1])
                        shown = abs(f32(colour[y0, x0, channel]) - f32(colour[y1, x1, channel]))
                        votes[patches[y, x]] += stored - TUNING.ghost * shown
    for y in range(height):
        for x in range(width):
            if votes[np.uint32(patches[y, x])] > 0:
                canvas[SIGHTINGS, y, x] = 0
