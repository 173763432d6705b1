"""Stored results in, one figure out."""

import contextlib
import warnings
from collections.abc import Sequence
from pathlib import Path

import cv2
import matplotlib
import numpy as np

from motionseg.analysis.step import Step
from motionseg.errors import InputError, OptionError
from motionseg.jobs.masked_footage import MaskedFootage
from motionseg.options.base import rules
from motionseg.options.video import AnalysisOptions
from motionseg.pipeline import Pipeline
from motionseg.render.track_plot import Plotted, track_figure
from motionseg.results.frame_log import read_frame_log
from motionseg.results.output import Output
from motionseg.results.run_file import read_usable_run

_MOST_RESULTS, _MOST_POINTS = 30, 150  # in a figure, and of each stretch of a path


def plot_results(
    results: str | Path | Sequence[str | Path], path: str | Path, *, overwrite: bool = False
) -> Path:
    """Plot the tracks of results, of live runs or of recounts into `path`: a .png, .pdf or .svg.

    Each gets a row, with its paths over its first frame, and its activity, counts and speeds.

    Example:
        >>> from motionseg import process_video
        >>> plot_results(process_video("videos/sample.mp4", "out/a", end=1).folder, "a.png").name
        'a.png'
    """
    path, results = Path(path), [results] if isinstance(results, str | Path) else results
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise OptionError(f"{path}: the name should end in .png, .pdf or .svg")
    if not 0 < len(results) <= _MOST_RESULTS:
        raise OptionError(f"a figure takes from 1 to {_MOST_RESULTS} results, not {len(results)}")
    plotted = [_plotted(Path(result)) for result in results]
    with (
        Output(path.parent, path.name, overwrite=overwrite).locked() as output,
        output.writing(path.name) as draft,
        matplotlib.rc_context({"text.parse_math": False}),  # names may hold dollar signs
        warnings.catch_warnings(action="ignore"),  # and letters that the font lacks
    ):
        track_figure(plotted).savefig(draft, dpi=100)
    return path


def _plotted(folder: Path) -> Plotted:
    run = read_usable_run(folder)
    kept = rules(AnalysisOptions).keys() & run.options.keys()
    options = AnalysisOptions(**{name: run.options[name] for name in kept})
    title = "/".join(folder.resolve().parts[-2 if run.command == "recount" else -1 :])
    plotted = Plotted(title, "m" if options.ground or options.scale else "px", np.zeros(0))

    def note(step: Step) -> None:
        for track in step.tracks if not pipeline.totals.boundaries else ():
            plotted.counted["tracks"].append(track.first_time)
        for crossing in step.crossings:
            plotted.counted.get(f"{crossing.name} {crossing.direction}", []).append(crossing.time)
        for path in step.paths:
            rows = np.c_[path["time_s"], path["in_first_frame"], path[f"speed_{plotted.unit}_s"]]
            plotted.paths.append(rows[:: -(-len(rows) // _MOST_POINTS)])

    pipeline = Pipeline(options, note)
    names = [f"{name} {way}" for name, _, way, _, _ in pipeline.totals.rows()]
    plotted.counted = {name: [] for name in names or ["tracks"]}
    for frame in read_frame_log(folder, run):
        if not plotted.activity:
            plotted.backdrop = np.broadcast_to(200, frame.result.mask.shape)
        plotted.activity.append((frame.time, sum(one.moving for one in frame.result.objects)))
        pipeline.push(frame)
    pipeline.interrupt()
    if not plotted.activity:
        raise InputError(f"{folder}: it has no frames to plot")
    with contextlib.suppress(InputError):  # a live run has no video, and a file's may be gone
        footage = MaskedFootage.open(folder, None, None)
        first = next(footage.pictures(1)).rgb(footage.clip.size)
        plotted.backdrop = cv2.cvtColor(first, cv2.COLOR_RGB2GRAY)
    return plotted
