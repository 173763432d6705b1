"""The compiled mask step against two independent solvers: a graph cut, and the paper's own."""

import maxflow
import numpy as np
import pytest
from scipy import ndimage, sparse
from scipy.sparse.linalg import factorized

from motionseg.errors import InputError
from motionseg.solver import kernels
from motionseg.solver.admm import MaskProblem, solve_mask

SHAPES = [(200,), (24, 31), (5, 14, 17), (9, 1), (4, 1, 1)]


def blobs(shape, rng):
    field = ndimage.gaussian_filter(rng.normal(size=shape), 2)
    return field / np.abs(field).max() * 3 + rng.normal(size=shape)


def edges(shape, links=None):
    """The two ends of every forward difference, as flat indices, an axis at a time."""
    index = np.arange(np.prod(shape)).reshape(shape)
    ends = [(np.delete(index, -1, axis), np.delete(index, 0, axis)) for axis in range(len(shape))]
    if links is not None:
        ends[0] = index[:-1], index[1:, :1, :1] + links
    return [np.concatenate([pair[end].ravel() for pair in ends]) for end in range(2)]


def difference_matrix(shape, links=None):
    tails, heads = edges(shape, links)
    identity = sparse.eye_array(np.prod(shape), format="csr")
    return identity[heads] - identity[tails]


def on_edges(by_axis):
    return np.concatenate(
        [np.delete(field, -1, axis).ravel() for axis, field in enumerate(by_axis)]
    )


def graph_cut(cost, smoothness, links=None):
    graph = maxflow.GraphFloat()
    nodes = graph.add_grid_nodes(cost.shape)
    for tail, head, weight in zip(*edges(cost.shape, links), on_edges(smoothness), strict=True):
        graph.add_edge(tail, head, weight, weight)
    graph.add_grid_tedges(nodes, np.maximum(cost, 0), np.maximum(-cost, 0))
    graph.maxflow()
    return graph.get_grid_segments(nodes)


def algorithm_1(contrast, residual, area_price, outline_price, iterations):
    """Lines 4 to 8 of the paper's Algorithm 1, with the parts fixed and both rhos at 1."""
    d = difference_matrix(contrast.shape)
    c, h = contrast.ravel(), residual.ravel()
    solve = factorized((sparse.diags_array(c**2 + 1) + d.T @ d).tocsc())
    y, u1, z, u2 = np.zeros(c.size), np.zeros(c.size), np.zeros(d.shape[0]), np.zeros(d.shape[0])

    def soft(x, threshold):
        return np.sign(x) * np.maximum(np.abs(x) - threshold, 0)

    def loss(w):
        w = w.ravel().astype(float)
        fit = np.sum((h - c * w) ** 2) / 2
        return fit + area_price * w.sum() + outline_price * np.abs(d @ w).sum()

    for _ in range(iterations):
        w = np.clip(solve(c * h + y + d.T @ z - u1 - d.T @ u2), 0, 1)
        y, z = soft(w + u1, area_price), soft(d @ w + u2, outline_price)
        u1, u2 = u1 + w - y, u2 + d @ w - z
    return w, loss


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("curvature", [0.0, 1.0])
def test_every_level_of_the_mask_is_an_exact_graph_cut(shape, seed, curvature):
    """The minimiser is above t just where the cut of `c + q t` is, so this checks its values too.

    The tolerance only says when the solver stops; the comparison is exact. At 1e-3 one of these
    masks is wrong. From 3e-5 down, float32 rounding alone keeps some 3D duals changing for ever.
    """
    rng = np.random.default_rng(seed)
    cost, smoothness = blobs(shape, rng), [rng.uniform(0, 0.8, shape) for _ in shape]
    problem = MaskProblem.build(cost - curvature / 2, smoothness, curvature)
    solution = solve_mask(problem, max_iterations=50_000, tolerance=3e-4)
    assert solution.converged
    for level in np.arange(1, 10) / 10:
        exact = graph_cut(cost + curvature * (level - 0.5), smoothness)
        np.testing.assert_array_equal(solution.mask > level, exact)


