"""Render videos/sample.mp4 and its exact masks. videos/README.md credits the photographs.

Usage: python scripts/render_sample.py [FOLDER]
"""

import argparse
from pathlib import Path

import av
import cv2
import numpy as np
from skimage import data

WIDTH, HEIGHT, FRAMES, RATE = 640, 360, 60, 25
OVERSAMPLING = 2  # frames are drawn larger and shrunk, for clean edges


def placement(source: tuple, target: tuple, scale: float, degrees: float) -> np.ndarray:
    """The 3x3 map that turns and scales about the point `source` and puts it at `target`."""
    affine = cv2.getRotationMatrix2D(source, degrees, scale)
    affine[:, 2] += np.subtract(target, source)
    return np.vstack([affine, [0, 0, 1]])


def sky() -> np.ndarray:
    """The Hubble eXtreme Deep Field, with its shadows lifted to a night blue."""
    return (data.hubble_deep_field() / 255) ** np.array([0.8, 0.72, 0.56]) * 255


def saucer() -> np.ndarray:
    """The cup and saucer, cut off their table, as RGBA."""
    photograph = data.coffee()
    alpha = np.zeros(photograph.shape[:2], np.uint8)
    cv2.ellipse(alpha, (278, 222), (201, 165), 4, 0, 360, 255, cv2.FILLED)
    cv2.ellipse(alpha, (290, 113), (117, 94), 4, 0, 360, 255, cv2.FILLED)
    cv2.fillPoly(alpha, [np.array([(398, 72), (413, 67), (424, 76), (412, 125), (395, 120)])], 255)
    return np.dstack([photograph, alpha])


def cat() -> np.ndarray:
    """The cat's face in a disc, as RGBA."""
    photograph = data.chelsea()
    alpha = np.zeros(photograph.shape[:2], np.uint8)
    cv2.circle(alpha, (240, 150), 147, 255, cv2.FILLED)
    return np.dstack([photograph, alpha])


def draw(layer: np.ndarray, to_frame: np.ndarray) -> np.ndarray:
    """A layer as the camera sees it, oversampled."""
    enlarge = np.diag([OVERSAMPLING, OVERSAMPLING, 1])
    size = (WIDTH * OVERSAMPLING, HEIGHT * OVERSAMPLING)
    return cv2.warpPerspective(layer.astype(np.float32), enlarge @ to_frame, size)


def render(progress: float, backdrop: np.ndarray, objects: list) -> tuple[np.ndarray, np.ndarray]:
    """The picture and the mask at `progress`, which runs from 0 to 1."""
    aim = (410 + 150 * progress, 430 + 12 * np.sin(3 * progress))
    camera = placement(aim, (WIDTH / 2, HEIGHT / 2), 0.9 + 0.22 * progress, 2 * progress)
    poses = [
        placement(
            (278, 205),
            (230 + 400 * progress, 372 - 10 * np.sin(5 * progress)),
            0.42,
            14 - 30 * progress,
        ),
        placement(
            (240, 150), (650 - 235 * progress, 524 - 10 * progress), 0.38, 50 * progress - 25
        ),
    ]
    picture = draw(backdrop, camera)
    cover = np.zeros(picture.shape[:2], np.float32)
    for layer, pose in zip(objects, poses, strict=True):
        seen = draw(layer, camera @ pose)
        alpha = seen[..., 3:] / 255
        picture += alpha * (seen[..., :3] - picture)
        cover += alpha[..., 0] * (1 - cover)
    picture, cover = (
        cv2.resize(image, (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA)
        for image in (picture, cover)
    )
    return picture.round().astype(np.uint8), cover > 0.5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("videos"))
    folder = parser.parse_args().folder
    masks = folder / "sample-masks"
    masks.mkdir(parents=True, exist_ok=True)
    backdrop, objects = sky(), [saucer(), cat()]
    with av.open(folder / "sample.mp4", "w", options={"movflags": "+faststart"}) as video:
        stream = video.add_stream("libx264", RATE, options={"crf": "19", "preset": "slow"})
        stream.width, stream.height, stream.pix_fmt = WIDTH, HEIGHT, "yuv420p"
        codec = stream.codec_context
        codec.colorspace = codec.color_primaries = codec.color_trc = codec.color_range = 1  # BT.709
        for index in range(FRAMES):
            picture, mask = render(index / (FRAMES - 1), backdrop, objects)
            frame = av.VideoFrame.from_ndarray(picture, format="rgb24").reformat(
                format="yuv420p", dst_colorspace="itu709", dst_color_range="MPEG"
            )
            video.mux(stream.encode(frame))
            _, png = cv2.imencode(".png", mask * np.uint8(255), [cv2.IMWRITE_PNG_COMPRESSION, 9])
            (masks / f"{index:05d}.png").write_bytes(png)
        video.mux(stream.encode())


if __name__ == "__main__":
    main()
