"""Pictures for people to look at."""

import cv2
import numpy as np


def fitted(picture: np.ndarray, widest: int = 1280) -> np.ndarray:
    """A copy that is at most so many pixels wide."""
    scale = min(1, widest / picture.shape[1])
    return cv2.resize(picture, [max(1, round(side * scale)) for side in picture.shape[1::-1]])


def encode_jpeg(picture: np.ndarray, quality: int = 85) -> bytes:
    if picture.ndim == 3:
        picture = cv2.cvtColor(picture, cv2.COLOR_RGB2BGR)
    return cv2.imencode(".jpg", picture, [cv2.IMWRITE_JPEG_QUALITY, quality])[1].tobytes()
