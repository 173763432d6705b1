"""Seeded signals and images with exact masks."""

from __future__ import annotations

import dataclasses
import io
from collections.abc import Sequence
from pathlib import Path

import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from motionseg.errors import MotionsegError
from motionseg.solver.bases import hadamard_basis, sinusoid_basis

# These come inside scikit-image's wheel, so nothing is downloaded.
PHOTOGRAPHS = ("astronaut", "coffee", "chelsea", "rocket", "brick", "grass", "gravel", "camera")
INKS = ("one", "two", "graded")

_FONTS = ("Sans", "Sans-Bold", "Serif", "Serif-Bold", "SansMono", "Sans-Oblique")
_WORDS = ("Maple", "bridge", "opens", "1874", "Valley", "jazz", "tonight", "ferry", "Quay", "9:45")


@dataclasses.dataclass(frozen=True)
class Sample:
    """A signal or an RGB image, its true mask, and its true parts where they are known."""

    values: np.ndarray
    mask: np.ndarray
    background: np.ndarray
    foreground: np.ndarray | None = None


def mixture(seed: int, noise: float = 0.0) -> Sample:
    """256 samples that switch between sinusoids and Walsh functions in runs of 8 to 40.

    Each part's expected power is 1, and `noise` is a share of the signal's standard deviation.
    """
    random = np.random.default_rng(seed)
    runs = np.repeat(np.arange(32), random.integers(8, 41, 32))[:256]
    mask = (runs + random.integers(2)) % 2 == 1
    background, foreground = (
        basis(256, 10) @ random.normal(0, 25.6**0.5, 10)
        for basis in (sinusoid_basis, hadamard_basis)
    )
    clean = np.where(mask, foreground, background)
    return Sample(clean + random.normal(0, noise * clean.std(), 256), mask, background, foreground)


def photograph(name: str) -> np.ndarray:
    """One of scikit-image's photographs, as RGB."""
    try:
        from skimage import data
    except ImportError:
        raise MotionsegError("the photographs need: pip install scikit-image") from None
    return np.array(Image.fromarray(getattr(data, name)()).convert("RGB"))


def pasted_text(seed: int, inks: str | None = None, quality: int | None = None) -> Sample:
    """Lines of text on a 320x256 crop of a photograph, through JPEG if it has a `quality`."""
    random = np.random.default_rng(seed)
    picture = _crop(photograph(PHOTOGRAPHS[seed % len(PHOTOGRAPHS)]), 256, 320, random)
    low, high = (155, 255) if picture.mean() < 135 else (0, 100)
    first, second = random.uniform(low, high, (2, 3))
    graded = first + (second - first) * np.linspace(0, 1, 320)[:, None]
    colours = {"one": [first], "two": [first, second], "graded": [graded]}[inks or INKS[seed % 3]]
    image = picture.astype(float)
    mask = write_lines(image[16:220], colours, int(random.integers(20, 36)), random)
    pixels = np.rint(image).astype(np.uint8)
    if quality:
        stored = io.BytesIO()
        Image.fromarray(pixels).save(stored, "JPEG", quality=quality)
        pixels = np.array(Image.open(stored))
    return Sample(pixels, np.pad(mask, [(16, 36), (0, 0)]), picture)


def screen_content(seed: int) -> Sample:
    """A 384x256 window: light and dark panels of small text, some graded, and a photograph."""
    random = np.random.default_rng(seed)
    image, background = np.zeros((2, 256, 384, 3))
    mask = np.zeros((256, 384), bool)
    for panel in (np.s_[:36], np.s_[36:, :120], np.s_[36:150, 120:]):
        is_dark = random.random() < 0.4
        ground = random.uniform(*((25, 80) if is_dark else (205, 235)), 3)
        slope = np.linspace(-20, 20, len(image[panel]))[:, None, None] * random.integers(2)
        image[panel] = background[panel] = ground + slope
        accent = random.uniform(*((160, 255) if is_dark else (0, 130)), 3)
        colours = [np.full(3, 255 * is_dark)] * 2 + [accent]
        mask[panel] = write_lines(image[panel], colours, int(random.integers(12, 20)), random)
    picture = photograph(PHOTOGRAPHS[seed % len(PHOTOGRAPHS)])
    image[150:, 120:] = background[150:, 120:] = _crop(picture, 106, 264, random)
    return Sample(np.rint(image).astype(np.uint8), mask, np.rint(background).astype(np.uint8))


def _crop(picture: np.ndarray, height: int, width: int, random: np.random.Generator) -> np.ndarray:
    top, left = random.integers(np.subtract(picture.shape[:2], (height - 1, width - 1)))
    return picture[top : top + height, left : left + width]


def write_lines(
    image: np.ndarray, colours: Sequence[np.ndarray], size: int, random: np.random.Generator
) -> np.ndarray:
    """Fill the image with anti-aliased lines of text; return where they cover over half a pixel."""
    file = Path(matplotlib.get_data_path(), "fonts", "ttf", f"DejaVu{random.choice(_FONTS)}.ttf")
    font = ImageFont.truetype(file, size)
    height, width, _ = image.shape
    mask = np.zeros((height, width), bool)
    for line, top in enumerate(range(5, height - size - 3, size * 3 // 2)):
        layer = Image.new("L", (width, height))
        words = " ".join(random.choice(_WORDS, 5))
        ImageDraw.Draw(layer).text((int(random.integers(6, 24)), top), words, 255, font)
        coverage = np.array(layer) / 255
        coverage[:, -6:] = 0
        image += coverage[..., None] * (colours[line % len(colours)] - image)
        mask |= coverage > 0.5
    return mask
