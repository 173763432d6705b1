"""A track's smoothed path, from the frames in which it was seen and those in which it was not."""

import numpy as np
import scipy

from motionseg.options.ground import GroundOptions, plane_through

# One track in one frame. Places are in pixels, and edges lie half a pixel beyond their centres.
SIGHTING = np.dtype(
    [
        ("frame", "i8"),
        ("time", "f8"),
        ("size", "2f8"),  # of the frame
        ("camera", "f8", (2, 3, 3)),  # as `CameraPath` gives it
        ("box", "4f8"),
        ("centre", "2f8"),
        ("area", "f8"),  # 0 while it is hidden
        ("confidence", "f8"),
        ("moving", "?"),
        ("is_apart", "?"),  # from the other objects
    ]
)
BOX = "left_px", "top_px", "width_px", "height_px"
_PIXELS = "x_px", "y_px", *BOX, "distance_px", "speed_px_s"
COLUMNS = "id", "frame", "time_s", "view", *_PIXELS, "x_m", "y_m", "distance_m", "speed_m_s"
Columns = dict[str, np.ndarray]  # a path, by those names; NaN is not known

_SPANS, _SIZE_SPAN = (0.15, 0.4), 1.0  # seconds over which its place and its size are smoothed
AROUND, _NEAR = 0.4, 2.0  # seconds from a moment, within which its speed is taken: ideally, at most
_WHOLE = 0.25  # by which the logarithm of its area strays at most while all of it is seen
_FAINT = 1e-4  # the weight of a guess
_BORDER = 0.005  # of the frame; a mask may end so far short of it


def smoothed(times: np.ndarray, values: np.ndarray, weights: np.ndarray, span: float) -> np.ndarray:
    """Whittaker's smoother: the columns that best fit the `values`, and bend little within `span`.

    It keeps a straight line as it is. Rows of weight 0 are filled in from those around them.
    """
    known, count = weights > 0, len(times)
    if not known.any():
        return np.full_like(values, np.nan)
    values = np.column_stack([np.interp(times, times[known], one) for one in values[known].T])
    if count < 3:
        return values
    steps = np.diff(_increasing(times))
    before, after = 1 / steps[:-1], 1 / steps[1:]
    bend = np.array([before, -before - after, after]) * 2 / (steps[:-1] + steps[1:])
    bend *= max(span, 2 * np.median(steps)) ** 2
    bands = np.zeros((3, count))
    for first, second in zip(*np.triu_indices(3), strict=True):
        bands[second - first, first : count - 2 + first] += bend[first] * bend[second]
    bands[0] += (weights := np.maximum(weights, _FAINT))
    return scipy.linalg.solveh_banded(bands, weights[:, None] * values, lower=True)


def plane_of(options: GroundOptions) -> np.ndarray:
    """The homography from the first frame to metres, or NaN."""
    scale = options.scale or np.nan
    return plane_through(options.ground) if options.ground else np.diag([1, 1, scale])


def path_of(plane: np.ndarray, from_above: bool, sightings: np.ndarray) -> Columns:
    """An object stands at the middle of its foot or, seen from above, at its centre."""
    times, size, is_seen = sightings["time"], sightings["size"], sightings["area"] > 0
    corner, sides, centres = sightings["box"][:, :2], sightings["box"][:, 2:], sightings["centre"]
    is_inside = (np.minimum(corner, size - corner - sides) > _BORDER * size).all(axis=1)
    is_clear = is_seen & sightings["is_apart"] & is_inside
    shapes = np.log(np.column_stack([sightings["area"], sides]).clip(1))
    weights = trust = np.where(is_clear, 1, 0.1 * is_seen)
    for _ in range(4):  # a part of it, or a group, counts for less each time
        usual = smoothed(times, shapes, weights, _SIZE_SPAN)
        weights = trust / (1 + ((shapes - usual)[:, 0] / _WHOLE) ** 4)
    is_whole = is_seen & (np.abs(shapes - usual)[:, 0] < _WHOLE)
    is_clear &= is_whole

    before = np.roll(smoothed(times, centres, 1.0 * is_seen, 0), 1, axis=0)
    drift = np.nan_to_num(_mapped(sightings["camera"][:, 0], before) - before).cumsum(axis=0)
    # The slower an object is for its size, the more of what it seems to do is its outline's.
    pace = np.hypot(*np.diff(centres - drift, axis=0).T) / np.diff(_increasing(times))
    pace = max(np.percentile([*pace[is_seen[1:] & is_seen[:-1]], 0], 80), 1e-3)
    span = float(np.clip(np.exp(usual[:, 0].mean() / 2) / (2 * pace), *_SPANS))
    middles = smoothed(times, corner + sides / 2 - drift, weights, span) + drift
    low, high = ((middles + way * np.exp(usual[:, 1:]) / 2).clip(0, size) for way in (-1, 1))
    box = np.where(is_whole[:, None], sightings["box"], np.hstack([low, high - low]))
    scene = smoothed(times, centres - drift, np.where(is_clear, 1, 0.01 * is_seen), span)
    feet = centres if from_above else np.c_[centres[:, 0], corner[:, 1] + sides[:, 1] - 0.5]
    metres = _mapped(plane @ sightings["camera"][:, 1], feet)
    is_placed = is_clear & ~np.isnan(metres[:, 0])
    ground = smoothed(times, metres, 1.0 * is_placed, span)
    ground[(is_placed.cumsum() == 0) | (is_placed[::-1].cumsum()[::-1] == 0)] = np.nan  # its ends

    columns = {"frame": sightings["frame"], "time_s": times}
    columns["view"] = np.select([is_clear, is_seen], ["clear", "partial"], "hidden")
    columns |= zip(_PIXELS[:6], [*(scene + drift).T, *box.round().astype(int).T], strict=True)
    rests = is_seen & ~sightings["moving"]  # its outline still trembles
    for unit, places in (("px", scene), ("m", ground)):
        steps = np.hypot(*np.diff(places, axis=0, prepend=places[:1]).T) * ~rests
        columns[f"distance_{unit}"] = way = np.nancumsum(steps) + 0 * places[:, 0]
        speed = np.gradient(way, _increasing(times)) if len(way) > 1 else np.nan
        columns[f"speed_{unit}_s"] = np.where(is_clear, speed, np.nan)
    columns["in_first_frame"] = _mapped(sightings["camera"][:, 1], scene + drift)
    return columns | {"x_m": ground[:, 0], "y_m": ground[:, 1]}


def speed_at(path: Columns, time: float, unit: str) -> float | None:
    """From the clear frames round that time or, failing those, from the nearest ones."""
    speeds = path[f"speed_{unit}_s"]
    away = np.where(np.isnan(speeds), np.inf, np.abs(path["time_s"] - time))
    return float(speeds[away <= away.min() + AROUND].mean()) if away.min() <= _NEAR else None


def _increasing(times: np.ndarray) -> np.ndarray:
    """Frames may share a time."""
    return np.diff(times, prepend=times[0]).clip(1e-3).cumsum()


def _mapped(homographies: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Each point through its own. One beyond the horizon becomes NaN."""
    mapped = np.einsum("nij,nj->ni", homographies, np.insert(points, 2, 1, axis=1))
    return mapped[:, :2] / np.where(mapped[:, 2:] > 0, mapped[:, 2:], np.nan)
