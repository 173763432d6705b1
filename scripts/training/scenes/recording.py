"""What the lens, the sensor and the recorder do to the picture."""

import functools
from collections.abc import Callable

import av
import cv2
import numpy as np
from numpy.typing import ArrayLike

from training.scenes.stage import Layer, Shot, Stage
from training.scenes.textures import colour


def lens(stage: Stage) -> Layer:
    softness = stage.spread(0.15, 1)

    def layer(shot: Shot) -> None:
        shot.picture = cv2.GaussianBlur(shot.picture, (5, 5), softness)

    return layer


def wide_lens(stage: Stage) -> Layer:
    """It bends straight lines, so that no homography explains a turning camera."""
    middle = np.float32(stage.size) / 2
    offsets, bend = stage.grid - middle, stage.rng.uniform(-0.08, 0.25)
    radii = (offsets**2).sum(axis=2, keepdims=True) / (middle @ middle)
    sources = middle + offsets * (1 + bend * radii) / max(1, 1 + bend)

    def layer(shot: Shot) -> None:
        shot.picture, shot.truth = (
            cv2.remap(field, sources, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
            for field in (shot.picture, shot.truth)
        )

    return layer


def caption(stage: Stage) -> Layer:
    """A clock or a name, which keeps its place in the frame whatever the camera does."""
    rng, (width, height) = stage.rng, stage.size
    name = "".join(rng.choice(list("ABCEGKMRSTU aeilnor0123-/"), rng.integers(12)))
    rate, start, shows_time = stage.spread(0.04, 1), rng.integers(90_000), stage.chance(0.7)
    write = _writer(stage, (0.6 * width * rng.random() ** 2, height * rng.choice([0.08, 0.95])))

    def layer(shot: Shot) -> None:
        minutes, seconds = divmod(int(start + rate * shot.t), 60)
        write(shot, name + f" {minutes // 60:02}:{minutes % 60:02}:{seconds:02}" * shows_time)

    return layer


def stamp(stage: Stage) -> Layer:
    """Lines of text that cover only the first frames, or a moment later on."""
    rng = stage.rng
    start = rng.integers(stage.frames) * stage.chance(0.3)
    end, text = start + rng.integers(1, 4), "{}-{}-{} {}:{}".format(*rng.integers(10, 99, 5))
    writers = [_writer(stage, stage.somewhere() * (0.5, 1)) for _ in range(rng.integers(1, 3))]

    def layer(shot: Shot) -> None:
        for write in writers if start <= shot.t < end else []:
            write(shot, text)

    return layer


def _writer(stage: Stage, corner: ArrayLike) -> Callable[[Shot, str], None]:
    font = int(stage.rng.choice([cv2.FONT_HERSHEY_SIMPLEX, cv2.FONT_HERSHEY_DUPLEX]))
    scale, weight, corner = stage.spread(0.25, 0.8), int(stage.spread(1, 2.6)), np.int32(corner)
    ink, has_plate = stage.rng.choice([255, 255, 230, 0]), stage.chance(0.3)

    def write(shot: Shot, text: str) -> None:
        letters, plate = np.zeros((2, *shot.truth.shape), np.uint8)
        cv2.putText(letters, text, corner, font, scale, 255, weight, cv2.LINE_AA)
        if has_plate:
            cv2.rectangle(plate, cv2.boundingRect(letters), 255, -1)
            plate = cv2.dilate(plate, np.ones((5, 5), np.uint8))
            shot.veil(plate / np.float32(255), 255 - ink)
        shot.veil(letters / np.float32(255), ink)
        shot.truth[np.maximum(letters, plate) > 127] = 0

    return write


def cover(stage: Stage) -> Layer:
    """A blank area that keeps its place in the frame: a privacy mask, a bonnet or a thumb."""
    rng, sides = stage.rng, np.array(stage.size)
    left, top = (sides * rng.uniform(-0.5, 0.7, 2)).clip(0).astype(int)
    box = np.s_[top:, left:] if left or top else np.s_[: sides[1] // 3]
    box = [box, np.s_[:, : left + 20], np.s_[:, left + sides[0] // 4 :]][rng.integers(3)]
    paint = colour(stage)

    def layer(shot: Shot) -> None:
        shot.picture[box], shot.truth[box] = paint, 0

    return layer


def broken_rows(stage: Stage) -> Layer:
    """Frames whose lower part was lost, and is streaked, grey or shifted."""
    rng, faults = stage.rng, {}
    for start in rng.integers(2, stage.frames, 1 + stage.frames // 15):
        fault = int(stage.size[1] * rng.uniform(0.2, 0.95)), rng.choice(3, p=[0.6, 0.2, 0.2])
        faults |= dict.fromkeys(range(start, start + rng.integers(1, 6)), fault)

    def layer(shot: Shot) -> None:
        if shot.t in faults:
            (row, kind), picture = faults[shot.t], shot.picture
            picture[row:] = [picture[row], 128, np.roll(picture[row:], 8, axis=1)][kind]
            shot.truth[row:] *= kind == 2

    return layer


def lost_blocks(stage: Stage) -> Layer:
    """A decoder hides lost packets with blocks from nearby, which stay or creep."""
    rng, side = stage.rng, int(stage.rng.choice([4, 8, 8, 16]))
    start, count = rng.integers(2, stage.frames - 2), int(stage.spread(1, 30))
    corners = rng.integers(0, np.array(stage.size) // side, (count, 2)) * side
    shifts = rng.normal(0, 3, (count, 2)) + rng.normal(0, 0.4, (stage.frames, count, 2)).cumsum(0)

    def layer(shot: Shot) -> None:
        for (x, y), shift in zip(corners, shifts[shot.t], strict=True):
            box = np.s_[y : y + side, x : x + side]
            if shot.t >= start and not shot.truth[box].any():
                centre = tuple((x, y) + shift + side / 2)
                shot.picture[box] = cv2.getRectSubPix(shot.picture, (side, side), centre)

    return layer


def bars(stage: Stage) -> Layer:
    axis = stage.rng.integers(2)
    width = int(stage.spread(1, 0.15 * stage.size[1 - axis]))

    def layer(shot: Shot) -> None:
        for field in shot.picture, shot.truth:
            lines = field.swapaxes(0, axis)
            lines[:width] = lines[-width:] = 0

    return layer


def sensor(stage: Stage) -> Layer:
    """Noise, in colour or not, and rounding to 8 bits. Some cameras see only grey."""
    rng, (width, height) = stage.rng, stage.size
    level = stage.spread(4, 14) if stage.chance(0.1) else stage.spread(0.2, 4) * stage.chance(0.9)
    noise, is_grey = _noise(stage.chance(0.5)), stage.chance(0.2)

    def layer(shot: Shot) -> None:
        top, left = rng.integers(0, (len(noise) - height, len(noise) - width))
        noisy = cv2.scaleAdd(noise[top : top + height, left : left + width], level, shot.picture)
        shot.picture = cv2.convertScaleAbs(cv2.max(noisy, (0, 0, 0, 0)))
        if is_grey:
            shot.picture = cv2.merge([cv2.cvtColor(shot.picture, cv2.COLOR_RGB2GRAY)] * 3)

    return layer


@functools.cache
def _noise(in_colour: bool) -> np.ndarray:
    noise = np.random.default_rng(0).standard_normal((800, 800, 3), np.float32)
    return noise if in_colour else cv2.merge([noise[..., 0]] * 3)


def compressed(stage: Stage, pictures: list[np.ndarray]) -> list[np.ndarray]:
    """Most footage is H.264, which freezes the noise and renews it at each key frame."""
    if stage.chance(0.45):
        return pictures
    encoder, decoder = av.CodecContext.create("libx264", "w"), av.CodecContext.create("h264", "r")
    (encoder.width, encoder.height), encoder.pix_fmt = stage.size, "yuv420p"
    encoder.gop_size, encoder.thread_count, decoder.thread_count = int(stage.spread(8, 100)), 1, 1
    encoder.options = {"preset": "superfast", "crf": str(stage.rng.integers(12, 29))}
    frames = [av.VideoFrame.from_ndarray(picture, "rgb24") for picture in pictures]
    for number, frame in enumerate(frames):
        frame.pts = number
    packets = [packet for frame in [*frames, None] for packet in encoder.encode(frame)]
    decoded = (frame for packet in [*packets, None] for frame in decoder.decode(packet))
    return [frame.to_ndarray(format="rgb24") for frame in decoded]
