"""The camera's part of the flow: the homography system `P a = b`, and its fit.

A pixel at (x, y) that moves to (X, Y) under the paper's homography `a` gives two rows:

    [1 x y 0 0 0 -xX -yX] a = X
    [0 0 0 1 x y -xY -yY] a = Y

The fit takes a few hundred of the pixels, in centred and scaled coordinates.
"""

import cv2
import numpy as np

from motionseg.errors import InputError, OptionError
from motionseg.motion.geometry.grids import inverse, pixel_grid, sample
from motionseg.solver.compiled import kernel, subroutine

UNKNOWNS = {"affine": 6, "homography": 8}
_SAMPLES = 600  # flow vectors in a fit; more of them only repeat their neighbours
_PAST_THE_HORIZON = 1e6  # pixels; stands for infinity, which kernels do not handle


def homography_system(
    flow: np.ndarray, camera_model: str = "homography"
) -> tuple[np.ndarray, np.ndarray]:
    """`P` and `b` of the camera's motion `P a = b`, for (H, W, 2) flow in pixels.

    The rows for x come before those for y, and "affine" drops the last two columns of `P`. The 3x3
    matrix of a solution `a` is `[[a[1], a[2], a[0]], [a[4], a[5], a[3]], [a[6], a[7], 1]]`.

    Example:
        >>> matrix, positions = homography_system(np.full((9, 16, 2), (3.0, 0.0)))
        >>> round(float(np.linalg.lstsq(matrix, positions)[0][0]), 3)
        3.0
    """
    if camera_model not in UNKNOWNS:
        raise OptionError(f"camera_model: {camera_model!r} is not one of {', '.join(UNKNOWNS)}")
    flow = checked_flow(flow)
    x, y = pixel_grid(flow.shape[:2]).reshape(-1, 2).T.astype(np.float64)
    new_x, new_y = x + flow[..., 0].ravel(), y + flow[..., 1].ravel()
    one, zero = np.ones_like(x), np.zeros_like(x)
    rows_x = np.column_stack([one, x, y, zero, zero, zero, -x * new_x, -y * new_x])
    rows_y = np.column_stack([zero, zero, zero, one, x, y, -x * new_y, -y * new_y])
    return np.vstack([rows_x, rows_y])[:, : UNKNOWNS[camera_model]], np.concatenate([new_x, new_y])


def checked_flow(flow: np.ndarray) -> np.ndarray:
    """One flow field as contiguous float32, or an error that says what is wrong with it."""
    flow = np.ascontiguousarray(flow, np.float32)
    if flow.ndim != 3 or flow.shape[2] != 2 or flow.size == 0:
        raise InputError(f"a flow field has the shape (height, width, 2), not {flow.shape}")
    if not np.isfinite(flow).all():
        raise InputError("the flow holds NaN or infinite values")
    return flow


