"""Search the tracker's settings, or take each of its rules out in turn.

Usage: python scripts/tune_tracker.py WORK DATA... [--rounds N]
Each DATA folder is one that scripts/benchmark_tracking.py takes, such as scripts/street.py writes.
The clips are segmented once, and the tracker's input is kept in WORK. The score is the mean IDF1
of a folder's clips, averaged over the folders.
Only settings that pass the tracker's tests are bred from.
With no rounds, it prints the score without each rule.
"""

import argparse
import contextlib
import functools
import io
import pickle
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from motionseg import StoredFrame, VideoOptions, segment_video
from motionseg.analysis.joining import Joiner
from motionseg.analysis.step import OutputFrame
from motionseg.motion.objects.cells import overlaps
from motionseg.motion.objects.tracking import Tracker
from motionseg.motion.objects.tracks import Tuning
from motionseg.pipeline import Pipeline

# The values that switch each rule off.
RULES = {
    "looks": {"look_weight": 0.0},
    "areas": {"area": 1e3},
    "flows": {"flow": 1e3, "least_flow": 1e3},
    "speeding up": {"speeding": 0.0},
    "roaming": {"roaming": 0.0},
    "confirmed tracks first": {"unconfirmed": 0.0},
    "parts": {"above": 0.0, "beside": 0.0},
    "the flow of small parts": {"sure": 1e9},
    "settling": {"settled": -1.0},
    "pieces": {"inside": 1e3},
    "parting": {"parting": 1e3},
    "straying": {"straying": 0.0},
    "groups": {"covered": 1e3},
    "hiding in groups": {"visible": 1e-6},
    "growing at the border": {"entering": 0.0},
    "flow in the filter": {"flow_noise": 1e3},
    "outliers": {"outlier": 1e3},
}
BROOD, PARENTS, STRIDE = 20, 5, 0.1  # of a round; the stride is in logarithms


@functools.cache
def recorded(work: Path, truth: Path) -> tuple[list[tuple], np.ndarray]:
    """The arguments of each call of the tracker on a clip, and the clip's true boxes."""
    if not (kept := work / f"{truth.stem}.pickle").exists():
        with mock.patch.object(Tracker, "follow", autospec=True, side_effect=Tracker.follow) as spy:
            for _ in segment_video(truth.parents[1] / "videos" / f"{truth.stem}.mp4"):
                pass
        kept.write_bytes(pickle.dumps([call.args[1:] for call in spy.call_args_list]))
    return pickle.loads(kept.read_bytes()), np.loadtxt(truth, delimiter=",", usecols=range(6))


def idf1(found: np.ndarray, truth: np.ndarray) -> float:
    """As motmetrics gives it, far sooner. A row is a frame, an ID and a box."""
    ours, theirs = np.nonzero(found[:, :1] == truth[:, 0])
    edges = (rows[:, 2:].reshape(-1, 2, 2).cumsum(axis=1) for rows in (found[ours], truth[theirs]))
    is_hit = overlaps(*(boxes.reshape(-1, 4) for boxes in edges)) >= 0.5
    hits = np.zeros((int(found[:, 1].max(initial=0)) + 1, int(truth[:, 1].max()) + 1))
    np.add.at(hits, (found[ours, 1].astype(int), truth[theirs, 1].astype(int)), is_hit)
    return 2 * hits[linear_sum_assignment(-hits)].sum() / (len(found) + len(truth))


def clip_score(calls: list[tuple], truth: np.ndarray, tuning: Tuning) -> float:
    """Of the boxes that tracks.txt would hold."""
    tracker, frames, steps, options = Tracker(tuning), [], [], VideoOptions()
    for index, call in enumerate(calls):
        (_, camera, step, *_), objects = call, tracker.follow(*call)[0]
        blank = np.broadcast_to(False, step.size[::-1])
        stored = StoredFrame(index, step.time, blank, objects, camera, not index, blank)
        frames.append(OutputFrame(stored, step.period))
    pipeline = Pipeline(options, steps.append)
    for frame in Joiner(frames, options.patience).revised(frames):
        pipeline.push(frame)
    pipeline.interrupt()
    names = "frame", "id", "left_px", "top_px", "width_px", "height_px"
    rows = [np.transpose([path[name] for name in names]) for one in steps for path in one.paths]
    return idf1(np.vstack([np.zeros((0, 6)), *rows]) + np.array([1, 0, 1, 1, 0, 0]), truth)


def scores(work: Path, folders: list[Path], tuning: Tuning) -> np.ndarray:
    """Each folder's."""
    clips = (sorted(folder.glob("tracks/*.txt")) for folder in folders)
    return np.array(
        [np.mean([clip_score(*recorded(work, c), tuning) for c in own]) for own in clips]
    )


def passes(tuning: Tuning) -> bool:
    """The tests hold cases that the clips lack, such as two who meet and turn back."""
    tests = Path(__file__).parents[1] / "tests/motion/objects"
    with (
        mock.patch("motionseg.motion.objects.tracking.Tuning", lambda: tuning),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        return pytest.main(["-x", "-n0", "--failed-first", str(tests)]) == 0


def fitness(score: Callable[[Tuning], np.ndarray], logarithms: np.ndarray) -> float:
    tuning = Tuning._make(np.exp(logarithms).tolist())
    return score(tuning).mean() if passes(tuning) else np.nan


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    parser.add_argument("data", type=Path, nargs="+")
    parser.add_argument("--rounds", type=int, default=0)
    arguments, rng, tuning = parser.parse_args(), np.random.default_rng(0), Tuning()
    arguments.work.mkdir(parents=True, exist_ok=True)
    score = functools.partial(scores, arguments.work, arguments.data)
    print(f"{'as it is':32}", score(tuning).round(3), flush=True)
    with ProcessPoolExecutor() as pool:
        if not arguments.rounds:
            without = pool.map(score, (tuning._replace(**change) for change in RULES.values()))
            for rule, found in zip(RULES, without, strict=True):
                print(f"without {rule:24}", found.round(3), flush=True)
        # An evolution strategy. The mean of the best few lies on a plateau, not on a lucky peak.
        for _ in range(arguments.rounds):
            strides = rng.normal(0, STRIDE, (BROOD // 2, len(tuning)))
            brood = np.log(tuning) + np.vstack([strides, -strides])
            found = np.array(list(pool.map(functools.partial(fitness, score), brood)))
            best = np.argsort(-found)[: min(PARENTS, np.isfinite(found).sum())]
            mean = brood[best].mean(axis=0) if len(best) else np.log(tuning)
            tuning = Tuning._make(float(f"{value:.2g}") for value in np.exp(mean))
            print(found[best].round(3), "gave", score(tuning).round(3), tuning, flush=True)


if __name__ == "__main__":
    main()
