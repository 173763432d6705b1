"""The picture of a result's tracks: their paths, and activity, counts and speeds over time."""

import dataclasses
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

_UNITS = (1, "seconds"), (60, "minutes"), (3600, "hours")
_BINS = 600  # of time; more than a panel can show


@dataclasses.dataclass
class Plotted:
    """What is drawn of one result. Times are in seconds."""

    title: str
    unit: str  # of length
    backdrop: np.ndarray  # grey
    activity: list[tuple[float, int]] = dataclasses.field(default_factory=list)  # of each frame
    counted: dict[str, list[float]] = dataclasses.field(default_factory=dict)  # the times, by name
    paths: list[np.ndarray] = dataclasses.field(default_factory=list)  # rows of time, x, y, speed


def track_figure(results: Sequence[Plotted]) -> Figure:
    figure = Figure(figsize=(13, 4.4 * len(results)), layout="constrained")
    rows = figure.subfigures(len(results), squeeze=False)[:, 0]
    for row, result in zip(rows, results, strict=True):
        layout: Any = "pa;pc;ps"
        panels = row.subplot_mosaic(layout, width_ratios=(8, 7))
        panels["p"].set_title(result.title, loc="left")
        _draw_paths(panels["p"], result)
        _draw_times(panels["a"], panels["c"], panels["s"], result)
    return figure


def _draw_paths(axes: Any, result: Plotted) -> None:
    axes.imshow(result.backdrop, cmap="gray", vmin=-160, vmax=255)
    steps = np.reshape([step for one in result.paths for step in pairwise(one)], (-1, 2, 4))
    speeds = np.ma.masked_invalid(steps[:, 1, 3])
    lines = LineCollection(list(steps[..., 1:3]), array=speeds, cmap="plasma", capstyle="round")
    lines.set_cmap(lines.get_cmap().with_extremes(bad="dimgrey"))
    lines.set_linewidth(np.where(speeds.mask, 0.8, 2).tolist())
    lines.set_clim(0, np.percentile([*speeds.compressed(), 1e-3], 98))
    axes.add_collection(lines, autolim=False)
    axes.figure.colorbar(lines, ax=axes, shrink=0.7, label=f"speed in {result.unit}/s")


def _draw_times(activity: Any, counts: Any, speeds: Any, result: Plotted) -> None:
    times, objects = np.transpose(result.activity)
    per, unit = max(one for one in _UNITS if one[0] <= max(times[-1] / 5, 1))
    frames, edges = np.histogram(times / per, min(_BINS, len(times)))
    totals = np.histogram(times / per, edges, weights=objects)[0]
    activity.stairs(totals / np.maximum(frames, 1), edges, fill=True)
    for name, moments in result.counted.items():
        ends = np.r_[times[0], np.sort(moments), times[-1]] / per
        counts.step(ends, [*range(len(moments) + 1), len(moments)], where="post", label=name)
    counts.legend(loc="upper left", fontsize="small", ncols=2)
    for path in result.paths:
        speeds.plot(path[:, 0] / per, path[:, 3], linewidth=1.2, marker=".", markersize=1.5)
    labels = "moving objects", "count so far", f"speed in {result.unit}/s"
    for axes, label in zip((activity, counts, speeds), labels, strict=True):
        axes.set(ylabel=label, xlim=edges[[0, -1]], ylim=(0, None))
        axes.locator_params(axis="y", integer=True)
        axes.tick_params(labelbottom=axes is speeds)
    speeds.set_xlabel(unit)
