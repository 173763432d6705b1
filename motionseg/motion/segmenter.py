"""The segmenter: frames are pushed in, results come out when they are ready."""

import collections
import contextlib
import dataclasses
import math
import weakref
from collections.abc import Generator, Iterable, Iterator
from typing import Any, NamedTuple, Unpack

import cv2
import numpy as np

from motionseg.errors import OptionError
from motionseg.motion.evidence.network import Network
from motionseg.motion.frames import Clock, Frame, FrameResult, Size, as_frames, checked_picture
from motionseg.motion.full_size import full_size_result
from motionseg.motion.geometry.flicker import Deflicker
from motionseg.motion.geometry.frame_pairs import Pair, View, measure_pair, view_of
from motionseg.motion.geometry.grids import box_round, halved
from motionseg.motion.geometry.regions import Regions, Watched
from motionseg.motion.idle import IdleTest
from motionseg.motion.objects.finder import ObjectFinder
from motionseg.motion.presets import plan_for
from motionseg.motion.scene import Decision, FlowOnlyScene, MaskedScene, Scene
from motionseg.options.base import with_keywords
from motionseg.options.keywords import MotionKeywords
from motionseg.options.motion import MotionOptions
from motionseg.threads import available_cores, flow_threads, overlapped

_SLACK = 400_000  # working pixels under way, to even out frames that are slow to decode or solve


class _Task(NamedTuple):
    previous: View | None  # the one that it continues
    view: View
    stirred: np.ndarray  # coarse bool: where it may hold new motion


