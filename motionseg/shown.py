"""What makes a result show itself in a notebook."""

import importlib
import io


class Shown:
    """A result that `motionseg.draw` takes."""

    def _repr_png_(self) -> bytes:
        from PIL import Image

        draw = importlib.import_module("motionseg").draw  # it lies above every mode
        Image.fromarray(draw(self)).save(file := io.BytesIO(), "PNG")
        return file.getvalue()
