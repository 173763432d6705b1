"""Which part of a scan is paper: not the scanner's bed round it, nor the photographs on it."""

import cv2
import numpy as np

from motionseg.text.blocks import grow

_UNLIKE = 25  # levels by which a photograph differs from the paper
_SOLID = np.ones((9, 9), np.uint8)  # wider than any stroke, in the shrunk image
_FULL, _FRAMED = 0.7, 0.8  # the least of its rectangle that it fills, and of its sides on paper
_LEAST_PAPER = 0.4  # of the image


Box = tuple[int, int, int, int]  # top, bottom, left, right


def find_sheet(colours: np.ndarray) -> tuple[np.ndarray, list[Box]]:
    """A bool plane of the paper, and the photographs, in a shrunk image of luma and chroma."""
    sheet, photographs = ~grow(_bed(colours[..., 0]), 2), _photographs(colours)
    for top, bottom, left, right in photographs:
        sheet[top:bottom, left:right] = False
    return (sheet, photographs) if sheet.mean() > _LEAST_PAPER else (np.ones_like(sheet), [])


def _bed(grey: np.ndarray) -> np.ndarray:
    """The very dark bands that run along the image's sides."""
    count, labels = cv2.connectedComponents((grey < 0.4 * np.median(grey)).view(np.uint8))
    sides = (labels[0], labels[-1], labels[:, 0], labels[:, -1])
    bed = np.any([np.bincount(side, minlength=count) > 0.4 * len(side) for side in sides], axis=0)
    bed[0] = False
    return bed[labels]


def _photographs(colours: np.ndarray) -> list[Box]:
    """Solid areas unlike the paper, with straight sides and paper beyond. A stain has neither."""
    unlike = np.abs(colours - np.median(colours, axis=(0, 1))).max(axis=2) > _UNLIKE
    solid = cv2.morphologyEx(unlike.view(np.uint8), cv2.MORPH_OPEN, _SOLID)
    steps = cv2.morphologyEx(colours, cv2.MORPH_GRADIENT, np.ones((3, 3))).max(axis=2) > _UNLIKE
    borders, boxes = steps & grow(~unlike, 2), []
    for outline in cv2.findContours(solid, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        corners = cv2.boxPoints(cv2.minAreaRect(outline)).round().astype(np.int32)
        frame = cv2.polylines(np.zeros_like(solid), [corners], True, (1,)).view(bool)
        is_full = cv2.contourArea(outline) > _FULL * max(cv2.contourArea(corners), 4 * _SOLID.size)
        inside = borders[2:-2, 2:-2][frame[2:-2, 2:-2]]  # it may run off the page
        if is_full and inside.sum() > _FRAMED * inside.size:
            left, top, width, height = cv2.boundingRect(outline)
            boxes.append((max(top - 1, 0), top + height + 1, max(left - 1, 0), left + width + 1))
    return boxes
