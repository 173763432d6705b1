"""Batches on a real Dask scheduler with two workers, all on loopback."""

import contextlib
import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import distributed
import numpy as np
import psutil

from motionseg.batch.runner import run_batch
from motionseg.batch.tasks import Listener, Task
from motionseg.jobs.segment_video import video_masks
from motionseg.options.batch import BatchOptions
from motionseg.options.motion import MotionOptions
from tests.support.clips import scene, write_video
from tests.support.processes import started
from tests.support.results import read_masks
from tests.support.servers import wait_for
from tests.support.tasks import crash, succeed

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 60}


def writer_of(workers, out):
    """A worker that is in the middle of a result."""
    for worker in workers:
        for file in psutil.Process(worker.pid).open_files():
            if file.path.startswith(str(out)) and file.path.endswith("frames.jsonl"):
                return worker
    return None


def test_a_batch_survives_the_loss_of_a_worker(cli, tmp_path):
    first = write_video(tmp_path / "0.mp4", scene(100)[0])
    for number in range(1, 4):
        shutil.copy(first, tmp_path / f"{number}.mp4")
    (tmp_path / "bad.mp4").touch()
    masks = video_masks(first, MotionOptions(preset="fast"))
    with contextlib.ExitStack() as stack:
        cluster = stack.enter_context(distributed.LocalCluster(n_workers=0, **LOOPBACK))
        flags = ["--no-nanny", "--no-dashboard", "--nthreads", 1, "--host", "127.0.0.1"]
        flags += ["--dashboard-address", "127.0.0.1:0", "--local-directory", tmp_path / ".dask"]
        command = ("distributed.cli.dask_worker", cluster.scheduler_address, *flags)
        elsewhere = {"cwd": tmp_path.parent, "stderr": subprocess.DEVNULL}
        workers = [stack.enter_context(started(*command, **elsewhere)) for _ in range(2)]
        wait_for(lambda: len(cluster.scheduler.workers) == 2)
        killer = stack.enter_context(ThreadPoolExecutor()).submit(
            lambda: wait_for(lambda: writer_of(workers, tmp_path / "out")).kill()
        )
        done = cli("video", "*.mp4", "--preset", "fast", "--scheduler", cluster.scheduler_address)
        killer.result()
        assert sorted(worker.poll() is None for worker in workers) == [False, True]
    assert done.code == 1
    assert "5 inputs: 4 done, 0 done before, 1 failed" in done.out
    for number in "0123":
        assert json.loads((tmp_path / "out" / number / "run.json").read_text())["complete"]
        assert np.array_equal(read_masks(tmp_path / "out" / number / "masks"), masks)


def test_a_task_that_kills_its_workers_fails_alone():
    """It kills two. A third is there, as Dask does not replace one that dies while it starts."""
    tasks = [Task(Path(name), crash if name == "b" else succeed) for name in "bacdefghi"]
    settings = {"scheduler_kwargs": {"allowed_failures": 0}, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=3, **settings, **LOOPBACK) as cluster:
        outcomes = run_batch(tasks, BatchOptions(scheduler=cluster.scheduler_address), Listener())
        errors = [outcome.error for _, outcome in outcomes]
    assert sorted(errors, key=bool) == [None] * 8 + ["b: every worker that took it died"]


def test_a_worker_with_another_version_is_refused(cli, clip):
    with distributed.LocalCluster(n_workers=1, **LOOPBACK) as cluster:
        with distributed.Client(cluster, set_as_default=False) as client:
            client.run(exec, "import motionseg; motionseg.__version__ = '0.0.9'")
        done = cli("video", clip, "--scheduler", cluster.scheduler_address)
    assert (done.code, "has motionseg 0.0.9, but this machine has" in done.err) == (1, True)
    assert not Path("out").exists()


def test_without_dask_the_line_that_installs_it_is_given(cli, clip, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    done = cli("video", clip, "--scheduler", "tcp://127.0.0.1:1")
    assert done.code == 2
    assert "pip install 'motionseg[dask]'" in done.err