def camera_flow(camera: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """(H, W, 2) float32: how far the homography moves each pixel."""
    moved = cv2.perspectiveTransform(pixel_grid(shape), camera)
    return moved.clip(-_PAST_THE_HORIZON, _PAST_THE_HORIZON) - pixel_grid(shape)


def fit_flow(
    flow: np.ndarray,
    weights: np.ndarray,
    camera_model: str,
    robust_steps: int = 0,
    inliers: float = 0.5,
) -> np.ndarray:
    """The 3x3 homography that explains a flow field best where `weights` are high."""
    fields = pixel_grid(weights.shape), flow, weights
    points, shifts, weights = (sample(field, _SAMPLES) for field in fields)
    return fit_points(points, shifts, weights, camera_model, robust_steps, inliers)


def disagreement(camera: np.ndarray, other: np.ndarray, shape: tuple[int, ...]) -> float:
    """How far apart, in pixels, two homographies put any corner of a frame."""
    corners = np.array([[0.0, shape[1], 0, shape[1]], [0, 0, shape[0], shape[0]], [1, 1, 1, 1]])
    here, there = camera @ corners, other @ corners
    if min(*here[2].tolist(), *there[2].tolist()) <= 0:
        return _PAST_THE_HORIZON
    return cv2.norm(here / here[2], there / there[2], cv2.NORM_INF)


def rescaled(camera: np.ndarray, scale_x: float, scale_y: float) -> np.ndarray:
    """The same motion on a grid with so many times the pixels along each axis."""
    to_new = np.array([[scale_x, 0, (scale_x - 1) / 2], [0, scale_y, (scale_y - 1) / 2], [0, 0, 1]])
    camera = to_new @ camera @ inverse(to_new)
    return camera / camera[2, 2]


def fit_points(
    points: np.ndarray,
    shifts: np.ndarray,
    weights: np.ndarray,
    camera_model: str,
    robust_steps: int = 0,
    inliers: float = 0.5,
) -> np.ndarray:
    """Weighted least squares on `P a = b`, reweighted `robust_steps` times to shed outliers.

    Errors are scaled by those of the best points that hold the share `inliers` of the weight.
    Where the points cannot pin a homography down, the result is affine, or a translation.
    """
    points, shifts = (np.array(field, np.float64).reshape(-1, 2) for field in (points, shifts))
    prior = np.array(weights, np.float64).reshape(-1)
    if not len(used := points[prior > 0]):
        return np.eye(3)
    x, y = centre = used.mean(axis=0)
    scale = max(1.0, np.abs(used - centre).max())
    least_error = 0.02 / scale  # no flow is more exact than this many pixels
    settings = UNKNOWNS[camera_model], robust_steps, least_error, inliers
    normalised = _fit((points - centre) / scale, shifts / scale, prior, *settings)
    to_pixels = np.array([[scale, 0, x], [0, scale, y], [0, 0, 1]])
    camera = to_pixels @ normalised @ inverse(to_pixels)
    return camera / camera[2, 2]


@kernel
def _fit(
    points: np.ndarray,
    shifts: np.ndarray,
    prior: np.ndarray,
    unknowns: int,
    robust_steps: int,
    least_error: float,
    inliers: float,
) -> np.ndarray:
    """Iteratively reweighted least squares, for the homography's departure from the identity."""
    count = prior.size
    weights, errors, system = prior.copy(), np.empty(count), _system(points, shifts)
    a = np.zeros(8)
    for step in range(robust_steps + 1):
        # A free homography would bend toward a large object before the weights have found it.
        free = unknowns if 2 * step >= robust_steps else 2 if 4 * step < robust_steps else 6
        a = _solve_leading(_normal_equations(system, weights, free), free)
        if step == robust_steps:
            break
        for i in range(count):
            x, y, u, v = points[i, 0], points[i, 1], shifts[i, 0], shifts[i, 1]
            tilt = a[6] * x + a[7] * y
            error_x = a[0] + a[2] * x + a[3] * y - tilt * (x + u) - u
            error_y = a[1] + a[4] * x + a[5] * y - tilt * (y + v) - v
            errors[i] = error_x * error_x + error_y * error_y
        spread = 2 * _quantile(errors, prior, least_error**2, inliers)
        for i in range(count):
            weights[i] = prior[i] * (spread / (spread + errors[i])) ** 2  # Geman-McClure
    return np.array(((1 + a[2], a[3], a[0]), (a[4], 1 + a[5], a[1]), (a[6], a[7], 1.0)))


@subroutine
def _quantile(values: np.ndarray, weights: np.ndarray, floor: float, level: float) -> float:
    """To within 2%, by bisection on a log scale between `floor` and 4: quicker than sorting."""
    low, high = floor, 4.0
    while high > 1.02 * low:
        middle, balance = np.sqrt(low * high), 0.0
        for i in range(values.size):
            balance += level * weights[i] if values[i] > middle else (level - 1) * weights[i]
        low, high = (middle, high) if balance > 0 else (low, middle)
    return low


@subroutine
def _system(points: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """`[P | b]` as (9, 2, points), with the unknowns ordered translation, affine, perspective."""
    system = np.empty((9, 2, len(points)))
    for i in range(len(points)):
        x, y, u, v = points[i, 0], points[i, 1], shifts[i, 0], shifts[i, 1]
        row_x = (1.0, 0.0, x, y, 0.0, 0.0, -x * (x + u), -y * (x + u), u)
        row_y = (0.0, 1.0, 0.0, 0.0, x, y, -x * (y + v), -y * (y + v), v)
        for k in range(9):
            system[k, 0, i], system[k, 1, i] = row_x[k], row_y[k]
    return system


@subroutine
def _normal_equations(system: np.ndarray, weights: np.ndarray, unknowns: int) -> np.ndarray:
    """The 8x9 matrix `P' W [P | b]`, as far as the leading unknowns need it."""
    normal = np.zeros((8, 9))
    for j in range(unknowns):
        for k in range(j, 9):
            if k < unknowns or k == 8:
                one, other, total = system[j], system[k], 0.0
                for i in range(weights.size):
                    total += weights[i] * (one[0, i] * other[0, i] + one[1, i] * other[1, i])
                normal[j, k] = total
                if k < 8:
                    normal[k, j] = total
    return normal


@subroutine
def _solve_leading(system: np.ndarray, unknowns: int) -> np.ndarray:
    """Eliminate in order, and stop at the last whole model before a pivot that is too small."""
    smallest_pivot = 1e-4 * system[0, 0]
    for j in range(unknowns):
        if system[j, j] <= smallest_pivot:
            unknowns = 6 if j >= 6 else 2 if j >= 2 else 0
            break
        for i in range(j + 1, unknowns):
            factor = system[i, j] / system[j, j]
            for k in range(j, 9):
                system[i, k] -= factor * system[j, k]
    a = np.zeros(8)
    for j in range(unknowns - 1, -1, -1):
        a[j] = system[j, 8]
        for k in range(j + 1, unknowns):
            a[j] -= system[j, k] * a[k]
        a[j] /= system[j, j]
    return a
