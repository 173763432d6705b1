"""Which things the segmenter outlines for a stretch of frames, given the objects that move in it.

Each moving object, the largest first, is shown to the segmenter in a few frames. The outline that
agrees best with the motion is followed both ways in time. Where it goes on agreeing, it takes the
place of the objects that it explains. Everything here is on the segmenter's grid, and
counts only the frames that it sees.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

import cv2
import numpy as np

SIDE = 768  # pixels of the segmenter's square input; its own 1024 would be far slower
GRID = SIDE // 4  # cells along each side of its masks

_TRIALS = 12  # frames in which an object is shown to the segmenter
_SMALLEST = 24  # cells; the segmenter draws smaller objects no better than motion does
_START_OVERLAP = 0.35  # the least overlap of outline and object in the frame to start from
_CERTAINTY_WEIGHT = 2.0  # the weight of the segmenter's own certainty beside that overlap
_AGREEMENT = 0.3  # the least overlap of outline and object over the other frames
_EXPLAINED = 0.3  # the share of an object that an outline must cover to replace it
_PATIENCE = 3  # frames that an outline is followed without any motion in it


class Proposal(NamedTuple):
    """An outline in one frame."""

    logits: np.ndarray
    certainty: float  # the segmenter's own, from 0 to 1; low for water, smoke and odd pieces


class Outliner(Protocol):
    """What is needed of the segmenter. `sam.Sam` describes the two calls."""

    def proposals(self, frame: int, *, box: Sequence[float]) -> list[Proposal]: ...

    def follow(
        self, start: int, mask: np.ndarray, frames: Iterable[int]
    ) -> Iterator[np.ndarray]: ...


class Thing(NamedTuple):
    """What the segmenter has followed."""

    id: int
    logits: dict[int, np.ndarray]  # by frame


def explain(sam: Outliner, labels: np.ndarray, confirmed: Collection[int]) -> list[Thing]:
    """The things for (T, h, w) object IDs."""
    left, things = labels.copy(), list[Thing]()
    ids, areas = np.unique(labels[labels > 0], return_counts=True)
    for number in ids[np.argsort(-areas, kind="stable")].tolist():
        if number in confirmed and (logits := _followed(sam, left == number, left > 0)):
            things.append(Thing(number, logits))
            for frame, there in logits.items():
                left[frame][np.isin(left[frame], explained_by(there > 0, left[frame], number))] = 0
    return things


def _followed(sam: Outliner, own: np.ndarray, moving: np.ndarray) -> dict[int, np.ndarray] | None:
    """An outline for the (T, h, w) blobs `own` in each frame, if it goes on agreeing with them."""
    start = _best_start(sam, own)
    if start is None:
        return None
    logits = follow_both_ways(sam, *start, moving)
    seen = [t for t, blob in enumerate(own) if blob.any() and t != start[0]]
    overlaps = [_overlap(logits[t] > 0, own[t]) if t in logits else 0 for t in seen]
    agreement = np.average(overlaps, weights=own[seen].sum(axis=(1, 2)))
    return logits if agreement >= _AGREEMENT else None


def explained_by(
    outline: np.ndarray, labels: np.ndarray, own: int = 0, share: float = _EXPLAINED
) -> list[int]:
    """The objects that an outline replaces. Its `own` may be far larger, as with a shadow."""
    ids, shared = np.unique(labels[outline & (labels > 0)], return_counts=True)
    areas = np.array([np.sum(labels == number) for number in ids])
    areas = np.where(ids == own, np.minimum(areas, outline.sum()), areas)
    return ids[shared >= share * areas].tolist()


def follow_both_ways(
    sam: Outliner, start: int, logits: np.ndarray, moving: np.ndarray
) -> dict[int, np.ndarray]:
    """The outline in each frame, from the first to the last in which something moves in it."""
    mask, found = cv2.resize(logits, (SIDE, SIDE)) > 0, {start: logits}
    for frames in (range(start + 1, len(moving)), range(start - 1, -1, -1)):
        unproven = {}
        for frame, outline in zip(frames, sam.follow(start, mask, frames), strict=True):
            unproven[frame] = outline
            if moving[frame][outline > 0].any():
                found |= unproven
                unproven = {}
            elif len(unproven) > _PATIENCE:
                break
    return found


def _best_start(sam: Outliner, own: np.ndarray) -> tuple[int, np.ndarray] | None:
    areas = own.sum(axis=(1, 2))
    large = np.flatnonzero(areas >= max(_SMALLEST, np.sum(areas**2) / (2 * areas.sum() + 1)))
    if len(large) < 2:
        return None
    frames = np.unique(large[np.linspace(0, len(large) - 1, _TRIALS).round().astype(int)])
    trials = [(t, one) for t in frames.tolist() for one in sam.proposals(t, box=_box(own[t]))]
    merits = [_merit(one, own[t]) for t, one in trials]
    frame, best = trials[int(np.argmax(merits))]
    return (frame, best.logits) if max(merits) else None


def _merit(proposal: Proposal, blob: np.ndarray) -> float:
    overlap = _overlap(proposal.logits > 0, blob)
    return overlap + _CERTAINTY_WEIGHT * proposal.certainty if overlap >= _START_OVERLAP else 0.0


def _box(mask: np.ndarray) -> list[float]:
    left, top, width, height = cv2.boundingRect(mask.view(np.uint8))
    return [edge / len(mask) for edge in (left, top, left + width, top + height)]


def _overlap(first: np.ndarray, second: np.ndarray) -> float:
    return float((first & second).sum() / max(1, (first | second).sum()))
