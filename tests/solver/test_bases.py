import numpy as np
import pytest
import scipy.fft
import scipy.linalg

from motionseg.errors import InputError, OptionError
from motionseg.solver import bases

FAMILIES = [bases.dct_basis, bases.hadamard_basis, bases.sinusoid_basis, bases.polynomial_basis]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("shape", "terms"), [(256, 10), (50, 50), ((64, 64), 40), ((3, 21), 30)])
def test_columns_are_orthonormal(family, shape, terms):
    basis = family(shape, terms)
    assert basis.shape == (np.prod(shape), terms)
    np.testing.assert_allclose(basis.T @ basis, np.eye(terms), atol=1e-10)


def test_dct_terms_are_scipys_in_zigzag_order():
    block = np.random.default_rng(0).normal(size=(8, 12))
    zigzag = [0, 0, 1, 2, 1, 0, 0], [0, 1, 0, 0, 1, 2, 3]
    expected = scipy.fft.dctn(block, norm="ortho")[zigzag]
    np.testing.assert_allclose(block.ravel() @ bases.dct_basis((8, 12), 7), expected)


def test_walsh_functions_are_hadamard_rows_by_sequency():
    rows = sorted(scipy.linalg.hadamard(64), key=lambda row: np.count_nonzero(np.diff(row)))
    np.testing.assert_allclose(8 * bases.hadamard_basis(64, 64).T, rows, atol=1e-10)


def test_sinusoids_are_pairs_of_one_to_five_cycles():
    angle = 2 * np.pi * np.arange(256) / 256
    expected = [wave(cycles * angle) for cycles in range(1, 6) for wave in (np.sin, np.cos)]
    np.testing.assert_allclose(128**0.5 * bases.sinusoid_basis(256, 10).T, expected, atol=1e-10)


def test_polynomials_hold_a_cubic_only_from_four_terms():
    cubic = np.polyval([1, -2, 3, 1], np.linspace(-3, 3, 40))
    three, four = (np.linalg.lstsq(bases.polynomial_basis(40, n), cubic)[1][0] for n in (3, 4))
    assert three > 100
    assert four < 1e-18


def test_a_learned_basis_spans_the_examples_subspace():
    truth = bases.dct_basis((6, 8), 5)
    examples = (np.random.default_rng(0).normal(size=(40, 5)) @ truth.T).reshape(40, 6, 8)
    assert scipy.linalg.subspace_angles(bases.learn_basis(examples, 5), truth).max() < 1e-6


@pytest.mark.parametrize(("shape", "terms"), [(8, 9), (8, 0), (8, 2.5), (0, 1), ((2, 2, 2), 1)])
def test_impossible_sizes_are_refused(shape, terms):
    with pytest.raises(OptionError):
        bases.dct_basis(shape, terms)


def test_examples_must_be_finite():
    with pytest.raises(InputError, match="finite"):
        bases.learn_basis([[1, np.nan]], 1)
