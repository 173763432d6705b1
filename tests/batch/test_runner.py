import functools
import os
from pathlib import Path

import pytest

from motionseg.batch.runner import run_batch
from motionseg.batch.tasks import Listener, Task
from motionseg.options.batch import BatchOptions
from tests.support.servers import wait_for
from tests.support.tasks import crash, fail_and_tidy_up, stumble, succeed, work_and_tidy_up


class Heard(Listener):
    def __init__(self):
        self.reports = set()

    def progress(self, task, done, expected):
        self.reports.add((task.source.name, done, expected))


@pytest.mark.parametrize("jobs", [1, 2])
def test_neither_a_crash_nor_a_bug_stops_the_others(jobs):
    works = {"a": succeed, "b": crash, "c": stumble, "d": succeed, "e": succeed}
    tasks, heard = [Task(Path(name), work) for name, work in works.items()], Heard()
    ended = run_batch(tasks, BatchOptions(jobs=jobs, threads=4), heard)
    outcomes = {task.source.name: outcome for task, outcome in ended}
    assert outcomes["b"].error.startswith("b: the process that worked on it died (SIGKILL")
    assert outcomes["c"].error.startswith("c: unexpected KeyError: 'surprise'")
    assert "in stumble" in outcomes["c"].traceback
    for name in "ade":
        process, threads = outcomes[name].value
        assert process != os.getpid()
        assert threads == 4 // jobs
    assert ("a", 1, 2) in heard.reports


@pytest.mark.parametrize(
    ("work", "seconds"),
    [
        (work_and_tidy_up, [0.6, 1.5]),
        (work_and_tidy_up, [1.5, 0.6]),
        (fail_and_tidy_up, [2]),
        (work_and_tidy_up, [4]),  # as when a thread is still compiling a kernel
    ],
)
def test_stopped_tasks_finish_tidying_up(tmp_path, work, seconds):
    notes = [tmp_path / f"unfinished-{number}" for number in range(len(seconds))]
    tasks = [
        Task(note, functools.partial(work, note, wait))
        for note, wait in zip(notes, seconds, strict=True)
    ]
    tasks.append(Task(Path("quick"), succeed))
    ended = run_batch(tasks, BatchOptions(jobs=3, threads=3), Listener())
    assert next(ended)[0] is tasks[-1]
    wait_for(lambda: all(note.exists() for note in notes))
    ended.close()
    assert not list(tmp_path.iterdir())