@pytest.mark.parametrize("seed", range(3))
def test_links_bend_the_differences_in_time(seed):
    rng, shape = np.random.default_rng(seed), (4, 10, 12)
    cost, smoothness = blobs(shape, rng), [rng.uniform(0, 0.8, shape) for _ in shape]
    links = rng.integers(0, 120, (3, 10, 12))
    problem = MaskProblem.build(cost, smoothness, links=links)
    mask = solve_mask(problem, max_iterations=50_000, tolerance=1e-5).mask > 0.5
    np.testing.assert_array_equal(mask, graph_cut(cost, smoothness, links))
    assert (mask != graph_cut(cost, smoothness)).any()


@pytest.mark.parametrize("shape", SHAPES[:3])
@pytest.mark.parametrize("iterations", [10, 500])
def test_the_objective_is_no_higher_than_the_papers_algorithm(shape, iterations):
    rng = np.random.default_rng(5)
    contrast = rng.normal(0, 3, shape)
    residual = contrast * (blobs(shape, rng) > 0) + rng.normal(0, 0.5, shape)
    reference, loss = algorithm_1(contrast, residual, 0.3, 0.5, iterations)
    problem = MaskProblem.build(0.3 - contrast * residual, 0.5, contrast**2)
    mask = solve_mask(problem, max_iterations=2000, tolerance=1e-5).mask
    assert loss(mask) <= loss(reference) * (1 + 1e-6)


@pytest.mark.parametrize("shape", [(1, 1, 40), (1, 9, 11), (4, 9, 11)])
def test_the_kernels_difference_and_its_adjoint_agree(shape):
    """One iteration, too small to clip, applies D to the mask and D' to the duals."""
    rng = np.random.default_rng(2)
    links = rng.integers(0, shape[1] * shape[2], (shape[0] - 1, *shape[1:]))
    problem = MaskProblem.build(np.zeros(shape), 1.0, links=links)
    w = rng.uniform(0.4, 0.6, shape).astype(np.float32)
    p = rng.uniform(-0.5, 0.5, (3, *shape)).astype(np.float32) * problem.weights

    def iterate(penalty, dual):
        mask, step = w.copy(), np.full(shape, 0.01, np.float32)
        fixed = problem.cost, problem.curvature, problem.weights, problem.links, step
        unrest = np.ones((shape[0], shape[1] + 2), np.float32)
        kernels.iterate(*fixed, np.float32(penalty), np.float32(0), 1, mask, dual, unrest)
        return (w - mask) / 0.01, dual

    d_w, adjoint_p = iterate(1, np.zeros_like(p))[1], iterate(0, p.copy())[0]
    np.testing.assert_allclose(
        on_edges(d_w), difference_matrix(shape, links) @ w.ravel(), atol=1e-6
    )
    assert np.vdot(d_w, p) == pytest.approx(np.vdot(w, adjoint_p), abs=1e-3)


def test_it_says_when_it_has_not_converged_and_resumes_from_there():
    problem = MaskProblem.build(blobs((40, 40), np.random.default_rng(0)), 1.0, 1.0)
    early, cold = solve_mask(problem, max_iterations=20), solve_mask(problem, max_iterations=9999)
    resumed = solve_mask(problem, early, max_iterations=9999)
    assert (early.converged, cold.converged, resumed.converged) == (False, True, True)
    assert resumed.iterations < cold.iterations


def test_the_trace_has_the_objective_and_falling_residuals():
    rng, trace = np.random.default_rng(0), []
    cost, links = rng.normal(size=(3, 9, 11)), rng.integers(0, 99, (2, 9, 11))
    solution = solve_mask(MaskProblem.build(cost, 0.3, 0.5, links), trace=trace)
    ((objective, primal, dual),), w = trace, solution.mask
    steps = (
        np.diff(w, axis=1),
        np.diff(w, axis=2),
        *(w[t + 1].ravel()[links[t]] - w[t] for t in (0, 1)),
    )
    value = np.sum(w**2 / 4 + cost * w) + 0.3 * sum(np.abs(step).sum() for step in steps)
    assert (len(objective), objective[-1]) == (solution.iterations, pytest.approx(value, rel=1e-5))
    assert max(primal[-1] / primal[0], dual[-1] / dual[0]) < 0.01


@pytest.mark.parametrize(
    "arguments",
    [
        ([np.nan], 1),
        ([1.0, 2.0], -1),
        ([], 1),
        (np.ones((2, 2, 2, 2)), 1),
        (np.ones((2, 2, 2)), 1, 0, np.full((1, 2, 2), 4)),
    ],
)
def test_what_would_crash_the_kernels_is_refused(arguments):
    with pytest.raises(InputError):
        MaskProblem.build(*arguments)
