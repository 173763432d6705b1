"""Putting the chosen styles together, one frame at a time."""

import dataclasses

import cv2
import numpy as np

from motionseg.motion.frames import MovingObject, Size, at_size
from motionseg.motion.outline import sharpened
from motionseg.options.motion import Polygon
from motionseg.options.render import MARKS, RenderOptions
from motionseg.render.diagnostic import Diagnostic
from motionseg.render.drawing import Boxes, draw_counts, mask_picture, outline, tint
from motionseg.render.effects import blur_background, hide
from motionseg.render.matte import cut_out


@dataclasses.dataclass(frozen=True)
class Annotations:
    """What is known of one frame. Another tool's masks come with nothing but the mask."""

    mask: np.ndarray
    objects: tuple[MovingObject, ...] = ()
    homography: np.ndarray | None = None
    new_scene: bool = False
    soft_mask: np.ndarray | None = None  # uint8, of any size
    captions: tuple[tuple[Polygon, str], ...] = ()  # each line or zone, with its counts so far
    passed_over: np.ndarray | None = None  # the mask of the objects that were not chosen
    others: tuple[MovingObject, ...] = ()  # those objects
    cover: np.ndarray | None = None  # where to hide them, which takes other frames to tell


class Painter:
    """Turns each frame, in order, into a picture of `size`: RGBA for a cut-out, or else RGB."""

    def __init__(self, options: RenderOptions, size: Size) -> None:
        self._options = options
        self._marks = [name for name in options.style if name in MARKS]
        self._radius = max(1.0, options.blur * min(size))
        self._boxes = Boxes()
        self._diagnostic = Diagnostic(size) if options.layout == "diagnostic" else None
        self.size = self._diagnostic.size if self._diagnostic else size
        if options.layout == "side-by-side":
            self.size = (2 * size[0], size[1])

    def paint(self, picture: np.ndarray, marked: np.ndarray, found: Annotations) -> np.ndarray:
        """The output frame. `marked` is a copy of the picture, with any objects removed."""
        layout = self._options.layout
        for name in self._marks or (["outline"] if self._diagnostic else []):
            self._mark(name, marked, found)
        if self._diagnostic:
            levels = mask_picture(found.mask) if found.soft_mask is None else found.soft_mask
            flows = self._diagnostic.measure(
                picture, levels, found.homography, new_scene=found.new_scene
            )
            title = "mask" if found.soft_mask is None else "soft mask"
            return self._diagnostic.draw(marked, levels, *flows, title=title)
        if layout == "cutout":
            mask = sharpened(mask_picture(found.mask), lambda to: at_size(picture, to), self.size)
            return cut_out(marked, mask, self._options.feather)
        if layout == "side-by-side":
            if not self._marks:
                marked = cv2.cvtColor(mask_picture(found.mask), cv2.COLOR_GRAY2RGB)
            return np.hstack([picture, marked])
        return marked

    def _mark(self, name: str, picture: np.ndarray, found: Annotations) -> None:
        red, green, blue = bytes.fromhex(self._options.colour)
        match name:
            case "blur-background":
                blur_background(picture, found.mask, self._radius)
            case "blur-objects":
                assert found.cover is not None
                hide(picture, found.cover, self._radius, self._options)
            case "tint":
                tint(picture, found.mask, (red, green, blue), self._options.opacity)
            case "outline":
                outline(picture, found.mask, (red, green, blue))
            case "boxes":
                camera = np.eye(3) if found.homography is None else found.homography
                self._boxes.draw(picture, found.objects, camera)
            case "counts":
                draw_counts(picture, found.captions)
