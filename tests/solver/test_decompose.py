import numpy as np
import pytest

from motionseg.errors import InputError, OptionError
from motionseg.options.subspaces import STARTS, DecomposeOptions
from motionseg.solver import bases
from motionseg.solver.decompose import decompose
from motionseg.solver.model import Model, Subspace
from motionseg.solver.relaxed import first_mask
from scripts.paper.samples import mixture

WAVES = bases.sinusoid_basis(256, 10), bases.hadamard_basis(256, 10)
BLOCK = bases.dct_basis((32, 32), 10), bases.hadamard_basis((32, 32), 4)


def block():
    """A bright cross on a ramp, from 0 to 255."""
    mask = np.zeros((32, 32), bool)
    mask[4:28, 14:17] = mask[10:13, 5:27] = True
    ramp = (BLOCK[0][:, :3] @ [2500, 400, -300]).reshape(32, 32)
    return np.where(mask, 230, ramp), mask, ramp


def test_a_clean_mixture_gives_back_both_parts_even_where_hidden():
    sample = mixture(1)
    result = decompose(sample.values, *WAVES)
    assert np.array_equal(result.mask, sample.mask)
    assert result.converged
    np.testing.assert_allclose(result.background, sample.background, atol=1e-3)
    np.testing.assert_allclose(result.foreground, sample.foreground, atol=1e-3)


def test_a_block_is_split():
    x, mask, ramp = block()
    result = decompose(x, *BLOCK)
    assert np.array_equal(result.mask, mask)
    np.testing.assert_allclose(result.background, ramp, atol=0.01)


def test_any_matrix_of_the_same_span_will_do():
    sample, random = mixture(2), np.random.default_rng(0)
    skewed = [1e4 * basis @ (np.eye(10) + random.normal(0, 0.2, (10, 10))) for basis in WAVES]
    assert np.mean(decompose(sample.values, *skewed).mask == sample.mask) > 0.99


@pytest.mark.parametrize("method", ["masked", "paper"])
def test_only_the_largest_coefficients_are_kept(method):
    x, _, _ = block()
    options = DecomposeOptions(method=method, background_keep=3, foreground_keep=1)
    result = decompose(x, *BLOCK, options)
    assert np.flatnonzero(result.background_coefficients).tolist() == [0, 1, 2]
    assert np.flatnonzero(result.foreground_coefficients).tolist() == [0]


def test_the_papers_loss_is_its_objective_and_falls():
    x, mask, _ = block()
    result = decompose(x, *BLOCK, DecomposeOptions(method="paper"))
    w = result.soft_mask.astype(float)
    misfit = np.sum((x - (1 - w) * result.background - w * result.foreground) ** 2) / 2
    steps = np.abs(np.diff(w, axis=0)).sum() + np.abs(np.diff(w, axis=1)).sum()
    assert result.losses[-1] == pytest.approx(misfit + 10 * w.sum() + 0.2 * steps)
    assert np.all(np.diff(result.losses) <= 1e-4 * result.losses[0])
    assert np.array_equal(result.mask, mask)


@pytest.mark.parametrize(("binarise", "is_binary"), [("end", False), ("step", True)])
def test_binarising(binarise, is_binary):
    options = DecomposeOptions(method="paper", binarise=binarise, iterations=3)
    result = decompose(10 * mixture(0).values, *WAVES, options)
    assert np.isin(result.soft_mask, (0, 1)).all() == is_binary
    assert len(result.losses) == 3


def test_the_five_starts():
    x, mask, _ = block()
    model = Model(x.shape, x.ravel(), np.ones(x.size, bool), *(Subspace(b, None) for b in BLOCK))
    first = {start: first_mask(model, start, seed=0) for start in STARTS}
    assert set(first["zeros"]) == {0}
    assert set(first["half"]) == {0.5}
    # A variance of 0.1 puts 5.7% beyond each end, where it is clipped.
    assert [np.mean(first["gaussian"] == end) for end in (0, 1)] == pytest.approx(
        [0.057] * 2, abs=0.02
    )
    assert first["uniform"].var() == pytest.approx(1 / 12, abs=0.01)
    assert np.mean(first["error"] == mask.ravel()) > 0.98


@pytest.mark.parametrize("method", ["masked", "paper"])
def test_gaps_are_left_out(method):
    x, mask, ramp = block()
    x[20:26, 2:10] = np.nan
    result = decompose(x, *BLOCK, DecomposeOptions(method=method, iterations=50))
    assert np.array_equal(result.mask, mask)
    np.testing.assert_allclose(result.background[20:26, 2:10], ramp[20:26, 2:10], atol=2)


@pytest.mark.parametrize(
    ("x", "basis", "message"),
    [
        (np.zeros(255), WAVES[0], r"shape \(255, terms\)"),
        (np.zeros((4, 8, 8)), WAVES[0], "1D or 2D"),
        (np.full(256, np.nan), WAVES[0], "no samples"),
        (np.full(256, np.inf), WAVES[0], "infinite"),
        (np.zeros(256, complex), WAVES[0], "real numbers"),
        (["a"] * 256, WAVES[0], "real numbers"),
        (np.zeros(256), WAVES[0] * np.nan, "NaN"),
    ],
)
def test_bad_arrays_are_named(x, basis, message):
    with pytest.raises(InputError, match=message):
        decompose(x, basis, WAVES[1])


def test_a_start_needs_the_papers_method():
    with pytest.raises(OptionError, match="start: needs the method 'paper'"):
        DecomposeOptions(start="half")


@pytest.mark.parametrize("noise", [0, 0.05])
def test_the_search_converges_and_its_loss_only_falls(noise):
    for seed in range(10):
        result = decompose(mixture(seed, noise).values, *WAVES)
        assert result.converged
        assert (np.diff(result.losses) < 0).all()
