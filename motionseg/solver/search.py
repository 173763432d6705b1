"""The method 'masked': the same model with a binary mask, a noise scale, and a search for starts.

    minimise  sum(misfit(r / noise) + log(noise)) + sparsity |w| + smoothness |D w| + freedom

This is the binary problem of Eq. (7) with a robust misfit in place of the squared error. `r` is
each sample's residual from its own part, and `misfit` is the negative log density of Student's t.
`freedom` is a complexity penalty (an Occam factor) on the coefficients in use: without it, a part
would take any few samples that it can fit exactly. All terms are in nats, so the result does not
depend on the signal's scale. Both parts may also share a trend, which is fitted along with them.

Alternating minimisation stops in the nearest of many local minima. It therefore runs from many
starts at once, then from perturbed copies of the best mask, for as long as that lowers the loss.
"""

import dataclasses
import functools
import math

import numpy as np

from motionseg.options.subspaces import DecomposeOptions
from motionseg.solver.admm import MaskProblem, MaskStep, solve_mask
from motionseg.solver.fits import fit_parts, reweigh
from motionseg.solver.model import Decomposition, Model, largest
from motionseg.solver.starts import first_masks, flips

SPARSITY, SMOOTHNESS, ITERATIONS = 0.01, {1: 3.0, 2: 0.5}, 20
_RETRIES = 4  # the most rounds of perturbed copies
_OUTLIER = 3.0  # times the noise
_SETTLED = 1e-3  # nats a sample: a smaller change of the loss ends a descent
_FIRST_VARIANCE = 1e-4
_HOPE = 10.0  # rounds: a start is dropped if its pace would not take it to the lead in so many


@dataclasses.dataclass(frozen=True)
class _Descent:
    soft_mask: np.ndarray
    outliers: np.ndarray  # the samples that their own part does not explain
    terms: np.ndarray  # of the `_Functions`
    losses: list[float]
    converged: bool
    start: np.ndarray


class _Functions:
    """The background's, the foreground's and the trend's orthonormal functions, in one stack."""

    def __init__(self, model: Model) -> None:
        self._parts = model.background, model.foreground
        spans = [*(part.span for part in self._parts), model.trend]
        counts = np.array([span.shape[1] for span in spans])
        self.rows = np.ascontiguousarray(np.hstack(spans).T)
        self.group = np.repeat(np.arange(3), counts)
        self.uses = np.array([self.group != 1, self.group != 0])
        # Each part has the signal's power, which keeps it from swinging far where it is hidden.
        self.prior = model.known.size / counts[self.group]

    @functools.cached_property
    def _of_both(self) -> np.ndarray:
        return np.hstack([self.rows * used[:, None] for used in self.uses])

    def values(self, terms: np.ndarray) -> np.ndarray:
        """Both parts, as (S, 2, N), for (S, K) terms. Only the terms that are kept count."""
        for number, part in enumerate(self._parts):
            if part.keep is not None:
                kept = self.coefficients(terms, number)
                terms[:, self.group == number] = kept @ part.basis.T @ part.span
        return (terms @ self._of_both).reshape(len(terms), 2, -1)

    def coefficients(self, terms: np.ndarray, number: int) -> np.ndarray:
        part = self._parts[number]
        every = terms[..., self.group == number] @ part.from_span
        return np.where(largest(every, part.keep), every, 0)


