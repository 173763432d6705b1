"""The picture of a decomposed signal."""

import numpy as np
from matplotlib.figure import Figure

from motionseg.signals.separate import SignalResult

_MOST_POINTS = 4000  # more than a line this wide can show


def signal_figure(signal: np.ndarray, result: SignalResult) -> Figure:
    """The signal, each part (bold where it shows) and the mask, one above the other."""
    figure = Figure(figsize=(11, 7), dpi=100, layout="constrained")
    top, back, front, bottom = figure.subplots(4, sharex=True, height_ratios=(3, 3, 3, 1))
    top.plot(*_thinned(signal), color="black", linewidth=1)
    top.set_ylabel("signal")
    for axes, name, part, shows, colour in (
        (back, "background", result.background, ~result.mask, "tab:blue"),
        (front, "foreground", result.foreground, result.mask, "tab:orange"),
    ):
        axes.plot(*_thinned(part), color=colour, linewidth=1, alpha=0.35)
        axes.plot(*_thinned(np.where(shows, part, np.nan)), color=colour, linewidth=2)
        axes.set(ylabel=name, ylim=top.get_ylim())  # a part may swing far where it is hidden
    bottom.plot(*_thinned(result.mask.astype(float)), color="tab:orange", drawstyle="steps-mid")
    bottom.set(ylabel="mask", xlabel="sample", yticks=(0, 1), ylim=(-0.2, 1.2))
    return figure


def _thinned(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Places and values to draw. A long signal is cut down to the extremes of its stretches."""
    if values.size <= _MOST_POINTS:
        return np.arange(values.size), values
    starts = np.arange(0, values.size, 2 * values.size // _MOST_POINTS)
    extremes = [extreme.reduceat(values, starts) for extreme in (np.fmin, np.fmax)]
    return starts.repeat(2), np.column_stack(extremes).ravel()
