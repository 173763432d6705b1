import multiprocessing
import subprocess
import sys

import numpy as np
import psutil
import pytest

from motionseg.errors import InputError, OptionError
from motionseg.options.subspaces import SignalOptions
from motionseg.signals import separate
from motionseg.signals.separate import separate_signal, suggestion
from scripts.paper.samples import mixture
from tests.support.servers import wait_for


@pytest.mark.parametrize("noise", [0, 0.05])
def test_mask_accuracy_over_a_hundred_mixtures(noise):
    mixtures = [mixture(seed, noise) for seed in range(500, 600)]
    assert np.mean([separate_signal(m.values).mask == m.mask for m in mixtures]) >= 0.98


@pytest.mark.parametrize("scale", [1e-200, 1e-6, -3, 1e200])
def test_scale_changes_nothing(scale):
    signal = mixture(3, 0.05).values
    plain, scaled = separate_signal(signal), separate_signal(scale * signal)
    assert np.array_equal(plain.mask, scaled.mask)
    np.testing.assert_allclose(scaled.background / scale, plain.background, atol=1e-4)


def test_long_signals_go_in_blocks_and_a_short_one_lacks_its_end():
    mixtures = [mixture(seed) for seed in range(3)]
    signal, mask = (
        np.concatenate([getattr(m, f) for m in mixtures])[:700] for f in ("values", "mask")
    )
    result = separate_signal(signal)
    assert np.mean(result.mask == mask) > 0.99
    np.testing.assert_allclose(
        np.where(mask, result.foreground, result.background), signal, atol=0.01
    )


def test_a_hidden_part_does_not_swing_far_in_a_short_noisy_block():
    for seed in range(8):
        result = separate_signal(mixture(seed, 0.05).values[:90])
        assert np.abs(result.background).max() < 5  # its root mean square is about 1


def test_gaps_are_bridged_but_an_empty_block_stays_empty():
    sample = mixture(1)
    signal = np.concatenate([sample.values, np.full(256, np.nan)])
    signal[5:256:9] = np.nan
    result = separate_signal(signal)
    np.testing.assert_allclose(result.background[:256], sample.background, atol=0.01)
    assert np.isnan(result.background[256:]).all()
    assert not result.mask[256:].any()


@pytest.mark.parametrize(("part", "expected"), [("background", False), ("foreground", True)])
def test_one_part_alone_is_not_split(part, expected):
    signal = getattr(mixture(4), part) + np.random.default_rng(0).normal(0, 0.05, 256)
    assert set(separate_signal(signal).mask) == {expected}


def test_other_blocks_and_bases():
    time = np.linspace(-1, 1, 100)
    mask = (np.arange(100) // 15) % 2 == 1
    signal = np.where(mask, 3 * np.sin(np.pi * np.arange(100) / 25), 5 + time**2)
    options = SignalOptions(
        block=100, background_basis="polynomial", background_terms=3, foreground_basis="sinusoid"
    )
    assert np.array_equal(separate_signal(signal, options).mask, mask)


@pytest.mark.parametrize("signal", [[0.0] * 300, [2.5], [1, 2]])
def test_degenerate_signals_are_still_explained(signal):
    result = separate_signal(signal)
    np.testing.assert_allclose(
        np.where(result.mask, result.foreground, result.background), signal, atol=1e-3
    )


def test_bad_input():
    for samples in ([], np.zeros((4, 4))):
        with pytest.raises(InputError):
            separate_signal(samples)
    with pytest.raises(OptionError, match="too few for 20"):
        SignalOptions(block=16)


@pytest.mark.parametrize(
    "trend", [1e4, np.linspace(-3, 20, 256), 100 + 5 * np.exp(-np.arange(256) / 400)]
)
def test_an_offset_or_a_slow_trend_needs_no_flag(trend):
    mixtures = [mixture(seed, 0.02) for seed in range(500, 520)]
    results = [separate_signal(m.values + trend) for m in mixtures]
    assert np.mean([r.mask == m.mask for r, m in zip(results, mixtures, strict=True)]) > 0.98
    assert np.median(np.abs(results[0].background - mixtures[0].background - trend)) < 0.05
    assert min(result.explained for result in results) > 0.99


def test_a_trend_does_not_hide_a_poor_fit():
    noise = np.random.default_rng(0).normal(size=512)
    assert separate_signal(noise + np.arange(512)).explained < 0.5


@pytest.mark.parametrize("is_batch_worker", [False, True])
def test_the_count_of_processes_changes_nothing(monkeypatch, is_batch_worker):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", is_batch_worker)
    monkeypatch.setattr(separate, "_BLOCKS_A_PROCESS", 2)
    signal = np.concatenate([mixture(seed, 0.1).values for seed in range(20)])
    one, three = (separate_signal(signal, threads=threads) for threads in (1, 3))
    assert np.array_equal(one.foreground, three.foreground)


def test_a_script_with_no_main_guard_gets_helpers_that_end_when_it_is_killed(tmp_path):
    (script := tmp_path / "long.py").write_text(
        "import numpy, motionseg\n"
        "print('once', flush=True)\n"
        "motionseg.separate_signal(numpy.random.default_rng(0).normal(size=2**21), threads=2)\n"
    )

    def busy_helpers():
        assert parent.poll() is None, "it ended before it could be killed"
        # Unlike `children`, this passes over a process that ends while it is being read.
        infos = [one.info for one in psutil.process_iter(["ppid", "cpu_times"])]
        return sum(info["cpu_times"].user > 3 for info in infos if info["ppid"] == parent.pid)

    with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE, text=True) as parent:
        try:
            wait_for(lambda: busy_helpers() == 2, 200)
        finally:
            parent.kill()
        # The output ends only when every process that shares it has ended.
        assert parent.communicate(timeout=60)[0] == "once\n"


def test_a_trend_that_is_not_there_costs_no_accuracy_under_noise():
    mixtures = [mixture(seed, 0.15) for seed in range(100)]
    assert np.mean([separate_signal(one.values).mask == one.mask for one in mixtures]) > 0.968


def test_the_papers_method_is_not_excused_by_the_bases():
    assert "--method masked" in suggestion(mixture(0).values, SignalOptions(method="paper"))
