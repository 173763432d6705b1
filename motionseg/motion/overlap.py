"""Overlapping the work on consecutive frames, without changing its order."""

from __future__ import annotations

import collections
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from typing import TypeVar

from motionseg.cores import thread_pool

Item = TypeVar("Item")
Measured = TypeVar("Measured")
Solved = TypeVar("Solved")


def overlapped(
    items: Iterable[Item],
    measure: Callable[[Item], Measured],
    solve: Callable[[Measured], Solved],
    *,
    measuring_threads: int,
    depth: int,
) -> Iterator[Solved]:
    """`solve(measure(item))` for each item, with at most `depth` of them under way.

    `solve` runs in order on a thread of its own. The caller's thread reads the items, and
    measures them too if `measuring_threads` is 0.
    """
    under_way: collections.deque[Future[Solved]] = collections.deque()
    with (
        thread_pool(measuring_threads or 1, "flow") as measurers,
        thread_pool(1, "solve") as solver,
    ):
        for item in items:
            if measuring_threads:
                coming = measurers.submit(measure, item)
                under_way.append(solver.submit(lambda late: solve(late.result()), coming))
            else:
                under_way.append(solver.submit(solve, measure(item)))
            while under_way and (len(under_way) >= depth or under_way[0].done()):
                yield under_way.popleft().result()
        while under_way:
            yield under_way.popleft().result()
