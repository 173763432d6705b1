"""CPU time by stage, the overlay's cost, and the mask step against an exact graph cut.

Usage: python scripts/benchmark_stages.py VIDEO
Needs the dev extra. Everything runs in one thread.
"""

import argparse
import collections
import contextlib
import tempfile
import time
from collections.abc import Callable, Iterator
from unittest import mock

import maxflow
import numpy as np

from motionseg import MotionOptions, VideoOptions, process_video, segment_video
from motionseg.evaluate.metrics import jaccard
from motionseg.motion.model import mask as mask_step
from motionseg.motion.presets import PRESETS
from motionseg.solver.admm import MaskProblem, solve_mask

# The functions that make up each stage. Time in a stage within another counts for the inner one.
STAGES = {
    "Decoding": ["media.video.video_file.VideoFile.pictures"],
    "Shrinking, and the idle test": [
        "media.video.pictures.Converter.rgb",
        "motion.segmenter.Segmenter._look",
    ],
    "Flow, with its alignment": ["motion.segmenter.measure_pair"],
    "Camera fit": ["motion.model.camera.fit_flow"],
    "Network": ["motion.evidence.network.Network._run"],
    "Measurements and the objects' motions": [
        "motion.model.frame_loop.FrameLoop.step",
        "motion.model.frame_loop.FrameLoop.decide",
    ],
    "Finer outline": ["jobs.segment_video.with_sharp_outlines"],
    "Mask steps": ["motion.model.mask.solve_mask", "motion.model.tensor.improve_mask"],
    "Full-size mask and objects": ["motion.segmenter.full_size_result"],
    "Writing and the rest": [],
}


class Stopwatch:
    def __init__(self) -> None:
        self.seconds: collections.Counter[str] = collections.Counter()
        self._stage, self._since = "Writing and the rest", time.process_time()

    def switch(self, stage: str) -> str:
        now, previous = time.process_time(), self._stage
        self.seconds[previous] += now - self._since
        self._stage, self._since = stage, now
        return previous

    def timed(self, stage: str, function: Callable) -> Callable:
        def call(*arguments: object, **keywords: object) -> object:
            outer = self.switch(stage)
            try:
                result = function(*arguments, **keywords)
            finally:
                self.switch(outer)
            if isinstance(result, Iterator):
                step = self.timed(stage, lambda: next(result, None))
                return (item for item in iter(step, None))
            return result

        return call


def time_stages(
    video: str, options: VideoOptions, stages: dict[str, list[str]]
) -> dict[str, float]:
    """Milliseconds a frame."""
    watch = Stopwatch()
    with contextlib.ExitStack() as stack:
        for stage, names in stages.items():
            for name in names:
                patch = mock.patch(f"motionseg.{name}")
                timed = watch.timed(stage, patch.get_original()[0])
                stack.enter_context(mock.patch(f"motionseg.{name}", timed))
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        frames = process_video(video, folder, options, threads=1).frames
        watch.switch("")
    return {stage: 1000 * watch.seconds[stage] / frames for stage in stages}


def exact_cut(problem: MaskProblem) -> np.ndarray:
    costs = (problem.cost + problem.curvature / 2)[0].astype(float)
    graph = maxflow.GraphFloat(costs.size, 2 * costs.size)
    nodes = graph.add_grid_nodes(costs.shape)
    for axis, neighbour in (1, (2, 1)), (2, (1, 2)):
        structure = np.zeros((3, 3))
        structure[neighbour] = 1
        graph.add_grid_edges(nodes, problem.weights[axis, 0], structure, symmetric=True)
    graph.add_grid_tedges(nodes, np.maximum(costs, 0), np.maximum(-costs, 0))
    graph.maxflow()
    return graph.get_grid_segments(nodes)


def race_the_cut(video: str) -> None:
    """On every tenth of the default preset's mask steps, each from a cold start."""
    with mock.patch.object(mask_step, "solve_mask", wraps=solve_mask) as spy:
        problems = []
        for result in segment_video(video, MotionOptions(), threads=1):
            if result.index % 10 == 5 and spy.call_args:
                problems.append(spy.call_args.args[0])
            spy.reset_mock()
    start = time.process_time()
    cuts = [exact_cut(problem) for problem in problems]
    theirs = (time.process_time() - start) / len(problems)
    print(f"\nPyMaxflow on {len(problems)} mask steps: {1000 * theirs:.1f} ms")
    print("| ADMM iterations | ms | Times as fast | Mean IoU with the cut |")
    settings = {"tolerance": mask_step.TUNING.tolerance, "penalty": mask_step.TUNING.penalty}
    for limit in 8, 20, 40, 80:
        start = time.process_time()
        masks = [solve_mask(p, max_iterations=limit, **settings).mask for p in problems]
        ours = (time.process_time() - start) / len(problems)
        iou = np.mean(
            [jaccard(m > 0.5, cut) for m, cut in zip(masks, cuts, strict=True) if cut.any()]
        )
        print(f"| {limit} | {1000 * ours:.1f} | {theirs / ours:.1f} | {iou:.3f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("video", metavar="VIDEO")
    video = parser.parse_args().video
    time_stages(video, VideoOptions(preset="best", end=1), {})  # loads the kernels
    times = [time_stages(video, VideoOptions(preset=p, overlay=False), STAGES) for p in PRESETS]
    print("| CPU ms a frame, and against decoding |", " | ".join(PRESETS), "|")
    for stage in STAGES:
        cells = (f"{own[stage]:.1f} ({own[stage] / own['Decoding']:.1f}x)" for own in times)
        print(f"| {stage} |", " | ".join(cells), "|")
    totals = ((sum(own.values()), own["Decoding"]) for own in times)
    print("| All |", " | ".join(f"{ms:.0f} ({ms / unit:.1f}x)" for ms, unit in totals), "|")
    overlay = {
        "painting": ["results.sinks.videos.highlight_planes", "results.sinks.videos.highlight"],
        "encoding": ["media.encode.video_writer.VideoWriter.write_planes"],
    }
    added = time_stages(video, VideoOptions(preset="fast"), overlay)
    print("\nThe overlay, in ms a frame:", *(f"{k} {added.get(k, 0):.1f}" for k in overlay))
    race_the_cut(video)


if __name__ == "__main__":
    main()
