"""`motionseg eval`."""

from __future__ import annotations

import dataclasses
import functools
import json
from typing import TYPE_CHECKING

from motionseg.cli.arguments import Settings, argument
from motionseg.cli.terminal import DONE, FAILED, log, shown
from motionseg.options.base import Rule, switch

if TYPE_CHECKING:
    from motionseg.jobs.eval import Evaluation

_HEADINGS = ("frames", "J", "boundary F", "precision", "recall", "pixel F")
_PREDICTED = "a result folder, a folder of numbered masks, a mask video, or a folder of these"
_TRUTH = "the true masks, in the same forms; clips pair by name and frames by number"
ARGUMENTS = {
    "predicted": argument("PREDICTED", _PREDICTED, repeated=False),
    "truth": argument("TRUTH", _TRUTH, repeated=False),
    "all_frames": Rule(
        False, switch, "count the first and last frames in J and boundary F, which DAVIS leaves out"
    ),
    "json": Rule(False, switch, "print JSON in place of the table"),
}


def run(settings: Settings) -> int:
    from tqdm import tqdm

    from motionseg.jobs.eval import evaluate

    bar = functools.partial(tqdm, unit="clip", leave=False, disable=None)
    extent = {"all_frames": settings.get("all_frames", False)}
    evaluation = evaluate(settings["predicted"], settings["truth"], progress=bar, **extent)
    if settings.get("json"):
        mean = evaluation.mean and dataclasses.asdict(evaluation.mean)
        print(json.dumps(extent | {"mean": mean} | dataclasses.asdict(evaluation), indent=2))
    else:
        print(_table(evaluation))
    if evaluation.no_truth:
        log.info("not scored, for want of a true mask: %s", ", ".join(evaluation.no_truth))
    if evaluation.no_prediction:
        log.error("counted as 0, for want of a prediction: %s", ", ".join(evaluation.no_prediction))
    for reason in evaluation.failed.values():
        log.error("counted as 0: %s", reason)
    return FAILED if evaluation.failed or evaluation.no_prediction else DONE


def _table(evaluation: Evaluation) -> str:
    rows = list(evaluation.clips.items())
    count = len(rows) + len(evaluation.failed) + len(evaluation.no_prediction)
    if count > 1 and evaluation.mean:
        rows.append((f"mean of {count}", evaluation.mean))
    cells: list[tuple[str, ...]] = [("clip", *_HEADINGS)]
    for name, scores in rows:
        frames, *values = dataclasses.astuple(scores)
        cells.append((shown(name), str(frames), *(f"{value:.3f}" for value in values)))
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join([name.ljust(widths[0]), *map(str.rjust, values, widths[1:])])
        for name, *values in cells
    )
