"""motionseg eval: score masks against ground truth."""

from __future__ import annotations

import argparse
import dataclasses
import functools
import json
import sys
from typing import TYPE_CHECKING

from motionseg.cli.common import DONE, FAILED, shown

if TYPE_CHECKING:
    from motionseg.jobs.eval import Evaluation

_HEADINGS = ("frames", "J", "boundary F", "precision", "recall", "pixel F")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "predicted",
        metavar="PREDICTED",
        help="a result folder, a folder of numbered masks, a mask video, or a folder of these",
    )
    parser.add_argument(
        "truth",
        metavar="TRUTH",
        help="the true masks, in the same forms; clips pair by name and frames by number",
    )
    parser.add_argument(
        "--all-frames",
        action="store_true",
        help="count the first and last frames in J and boundary F, which DAVIS leaves out",
    )
    parser.add_argument("--json", action="store_true", help="print JSON in place of the table")


def run(arguments: argparse.Namespace) -> int:
    from tqdm import tqdm

    from motionseg.jobs.eval import evaluate

    evaluation = evaluate(
        arguments.predicted,
        arguments.truth,
        all_frames=arguments.all_frames,
        progress=functools.partial(tqdm, unit="clip", leave=False, disable=None),
    )
    if arguments.json:
        mean = evaluation.mean and dataclasses.asdict(evaluation.mean)
        report = {
            "all_frames": arguments.all_frames,
            "mean": mean,
            **dataclasses.asdict(evaluation),
        }
        print(json.dumps(report, indent=2))
    else:
        print(_table(evaluation))
    unpaired = {"prediction": evaluation.no_prediction, "true mask": evaluation.no_truth}
    for lacking, clips in unpaired.items():
        if clips:
            print(
                f"motionseg: not scored, for want of a {lacking}: {shown(', '.join(clips))}",
                file=sys.stderr,
            )
    for reason in evaluation.failed.values():
        print(f"motionseg: not scored: {shown(reason)}", file=sys.stderr)
    return FAILED if evaluation.failed else DONE


def _table(evaluation: Evaluation) -> str:
    rows = list(evaluation.clips.items())
    if len(rows) > 1 and evaluation.mean:
        rows.append((f"mean of {len(rows)}", evaluation.mean))
    cells: list[tuple[str, ...]] = [("clip", *_HEADINGS)]
    for name, scores in rows:
        frames, *values = dataclasses.astuple(scores)
        cells.append((shown(name), str(frames), *(f"{value:.3f}" for value in values)))
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join([name.ljust(widths[0]), *map(str.rjust, values, widths[1:])])
        for name, *values in cells
    )
