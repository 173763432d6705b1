"""Pairing stored masks with their ground truth, clip by clip and frame by frame."""

import collections
import dataclasses
from collections.abc import Callable, Iterable
from pathlib import Path

from motionseg.errors import InputError
from motionseg.evaluate import cdnet
from motionseg.evaluate.metrics import Scorer, Scores, mean_scores
from motionseg.media.numbered import numbered_pictures
from motionseg.results import file_names
from motionseg.results.masks import open_masks
from motionseg.results.run_file import find_run

_MASK_VIDEOS = {".mkv", ".avi", ".mov"}  # the containers that hold FFV1


@dataclasses.dataclass(frozen=True)
class Evaluation:
    """The scores of each clip by name, and the clips that have none."""

    clips: dict[str, Scores]
    failed: dict[str, str]  # the reason for each
    no_prediction: tuple[str, ...]
    no_truth: tuple[str, ...]
    categories: dict[str, str]  # of CDnet's sequences, by name

    @property
    def mean(self) -> Scores | None:
        """A clip that failed or has no prediction counts as 0. CDnet's is over its categories."""
        groups, zero = collections.defaultdict(list), Scores(0, 0.0, 0.0, 0.0, 0.0, 0.0)
        for name in (*self.clips, *self.failed, *self.no_prediction):
            groups[self.categories.get(name)].append(self.clips.get(name, zero))
        return mean_scores(map(mean_scores, groups.values())) if groups else None


def evaluate(
    predicted: str | Path,
    truth: str | Path,
    *,
    all_frames: bool = False,
    progress: Callable[[list[str]], Iterable[str]] = iter,
) -> Evaluation:
    """Score one clip's masks, or a folder of clips that pair by name.

    `all_frames` is as for `Scorer`. `progress` wraps the loop over the clips' names, as tqdm does.
    """
    ours, theirs = _clips(Path(predicted)), _clips(Path(truth))
    ours = {_by_sequence(name, clip, theirs): clip for name, clip in ours.items()}
    if len(ours) == len(theirs) == 1 and (_is_clip(Path(predicted)) or _is_clip(Path(truth))):
        # One clip on each side pairs whatever their names.
        theirs = dict(zip(ours, theirs.values(), strict=True))
    paired = [name for name in theirs if name in ours]
    if not paired:
        raise InputError(
            f"no clip in {predicted} (such as {next(iter(ours))!r}) has the name of "
            f"one in {truth} (such as {next(iter(theirs))!r})"
        )
    if _is_clip(Path(predicted)):  # only that one was asked for
        theirs = {name: theirs[name] for name in paired}
    scores, failed = {}, {}
    for name in progress(paired):
        try:
            scores[name] = _score_clip(ours[name], theirs[name], all_frames)
        except InputError as error:
            if len(theirs) == 1:
                raise
            failed[name] = str(error)
    return Evaluation(
        scores,
        failed,
        no_prediction=tuple(name for name in theirs if name not in ours),
        no_truth=tuple(name for name in ours if name not in theirs),
        categories={
            name: sequence.parent.name for name in theirs if (sequence := _sequence(theirs[name]))
        },
    )


def _score_clip(predicted: Path, truth: Path, all_frames: bool) -> Scores:
    masks, labels = open_masks(predicted), open_masks(truth)
    starts = [(run and run.options.get("start")) or 0 for run in map(find_run, (predicted, truth))]
    if starts[0] != starts[1]:
        raise InputError(f"{predicted}: its --start shifts its frame numbers from the truth's")
    numbers, wanted = masks.numbers, labels.numbers
    if folder := _sequence(truth):
        sequence = cdnet.Sequence(folder)
        wanted = [number for number in wanted if sequence.first <= number <= sequence.last]
        if numbers[0] == 0:  # CDnet counts from 1
            numbers = [number + 1 for number in numbers]
    if missing := sorted(set(wanted).difference(numbers)):
        raise InputError(
            f"{predicted}: no mask for {len(missing)} of the {len(wanted)} labelled frames, the "
            f"first being {missing[0]}; masks and truth pair by number"
        )
    scorer, numbered = Scorer(all_frames=all_frames), zip(numbers, masks, strict=False)
    for number, levels in zip(labels.numbers, labels.levels(), strict=False):
        if not wanted or not wanted[0] <= number <= wanted[-1]:
            continue
        mask = next(mask for own, mask in numbered if own == number)
        levels = sequence.truth(levels) if folder else levels
        try:
            scorer.add(mask, levels)
        except InputError as error:
            raise InputError(f"{predicted}: frame {number}: {error}") from None
    try:
        return scorer.scores()
    except InputError as error:
        raise InputError(f"{truth}: {error}") from None


def _sequence(truth: Path) -> Path | None:
    truth = truth.resolve()
    return truth.parent if truth.name == cdnet.TRUTH and cdnet.is_sequence(truth.parent) else None


def _by_sequence(name: str, clip: Path, theirs: dict[str, Path]) -> str:
    """A result of a CDnet sequence's folder `input` goes by that sequence's name."""
    source = Path(run.source.get("path", "") if (run := find_run(clip)) else "")
    is_input = source.name == cdnet.INPUT and name not in theirs
    return source.parent.name if is_input and source.parent.name in theirs else name


def _clips(path: Path) -> dict[str, Path]:
    """The clip that `path` is, or those that it holds, by name."""
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    if cdnet.is_sequence(path):
        path /= cdnet.TRUTH
    if _is_clip(path):
        place = path.resolve()
        if place.name in (file_names.MASKS, file_names.MASK_VIDEO) or _sequence(place):
            place = place.parent
        return {place.stem if place.is_file() else place.name: path}
    if (path / file_names.MASKS).is_dir():  # a data set, with its videos beside its masks
        return _clips(path / file_names.MASKS)
    clips: dict[str, Path] = {}
    for entry in sorted(path.iterdir()):
        if entry.name.startswith("."):
            continue
        if entry.is_file() and entry.suffix.lower() in _MASK_VIDEOS:
            clips.setdefault(entry.stem, entry)
        elif cdnet.is_sequence(entry):
            clips[entry.name] = entry / cdnet.TRUTH
        elif entry.is_dir() and _is_clip(entry):
            clips[entry.name] = entry
        elif (entry / file_names.MASKS).is_dir():
            clips[entry.name] = entry / file_names.MASKS
        elif entry.is_dir():  # one of CDnet's categories
            for inner in sorted(filter(Path.is_dir, entry.iterdir())):
                if cdnet.is_sequence(inner):
                    clips[inner.name] = inner / cdnet.TRUTH
                elif find_run(inner) or any(inner.glob("bin*")):
                    clips[inner.name] = inner
    if not clips:
        raise InputError(f"{path}: holds neither numbered masks nor folders of them")
    return clips


def _is_clip(path: Path) -> bool:
    has_run = (path / file_names.RUN).is_file()
    return path.is_file() or cdnet.is_sequence(path) or has_run or bool(numbered_pictures(path))
