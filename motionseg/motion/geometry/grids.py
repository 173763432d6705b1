"""Small operations on arrays that lie on the working grid."""

import functools

import cv2
import numpy as np

BLOCK = 8  # cells; the network halves the coarse grid three times
Box = tuple[slice, slice]  # of whole blocks

_SAMPLES = 1500  # pixels that stand for the frame in a quantile
DOUBT = 0.2  # the weight of what may be an object, in a fit to the background


@functools.lru_cache(maxsize=8)
def pixel_grid(shape: tuple[int, ...]) -> np.ndarray:
    """(H, W, 2) float32: each pixel's own (x, y). Shared, so do not write to it."""
    return np.dstack(np.meshgrid(*(np.arange(n, dtype=np.float32) for n in shape[::-1])))


def pull(field: np.ndarray, sources: np.ndarray, border: int = cv2.BORDER_CONSTANT) -> np.ndarray:
    """Another frame's `field`, read at the (x, y) in `sources`; zero outside it by default."""
    return cv2.remap(field, sources, None, cv2.INTER_LINEAR, borderMode=border)


def warp(
    field: np.ndarray,
    to_source: np.ndarray,
    shape: tuple[int, ...],
    border: int = cv2.BORDER_CONSTANT,
    interpolation: int = cv2.INTER_LINEAR,
) -> np.ndarray:
    """Resample `field` onto a grid of `shape` whose pixels the homography takes to its own."""
    flags = interpolation | cv2.WARP_INVERSE_MAP
    if not (to_source[2, 0] or to_source[2, 1]):
        affine = to_source[:2] / to_source[2, 2]
        return cv2.warpAffine(field, affine, shape[1::-1], flags=flags, borderMode=border)
    return cv2.warpPerspective(field, to_source, shape[1::-1], flags=flags, borderMode=border)


def coarse_shape(shape: tuple[int, ...]) -> tuple[int, int]:
    """The shape of the coarse grid, whose cells are 2x2 working pixels."""
    return (shape[0] + 1) // 2, (shape[1] + 1) // 2


def halved(field: np.ndarray) -> np.ndarray:
    """A field's means over the cells of the coarse grid."""
    height, width = field.shape[:2]
    if height % 2 or width % 2:
        field = cv2.copyMakeBorder(field, 0, height % 2, 0, width % 2, cv2.BORDER_REPLICATE)
    return cv2.resize(field, coarse_shape(field.shape)[::-1])


def doubled(field: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A coarse field, interpolated on the working grid of `shape`."""
    return np.ascontiguousarray(cv2.resize(field, None, fx=2, fy=2)[: shape[0], : shape[1]])


def occupied_part(mask: np.ndarray, margin: int = 0) -> tuple[slice, slice] | None:
    """The rows and columns that hold the mask, with a margin; None if it is empty."""
    left, top, width, height = cv2.boundingRect(mask.view(np.uint8))
    rows = slice(max(0, top - margin), top + height + margin)
    return (rows, slice(max(0, left - margin), left + width + margin)) if width else None


def box_round(cells: np.ndarray) -> Box | None:
    """The blocks that hold a coarse bool mask, and one more on every side to compare them with."""

    def blocks(span: slice) -> slice:
        return slice(span.start // BLOCK * BLOCK, -(-span.stop // BLOCK) * BLOCK)

    part = occupied_part(cells, BLOCK)
    return (blocks(part[0]), blocks(part[1])) if part else None


def pixels_of(box: Box) -> Box:
    """The same box on the working grid."""
    rows, columns = box
    return np.s_[2 * rows.start : 2 * rows.stop, 2 * columns.start : 2 * columns.stop]


def inverse(homography: np.ndarray) -> np.ndarray:
    """Quicker than NumPy's on 3x3, and no motion in place of an error if it is singular."""
    is_regular, result = cv2.invert(homography)
    return result if is_regular else np.eye(3)


def length(vectors: np.ndarray) -> np.ndarray:
    """The lengths of an (H, W, 2) float32 field's vectors."""
    squares = vectors * vectors  # the last bit of `cv2.magnitude` depends on the array's address
    return np.sqrt(squares[..., 0] + squares[..., 1])


def log1p(values: np.ndarray) -> np.ndarray:
    """`np.log1p` of a float32 field, which without AVX-512 is far slower than OpenCV's log."""
    return cv2.log(values + 1)


@functools.lru_cache(maxsize=8)
def border_weights(shape: tuple[int, ...]) -> np.ndarray:
    """1 at the border, which is mostly background, less inside. Shared, so do not write to it."""
    down, across = (np.abs(np.linspace(-1, 1, side, dtype=np.float32)) for side in shape)
    return DOUBT + (1 - DOUBT) * np.maximum(down[:, None], across) ** 4


def sample(field: np.ndarray, count: int = _SAMPLES) -> np.ndarray:
    """A view of about `count` pixels, evenly spread."""
    stride = max(1, int((field.shape[0] * field.shape[1] / count) ** 0.5))
    top, left = (min(stride, side) // 2 for side in field.shape[:2])
    return field[top::stride, left::stride]


def quantiles(field: np.ndarray, where: np.ndarray, *levels: float) -> list[float]:
    """Quantiles of an even sample of the pixels that `where` selects; zeros if it selects none."""
    values = np.sort(sample(field)[sample(where)])
    return [float(values[int(level * values.size)]) if values.size else 0.0 for level in levels]


def nearest_links(sources: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each (x, y) as the flat index of its nearest pixel, and whether it lies in the frame."""
    height, width = sources.shape[:2]
    x, y = np.rint(sources[..., 0]), np.rint(sources[..., 1])
    column, row = x.clip(0, width - 1), y.clip(0, height - 1)
    return row.astype(np.int32) * width + column.astype(np.int32), (x == column) & (y == row)
