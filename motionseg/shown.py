"""What makes a result show itself in a notebook."""

import io

import motionseg


class Shown:
    """A result that `motionseg.draw` takes."""

    def _repr_png_(self) -> bytes:
        from PIL import Image

        Image.fromarray(motionseg.draw(self)).save(file := io.BytesIO(), "PNG")
        return file.getvalue()