def search(model: Model, options: DecomposeOptions) -> Decomposition:
    peak = np.abs(model.samples).max() or 1.0  # first, so that squares cannot overflow
    scale = peak * (np.sqrt(np.mean((model.samples[model.known] / peak) ** 2)) or 1.0)
    unit, functions = dataclasses.replace(model, samples=model.samples / scale), _Functions(model)
    best = _descend(unit, functions, first_masks(unit, options.seed), options, np.inf)
    for _ in range(_RETRIES):
        mask = best.soft_mask > 0.5
        changed = np.vstack([~mask, mask ^ best.outliers, flips(mask.reshape(model.shape))])
        rival = _descend(unit, functions, changed, options, best.losses[-1])
        if rival.losses[-1] > best.losses[-1] - 1:  # a gain under one nat is not significant
            break
        best = rival
    terms = scale * best.terms
    coefficients = functions.coefficients(terms, 0), functions.coefficients(terms, 1)
    trend = model.trend @ terms[functions.group == 2]
    if (trace := list[MaskStep]() if options.trace else None) is not None:
        once_more = dataclasses.replace(options, iterations=len(best.losses))
        _descend(unit, functions, best.start[None], once_more, np.inf, trace)
    losses = [loss + model.known.sum().item() * math.log(scale) for loss in best.losses]
    return model.result(best.soft_mask, coefficients, losses, best.converged, trace, trend)


def _descend(
    model: Model,
    functions: _Functions,
    masks: np.ndarray,
    options: DecomposeOptions,
    lead: float,
    trace: list[MaskStep] | None = None,
) -> _Descent:
    """Alternate fits and mask steps from an (S, N) stack of masks; return the lowest end."""
    axes, count = len(model.shape), model.known.sum()
    sparsity = SPARSITY if options.sparsity is None else options.sparsity
    smoothness = SMOOTHNESS[axes] if options.smoothness is None else options.smoothness
    iterations = options.iterations or ITERATIONS
    trust = np.full((len(masks), 2, model.known.size), model.known, float)
    variance, history = np.full(len(masks), _FIRST_VARIANCE), np.full((len(masks), 1), np.inf)
    best: _Descent | None = None
    starts = masks
    for iteration in range(1, iterations + 1):
        model_of = model.samples, functions.rows, functions.uses, functions.prior
        terms, freedom = fit_parts(*model_of, masks, trust, variance)
        errors = model.samples - functions.values(terms)
        before, (variance, misfit) = variance, reweigh(errors, model.known, masks, trust)
        freedom += len(functions.rows) / 2 * np.log(before / variance)  # at the new noise

        cost = misfit[:, 1] - misfit[:, 0] + sparsity
        # A constant curvature speeds up the ADMM, and does not change which samples end above 0.5.
        costs = cost.reshape(-1, *model.shape) - 0.5
        problem = MaskProblem.build(costs, [0, *[smoothness] * axes], curvature=1.0)
        soft = solve_mask(problem, None, 100, 1e-2, options.penalty, trace).mask.reshape(cost.shape)
        masks = soft > 0.5
        shaped = masks.reshape(-1, *model.shape)
        loss = (misfit[:, 0] + cost * masks).sum(axis=1) + count / 2 * np.log(variance) + freedom
        for axis in range(1, axes + 1):
            loss += smoothness * np.diff(shaped, axis=axis).reshape(len(masks), -1).sum(axis=1)

        pace, lead = history[:, -1] - loss, min(lead, loss.min())
        settled = pace < _SETTLED * count  # so the losses of a start that goes on only fall
        history, i = np.column_stack([history, loss]), loss.argmin()
        if best is None or loss[i] < best.losses[-1]:
            own_error = np.where(masks[i], errors[i, 1], errors[i, 0]) * model.known
            outliers = own_error**2 > _OUTLIER**2 * variance[i]
            losses, converged = history[i, 1:].tolist(), bool(settled[i]) or iteration < iterations
            last = fit_parts(*model_of, masks[[i]], trust[[i]], variance[[i]])[0][0]  # to its mask
            best = _Descent(soft[i], outliers, last, losses, converged, starts[i])
        ended = settled | (loss - _HOPE * pace > lead)
        # The worse half of the starts is dropped every few rounds: few of them would catch up.
        going = ~ended & (loss <= (np.median(loss) if iteration % 3 == 0 else np.inf))
        if not going.any():
            break
        masks, trust, variance, history = (one[going] for one in (masks, trust, variance, history))
        starts = starts[going]
    assert best is not None
    return best
