"""Train the networks of the motion and of the outline, on rendered scenes and labelled folders.

Usage: python scripts/train.py WORK [DATA...] [--scale SHARE] [--start WEIGHTS] [--focus KIND...]
Each DATA folder holds videos/CLIP.mp4 and masks/CLIP/00000.png and so on. WORK gets the examples,
checkpoints from which the same command resumes, and each stage's weights: rendered.npz, then with
DATA tuning.npz, which has not seen the checking half, and all.npz. The outline's weights have
the same names after "outline-".
"""

import argparse
import functools
import multiprocessing
import sys
import time
import zlib
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import cv2
import numpy as np

from motionseg.errors import MotionsegError
from training import examples, labelled, patches, scenes

if TYPE_CHECKING:
    from training.learner import Learner


class Stage(NamedTuple):
    name: str
    clips: Callable[[list[Path]], list[Path]]  # from a folder's, in order of name
    rounds: int
    paces: tuple[float, float]  # the share of the learning rate at its start and at its end
    scenes: int = 215  # in a round; as many as one core records while the other takes its steps
    steps: int = 1000


class Course(NamedTuple):
    """The training of one network."""

    name: str  # of its files of examples, and of its checkpoint
    stages: list[Stage]
    record: Callable[..., None]  # writes a round's examples
    motion: Path | None = None  # the weights that segment them, if not the learner's own latest
    seed: int = 0  # of its first round's scenes


class Plan(NamedTuple):
    """The stages of each kind of training."""

    motion: list[Stage]
    mending: list[Stage]
    outline: list[Stage]
    guide: str  # the stage whose weights find the outlines to learn from


def _no_clips(videos: list[Path]) -> list[Path]:
    return []


def _tuning_half(videos: list[Path]) -> list[Path]:
    return videos[::2]


def _both_halves(videos: list[Path]) -> list[Path]:
    return videos + videos[1::2]  # so that the new half catches up


LABELLED = Plan(
    motion=[
        Stage("rendered", _no_clips, 2, (1, 0.95), steps=2000),
        Stage("tuning", _tuning_half, 30, (0.95, 0.03), steps=2000),
        Stage("all", _both_halves, 5, (0.24, 0.01), steps=2000),
    ],
    mending=[
        Stage("tuning", _tuning_half, 6, (0.15, 0.02)),
        Stage("all", _both_halves, 2, (0.05, 0.01)),
    ],
    outline=[
        Stage("outline-tuning", _tuning_half, 7, (1, 0.03), scenes=190),
        Stage("outline-all", _both_halves, 2, (0.3, 0.01), scenes=220),
    ],
    guide="tuning",  # it has not seen the checking half, so there it errs as on new footage
)
RENDERED = Plan(
    motion=[Stage("rendered", _no_clips, 32, (1, 0.03), steps=2000)],
    mending=LABELLED.mending[:1],
    outline=[Stage("outline-rendered", _no_clips, 7, (1, 0.03), scenes=190)],
    guide="rendered",
)
KEPT = 20  # rounds whose examples are learnt from; each takes 4 MB for a scene


def train(
    work: Path,
    folders: list[list[Path]],
    scale: float,
    start: Path | None = None,
    focus: Sequence[str] = (),
) -> None:
    """With weights to `start` from, only the motion's network is trained."""
    from training.learner import Learner, Mender, OutlineLearner  # the other process needs none

    plan = LABELLED if folders else RENDERED
    record = functools.partial(examples.record, focus=focus, mends=bool(start))
    if start:
        # A mend would gain nothing from the scenes that its weights have already seen.
        course = Course("examples", plan.mending, record, seed=zlib.crc32(start.read_bytes()))
        fit(Mender(start), course, work, folders, scale)
    else:
        fit(Learner(), Course("examples", plan.motion, record), work, folders, scale)
        course = Course("patches", plan.outline, patches.record, work / f"{plan.guide}.npz")
        fit(OutlineLearner(), course, work, folders, scale)


def fit(
    learner: "Learner", course: Course, work: Path, folders: list[list[Path]], scale: float
) -> None:
    """In each round one core fits the weights, while another makes the next round's examples."""
    import torch

    from training.model import export

    torch.set_num_threads(1)
    cv2.setNumThreads(1)
    work.mkdir(parents=True, exist_ok=True)
    name, stages, record, motion, seed = course
    latest = work / "latest.npz"
    if (checkpoint := work / f"{name}.pt").exists():
        learner.load(checkpoint)
    rounds = [
        (stage, paces)
        for stage in stages
        for count in [max(1, round(stage.rounds * scale))]
        for paces in np.linspace(
            *stage.paces, (count * max(2, round(stage.steps * min(scale, 1))))
        ).reshape(count, -1)
    ]
    files = [work / f"{name}-{number}.bin" for number in range(len(rounds))]

    def job_for(number: int) -> tuple:
        stage = rounds[number][0]
        count = max(2, round(stage.scenes * min(scale, 1)))
        clips = [chosen for videos in folders if (chosen := stage.clips(videos))]
        return record, files[number], motion or latest, seed + number, count, clips

    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as helper:
        for number in range(learner.rounds, len(rounds)):
            (stage, paces), began = rounds[number], time.monotonic()
            if not motion:
                export(learner.mean, latest)
            wanted = [n for n in (number, number + 1) if n < len(rounds) and not files[n].exists()]
            jobs = {n: helper.submit(*job_for(n)) for n in wanted}
            if number in jobs:
                jobs[number].result()
            loss = learner.learn([file for file in files[: number + 1] if file.exists()], paces)
            learnt = time.monotonic() - began
            export(learner.mean, work / f"{stage.name}.npz")
            learner.save(checkpoint)
            for job in jobs.values():
                job.result()
            if number + 1 >= KEPT:
                files[number + 1 - KEPT].unlink(missing_ok=True)
            seconds = f"{learnt:.0f} s of {time.monotonic() - began:.0f}"
            print(
                f"Round {number + 1} of {len(rounds)}, {stage.name}: loss {loss:.3f} in {seconds}",
                flush=True,
            )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("work", type=Path, metavar="WORK")
    parser.add_argument("data", nargs="*", type=Path, metavar="DATA")
    parser.add_argument("--scale", type=float, default=1, help="below 1 for a short trial")
    parser.add_argument("--start", type=Path, metavar="WEIGHTS", help="in place of random ones")
    parser.add_argument(
        "--focus",
        nargs="+",
        default=(),
        choices=scenes.BY_NAME,
        metavar="KIND",
        help="what most rendered scenes show: %(choices)s",
    )
    arguments = parser.parse_args()
    if arguments.start and not arguments.start.is_file():
        parser.error(f"--start: {arguments.start} is not a file")
    if arguments.start and not (arguments.data or arguments.focus):
        parser.error("--start needs DATA or --focus, or it has nothing to learn from")
    try:
        folders = [labelled.videos_in(data) for data in arguments.data]
        train(arguments.work, folders, arguments.scale, arguments.start, arguments.focus)
    except MotionsegError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
