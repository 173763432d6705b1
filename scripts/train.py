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
    scenes: int = 140  # in a round


class Course(NamedTuple):
    """The training of one network."""

    name: str  # of its files of examples, and of its checkpoint
    stages: list[Stage]
    record: Callable[..., None]  # writes a round's examples
    motion: Path | None = None  # the weights that segment them, if not the learner's own latest
    seed: int = 0  # of its first round's scenes


STAGES = [
    Stage("rendered", lambda _: [], 4, (1, 0.8)),
    Stage("tuning", lambda videos: videos[::2], 28, (0.9, 0.03)),
    Stage("all", lambda videos: videos + videos[1::2], 5, (0.24, 0.01)),  # the new half catches up
]
# Without labelled folders the first stage is the last, so its rate must fall all the way.
RENDERED = [STAGES[0]._replace(rounds=32, paces=(1, 0.03))]
MENDING = [
    STAGES[1]._replace(rounds=6, paces=(0.15, 0.02)),
    STAGES[2]._replace(rounds=2, paces=(0.05, 0.01)),
]
OUTLINE = [
    Stage("outline-tuning", STAGES[1].clips, 7, (1, 0.03), 190),
    Stage("outline-all", STAGES[2].clips, 2, (0.3, 0.01), 220),
]
STEPS = 1000  # in a round
KEPT = 15  # rounds whose examples are learnt from; each takes 6 MB for a scene


def train(
    work: Path,
    folders: list[list[Path]],
    scale: float,
    start: Path | None = None,
    focus: Sequence[str] = (),
) -> None:
    """With weights to `start` from, only the motion's network is trained."""
    from training.learner import Learner, Mender, OutlineLearner  # the other process needs none

    first, mending = (STAGES, MENDING) if folders else (RENDERED, MENDING[:1])
    stages = mending if start else first
    record = functools.partial(examples.record, focus=focus, mends=bool(start))
    # A mend would gain nothing from the scenes that its weights have already seen.
    learner, seed = (Mender(start), zlib.crc32(start.read_bytes())) if start else (Learner(), 0)
    fit(learner, Course("examples", stages, record, seed=seed), work, folders, scale)
    if not start:
        # Under weights that have not seen the checking half, that shows the errors of new footage.
        motion = work / ("tuning.npz" if folders else "rendered.npz")
        stages = OUTLINE if folders else [s._replace(name="outline-rendered") for s in OUTLINE[:1]]
        course = Course("patches", stages, patches.record, motion)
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
            *stage.paces, (count * max(2, round(STEPS * min(scale, 1))))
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