class Segmenter:
    """Finds moving objects in a stream of frames.

    `include_mask` and `ignore_mask` are 2D arrays with the frame's proportions, true where to look
    and where never to. They add to the polygons in `options`.

    Example:
        >>> segmenter = Segmenter()
        >>> frames = np.zeros((9, 90, 160, 3), np.uint8)
        >>> results = [result for frame in frames for result in segmenter.push(frame)]
        >>> len(results + segmenter.flush())
        9
    """

    def __init__(
        self,
        options: MotionOptions | None = None,
        *,
        include_mask: np.ndarray | None = None,
        ignore_mask: np.ndarray | None = None,
        **keywords: Unpack[MotionKeywords],
    ) -> None:
        # glibc keeps twice its largest freed block, and would hand each frame's scratch arrays
        # back. Faulting them in again takes a fifth of the time; an untouched block costs nothing.
        np.empty(31 * 2**20, np.uint8)
        self._options = with_keywords(options or MotionOptions(), keywords)
        self._plan = plan_for(self._options)
        polygons = self._options.include, self._options.ignore
        self.regions = Regions(*polygons, include_mask, ignore_mask)
        self._watched: tuple[Regions, Size, Watched] | None = None
        self._deflicker, self._network, self._finder = Deflicker(), Network(), ObjectFinder()
        self.skips_idle = self._options.method == "masked"
        self.reversed_masks: Iterator[np.ndarray] = iter(())  # if any, one for each frame to come
        self._idle_test: IdleTest | None = None
        self._clock = Clock()
        self._scene: Scene | None = None
        self._previous: View | None = None
        self._count = 0
        # The frames under way. They outlast a stream that is closed early.
        self._unsolved: collections.deque[_Task] = collections.deque()
        self._pictures: collections.deque[np.ndarray] = collections.deque()
        self._decided: collections.deque[Decision] = collections.deque()
        self._stream: weakref.ref[Generator[None, None, None]] | None = None

    @property
    def options(self) -> MotionOptions:
        """The options in force."""
        return self._options

    @property
    def delay(self) -> int:
        """The most frames that are pushed after a frame before its result is returned."""
        return self._plan.delay

    def working_size(self, size: Size) -> Size:
        """The width and height that frames are shrunk to. A decoder may deliver them so.

        With an included region it is larger, since only that region's box is then worked on.
        """
        return self.watched_in(size).crop.whole

    def adjust(self, options: MotionOptions) -> None:
        """Take the sensitivity, smallest area and polygons of `options`, from the next frame on.

        If the box round the included region changes, a new scene begins.
        """
        polygons: dict[str, Any] = {"include": options.include, "ignore": options.ignore}
        self.regions = dataclasses.replace(self.regions, **polygons)
        self._options = dataclasses.replace(
            self._options, sensitivity=options.sensitivity, min_area=options.min_area, **polygons
        )

    def push(
        self,
        picture: np.ndarray,
        time: float | None = None,
        *,
        gap: int = 1,
        restart: bool = False,
        size: Size | None = None,
        damaged: bool = False,
    ) -> list[FrameResult]:
        """Take the next uint8 frame, RGB or grey. Returns the results that are ready, in order.

        `time` is in seconds, and is handed back with the result. `gap` counts the frame periods
        since the last push: 3 after two dropped frames. `restart` forgets the scene, as a change of
        size does too. `size` is the true width and height, if `picture` is already shrunk. In a
        frame that is `damaged` by decoding errors, a new object must plainly move to count.

        Example:
            >>> segmenter = Segmenter(MotionOptions(preset="fast"))
            >>> (result,) = segmenter.push(np.zeros((90, 160), np.uint8), 0.0)
            >>> result.mask.shape
            (90, 160)
        """
        self._catch_up()
        frame = Frame(picture, time, gap, restart, size, damaged=damaged)
        self._advance(self._measure(self._look(frame)))
        return list(self._results())

    def flush(self) -> list[FrameResult]:
        """End the scene, and return the results that were still held back."""
        self._catch_up()
        self._previous = None
        self._end_scene()
        return list(self._results())

    def stream(
        self, frames: Iterable[Frame | np.ndarray], *, threads: int | None = None
    ) -> Iterator[FrameResult]:
        """Push every frame and flush, with reading, flow and solving on separate threads.

        It reads ahead. If it is left early, the results of the frames that it has read come first
        from the next `push`, `flush` or `stream`, so none is lost.

        Example:
            >>> frames = np.zeros((3, 90, 160), np.uint8)
            >>> [result.index for result in Segmenter().stream(frames)]
            [0, 1, 2]
        """
        series, steps = as_frames(frames), None
        while not (steps and self._stream):  # a `push` or a `flush` inside the loop stops the steps
            self._catch_up()
            steps = self._steps(series, threads or available_cores())
            self._stream = weakref.ref(steps)
            with contextlib.closing(steps):
                yield from self._results()
                for _ in steps:
                    yield from self._results()  # made here; the solver's thread is the busiest

    def _steps(self, frames: Iterable[Frame], threads: int) -> Generator[None, None, None]:
        views = map(self._look, frames)
        if threads == 1:
            yield from map(self._advance, map(self._measure, views))
        else:
            yield from overlapped(
                views,
                self._measure,
                self._advance,
                measuring_threads=flow_threads(threads),
                depth=self.depth(threads) - self.delay,
            )
        self._previous = None
        self._end_scene()
        yield

    def depth(self, threads: int) -> int:
        """The most frames that `stream` has read ahead of its results, with so many `threads`."""
        if threads == 1:
            return self.delay + 1
        return self.delay + max(2, min(7, _SLACK // self._plan.pixels)) + flow_threads(threads)

    def _look(self, frame: Frame) -> _Task:
        """Put the frame on the working grid."""
        picture = given = checked_picture(frame.picture)
        if frame.gap < 1:
            raise OptionError(f"gap: {frame.gap!r} is not a count of 1 or more")
        width, height = frame.size or picture.shape[1::-1]
        size = width, height
        watched, previous = self.watched_in(size), self._previous
        while len(picture) > 3 * watched.crop.whole[1] and math.gcd(2, *picture.shape[:2]) == 2:
            picture = halved(picture)  # far quicker than other ratios
        if picture.shape[1::-1] != watched.crop.whole:
            picture = cv2.resize(picture, watched.crop.whole, interpolation=cv2.INTER_AREA)
        picture = watched.crop.cut(picture)
        is_alike = previous and previous.size == size and previous.watched.crop == watched.crop
        if frame.restart or not is_alike:
            previous = None
        rgb = picture if picture.ndim == 3 else cv2.merge([picture] * 3)
        rgb = self._deflicker.steady(rgb, restart=previous is None)
        frame = dataclasses.replace(frame, picture=rgb, size=size)
        view = view_of(frame, self._count, self._options, watched)
        stirred = self._stirred(rgb, view, previous)
        if (other := next(self.reversed_masks, None)) is not None:
            view = dataclasses.replace(view, reversed_mask=other)
            stirred = stirred | (halved(other) > 0.5)
        self._pictures.append(given.copy())  # the caller may fill its array again
        self._previous, self._count = view, self._count + 1
        self._unsolved.append(task := _Task(previous, view, stirred))
        return task

    def _stirred(self, rgb: np.ndarray, view: View, previous: View | None) -> np.ndarray:
        if not self.skips_idle:
            return np.ones(view.detail.shape, bool)
        if not (previous and self._idle_test and self._idle_test.watched is view.watched):
            self._idle_test = IdleTest(view.watched, self._options.sensitivity)
        return self._idle_test.stirred(rgb, self._clock.advance(view.time, view.gap))

    def watched_in(self, size: Size) -> Watched:
        """The pixels that are looked at in frames of this size."""
        regions = self.regions
        if self._watched is None or self._watched[:2] != (regions, size):
            self._watched = regions, size, regions.rasterise(size, self._plan.pixels)
        return self._watched[2]

    def _measure(self, task: _Task) -> tuple[_Task, Pair | None]:
        previous, view, box = task.previous, task.view, box_round(task.stirred)
        return task, measure_pair(previous, view, self._plan, box) if previous and box else None

    def _advance(self, measured: tuple[_Task, Pair | None]) -> None:
        task, pair = measured
        view = self._unsolved.popleft().view
        if isinstance(self._scene, MaskedScene) and task.previous and not task.stirred.all():
            # The idle test cannot tell what is marked, as it runs ahead of the solver.
            unsettled, box = self._scene.loop.trail.unsettled(), box_round(task.stirred)
            if np.count_nonzero(unsettled) > (np.count_nonzero(unsettled[box]) if box else 0):
                _, pair = self._measure(task._replace(stirred=task.stirred | unsettled))
            elif not box:
                self._decided += self._scene.rest(view)
                return
        if pair is None or self._scene is None:
            self._end_scene()
            if self._options.method == "masked":
                self._scene = MaskedScene(view, self._plan, self._network)
            else:
                self._scene = FlowOnlyScene(self._plan)
        self._decided += self._scene.add(view, pair)

    def _end_scene(self) -> None:
        scene, self._scene = self._scene, None
        self._decided += scene.finish() if scene else []

    def _catch_up(self) -> None:
        """Stop a stream that was left unfinished, and solve the frames that it had read."""
        if self._stream and (steps := self._stream()):
            steps.close()
        self._stream = None
        while self._unsolved:
            self._advance(self._measure(self._unsolved[0]))

    def _results(self) -> Iterator[FrameResult]:
        while self._decided:
            yield full_size_result(self._decided.popleft(), self._finder, self._pictures.popleft())

    def remembered(self) -> np.ndarray | None:
        """The background behind the latest frame, as `Background.remembered` gives it."""
        scene = self._scene
        return scene.loop.background.remembered() if isinstance(scene, MaskedScene) else None
