"""The method 'paper': Algorithm 1 of Minaee & Wang, on the shared mask solver.

    minimise  |x - (1 - w) P1 a1 - w P2 a2|^2 / 2 + sparsity |w| + smoothness |D w|

over `0 <= w <= 1`, which is Eq. (11). It alternates between `a1` (line 2 of the algorithm), `a2`
(line 3) and `w`. With `C = P2 a2 - P1 a1` and `h = x - P1 a1`, the mask step has the curvature
`C^2` and the cost `sparsity - C h`. The paper takes one ADMM step on `w` in each round (Eq. (14),
lines 4 to 8); here the ADMM runs until it converges or reaches its limit.
"""

import numpy as np

from motionseg.options.subspaces import DecomposeOptions
from motionseg.solver.admm import MaskProblem, MaskSolution, MaskStep, solve_mask
from motionseg.solver.model import Decomposition, Model

# Sparsity, smoothness and iterations, as published for signals and for 0-255 image blocks.
SETTINGS = {1: (0.3, 10.0, 20), 2: (10.0, 0.2, 10)}
LARGE_ERROR = 1.5  # times the root mean square; the paper says only "large"
_TOLERANCE = 1e-6  # on the loss's relative change: line 9


def first_mask(model: Model, start: str, seed: int) -> np.ndarray:
    size, random = model.samples.size, np.random.default_rng(seed)
    if start == "gaussian":
        return random.normal(0.5, 0.1**0.5, size).clip(0, 1)
    if start == "uniform":
        return random.uniform(0, 1, size)
    if start == "error":
        fitted = model.background.basis @ model.background.fit(model.samples, model.known)
        error = np.abs(model.samples - fitted) * model.known
        return (error > LARGE_ERROR * np.sqrt(np.mean(error[model.known] ** 2))).astype(float)
    return np.full(size, {"zeros": 0.0, "half": 0.5}[start])


def solve_relaxed(model: Model, options: DecomposeOptions) -> Decomposition:
    sparsity, smoothness, iterations = SETTINGS[len(model.shape)]
    sparsity = sparsity if options.sparsity is None else options.sparsity
    smoothness = smoothness if options.smoothness is None else options.smoothness
    x, known, back, front = model.samples, model.known, model.background, model.foreground
    mask = first_mask(model, options.start or "error", options.seed)
    solution: MaskSolution | None = None
    foreground = np.zeros_like(x)
    losses: list[float] = []
    converged, trace = False, list[MaskStep]() if options.trace else None
    while not converged and len(losses) < (options.iterations or iterations):
        shown = back.basis.T * (known * (1 - mask))
        back_terms = back.solve(shown @ shown.T, shown @ (x - mask * foreground))
        background = back.basis @ back_terms
        shown = front.basis.T * (known * mask)
        front_terms = front.solve(shown @ shown.T, shown @ (x - (1 - mask) * background))
        foreground = front.basis @ front_terms

        contrast, excess = known * (foreground - background), known * (x - background)
        unit = max(np.max(contrast**2), smoothness, sparsity) or 1.0  # keeps float32 in range
        problem = MaskProblem.build(
            ((sparsity - contrast * excess) / unit).reshape(model.shape),
            smoothness / unit,
            (contrast**2 / unit).reshape(model.shape),
        )
        start = solution or mask.reshape(model.shape)
        solution = solve_mask(problem, start, penalty=options.penalty, trace=trace)
        if trace:  # as Eq. (11) counts it
            trace[-1].objective[:] = trace[-1].objective * unit + excess @ excess / 2
        mask = solution.mask.ravel().astype(float)
        if options.binarise == "step":
            mask = np.rint(mask)

        shaped = mask.reshape(model.shape)
        steps = sum(np.abs(np.diff(shaped, axis=axis)).sum() for axis in range(shaped.ndim))
        misfit = np.sum((excess - mask * contrast) ** 2) / 2
        losses.append(float(misfit + sparsity * mask.sum() + smoothness * steps))
        converged = len(losses) > 1 and abs(losses[-1] - losses[-2]) <= _TOLERANCE * losses[-2]
    return model.result(mask, (back_terms, front_terms), losses, converged, trace)
