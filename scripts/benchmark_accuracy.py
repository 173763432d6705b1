"""Score presets, methods and peers on folders of labelled clips.

Usage: python scripts/benchmark_accuracy.py DATA... [--run NAME...] [--without PART...]
           [--half tuning|checking] [--weights FILE] [--cache FOLDER] [--clips] [--flicker]
Each DATA folder holds videos/CLIP.mp4 and masks/CLIP/00000.png and so on; a DATA file is a video in
which nothing should be marked. A NAME is a preset, a method, a peer, a peer at a preset's working
size, as in mog2@fast, or a refined preset, as in best+refine. In order of name, the first, third
and so on clips of a folder are its tuning half, and the others its checking half.
"""

import argparse
import dataclasses
import hashlib
import itertools
import multiprocessing
import os
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from flicker import Flicker
from motionseg import segment_video
from motionseg.evaluate.metrics import Scorer, Scores, mean_scores
from motionseg.motion import idle, outline
from motionseg.motion.evidence import network
from motionseg.motion.geometry import flow, frame_pairs
from motionseg.motion.model import confirmation, object_motion
from motionseg.motion.presets import PRESETS
from motionseg.results.masks import open_masks
from peers import PEERS, peer_masks

HALVES = {"tuning": np.s_[::2], "checking": np.s_[1::2]}
METHODS = "paper", "least-squares"
PLANS_WITHOUT = {
    "hindsight": {"both_ways": False, "lookahead": 0, "window": 1},
    "tensor": {"window": 1},
    "reversal": {"reverses": False},
    "admm": {"iterations": 0},
    "outline": {"sharpens": False},
}
STEPS_WITHOUT = {
    "object-motion": (object_motion, "_evaluate", lambda *_: None),
    "outline-admm": (outline, "ITERATIONS", 0),
    "idle-test": (idle.IdleTest, "stirred", lambda test, *_: test._all),
    "confirmation": (confirmation.Confirmation, "judge", lambda *_: None),
}


def masks(name: str, video: Path) -> Iterator[np.ndarray]:
    peer, _, preset = name.partition("@")
    if peer in PEERS:
        cv2.setNumThreads(1)
        return peer_masks(peer, str(video), PRESETS[preset].pixels if preset else None)
    preset, _, extra = name.partition("+")
    options = {"method" if name in METHODS else "preset": preset, "refine": extra == "refine"}
    return (result.mask for result in segment_video(video, threads=1, **options))


def cache_flows(folder: Path) -> None:
    """Keep each flow field under a hash of its two pictures and of the code that measures it."""
    code = Path(flow.__file__).read_bytes()
    folder.mkdir(parents=True, exist_ok=True)

    def cached(grey: np.ndarray, other: np.ndarray, *settings: object) -> np.ndarray:
        key = code + repr((grey.shape, settings)).encode() + grey.tobytes() + other.tobytes()
        path = folder / f"{hashlib.sha1(key).hexdigest()}.npy"
        if not path.exists():
            unfinished = folder / f"{os.getpid()}.npy"
            np.save(unfinished, flow.dense_flow(grey, other, *settings))
            unfinished.replace(path)
        return np.load(path)

    frame_pairs.dense_flow = cached


def prepare(name: str, part: str | None, weights: Path | None, cache: Path | None) -> None:
    """Leave a part out, swap the weights and cache the flows, for the rest of this process."""
    if weights:
        network.WEIGHTS = weights
        outline.WEIGHTS = weights.with_name(f"outline-{weights.name}")
    if cache:
        cache_flows(cache)
    if part in STEPS_WITHOUT:
        setattr(*STEPS_WITHOUT[part])
    elif part:
        PRESETS[name] = dataclasses.replace(PRESETS[name], **PLANS_WITHOUT[part])


def score(name: str, video: Path, with_flicker: bool) -> tuple[Scores, float | None]:
    truth, scorer = open_masks(video.parents[1] / "masks" / video.stem), Scorer()
    found, flicker = enumerate(masks(name, video)), Flicker(video) if with_flicker else None
    for number, levels in zip(truth.numbers, truth.levels(), strict=True):
        mask = next(mask for index, mask in found if index == number)
        scorer.add(mask, levels)
        if flicker:
            flicker.add(number, mask, levels)
    return scorer.scores(), flicker.share() if flicker else None


def marked_area(name: str, video: Path) -> str:
    shares = [np.count_nonzero(mask) / mask.size for mask in masks(name, video)]
    return f"{np.mean(shares):.1%} of {video.name} is marked, and {max(shares):.1%} at most"


def row(title: str, scores: Scores) -> str:
    return f"| {title} |" + "".join(f" {x:.3f} |" for x in dataclasses.astuple(scores)[1:])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", nargs="+", type=Path, metavar="DATA")
    parser.add_argument("--run", nargs="+", default=[*PRESETS, *METHODS, "mog2", "knn"])
    parser.add_argument(
        "--without", nargs="+", choices=[*STEPS_WITHOUT, *PLANS_WITHOUT], default=[None]
    )
    parser.add_argument("--clips", action="store_true", help="add a row for each clip")
    parser.add_argument("--flicker", action="store_true", help="needs every frame labelled")
    parser.add_argument("--half", choices=HALVES, help="score only this half of each folder")
    parser.add_argument("--weights", type=Path, help="`best` also needs outline-NAME beside it")
    parser.add_argument("--cache", type=Path, help="keep flows here: 1 MB a frame for `default`")
    arguments = parser.parse_args()
    if arguments.without[0] and not PRESETS.keys() >= set(arguments.run):
        parser.error("--without needs --run with presets only")
    for data in arguments.data:
        if data.is_dir():
            print(f"\n| {data.name} | J | Boundary F | Precision | Recall | Pixel F |")
        for name, part in itertools.product(arguments.run, arguments.without):
            title = f"{name} without {part}" if part else name
            settings = name, part, arguments.weights, arguments.cache
            with multiprocessing.get_context("spawn").Pool(None, prepare, settings) as pool:
                if data.is_file():
                    print(f"{title}: {pool.apply(marked_area, (name, data))}", flush=True)
                    continue
                videos = sorted((data / "videos").iterdir())[HALVES.get(arguments.half, np.s_[:])]
                work = [(name, video, arguments.flicker) for video in videos]
                scores, flickers = zip(*pool.starmap(score, work, chunksize=1), strict=True)
            print(row(title, mean_scores(scores)), flush=True)
            if arguments.flicker:
                print(f"| {title}, flicker | {np.mean(flickers):.3f} |")
            if not arguments.half and len(scores) > 1:
                print(row(f"{title}, checking half", mean_scores(scores[HALVES["checking"]])))
            if arguments.clips:
                for video, own in zip(videos, scores, strict=True):
                    print(row(f"{title}: {video.stem}", own), flush=True)


if __name__ == "__main__":
    main()
