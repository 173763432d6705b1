"""The compiled fits of `search.py`, which states the loss.

`functions` is (K, N): orthonormal rows for the background, the foreground, and what they share.
`uses` is (2, K), and 1 where a part uses a function. Each coefficient has a Gaussian prior.
"""

import numpy as np

from motionseg.solver.compiled import kernel, subroutine

TAILS = 3.0  # Student's degrees of freedom
QUIETEST = 1e-3  # the least noise, as a share of the signal's root mean square


@subroutine
def _whiten(matrix: np.ndarray, vector: np.ndarray) -> float:
    """Cholesky's `L` in the matrix's lower half, and `L \\ vector`, in place. Returns log det L."""
    total = 0.0
    for i in range(len(vector)):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = rest / matrix[j, j] if j < i else np.sqrt(max(rest, 1e-300))
        for k in range(i):
            vector[i] -= matrix[i, k] * vector[k]
        vector[i] /= matrix[i, i]
        total += np.log(matrix[i, i])
    return total


@subroutine
def _dot(first: np.ndarray, second: np.ndarray) -> float:
    total = 0.0
    for n in range(first.size):
        total += first[n] * second[n]
    return total


@kernel
def fit_parts(
    samples: np.ndarray,
    functions: np.ndarray,
    uses: np.ndarray,
    prior: np.ndarray,
    masks: np.ndarray,
    trust: np.ndarray,
    variance: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """For each of (S, N) masks, the likeliest coefficients and their Occam factor.

    `prior` is each coefficient's variance, and `trust` (S, 2, N) weighs a sample in either part.
    """
    count, size = functions.shape
    terms, freedom = np.empty((len(masks), count)), np.empty(len(masks))
    gram, weighted = np.empty((count, count)), np.empty((2, size))
    for s in range(len(masks)):
        moments = terms[s]
        for i in range(count):
            for n in range(size):
                weighted[0, n] = functions[i, n] * trust[s, 0, n] * (not masks[s, n])
                weighted[1, n] = functions[i, n] * trust[s, 1, n] * masks[s, n]
            moments[i] = 0
            for j in range(i + 1):
                gram[i, j] = 0
            for part in range(2):
                if uses[part, i]:
                    moments[i] += _dot(weighted[part], samples)
                    for j in range(i + 1):
                        if uses[part, j]:
                            gram[i, j] += _dot(weighted[part], functions[j])
            gram[i, i] += variance[s] / prior[i]
        freedom[s] = _whiten(gram, moments)
        for i in range(count - 1, -1, -1):
            freedom[s] += np.log(prior[i] / variance[s]) / 2
            moments[i] /= gram[i, i]
            for j in range(i):
                moments[j] -= gram[i, j] * moments[i]
    return terms, freedom


@kernel
def reweigh(
    errors: np.ndarray, known: np.ndarray, masks: np.ndarray, trust: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The noise's variance for each mask, and the misfit of (S, 2, N) errors under Student's t.

    `trust` becomes the weights under which least squares lowers that misfit.
    """
    variance, misfit = np.empty(len(masks)), np.empty(errors.shape)
    for s in range(len(masks)):
        total = count = 0.0
        for n in range(known.size):
            part = int(masks[s, n])
            total, count = total + trust[s, part, n] * errors[s, part, n] ** 2, count + known[n]
        variance[s] = max(total / count, QUIETEST**2)
        for part in range(2):
            for n in range(known.size):
                stretch = 1 + known[n] * errors[s, part, n] ** 2 / (TAILS * variance[s])
                trust[s, part, n] = known[n] * (1 + 1 / TAILS) / stretch
                misfit[s, part, n] = (TAILS + 1) / 2 * np.log(stretch)
    return variance, misfit


@kernel
def surprises(
    samples: np.ndarray, rows: np.ndarray, patches: np.ndarray, noise: float
) -> np.ndarray:
    """The negative log likelihood of each patch, with the coefficients integrated out.

    `rows` is (N, K), scaled so that the coefficients have unit variance. -1 pads a patch.
    """
    count, size = patches.shape
    result, covariance, values = np.empty(count), np.empty((size, size)), np.empty(size)
    for p in range(count):
        for i in range(size):
            here = patches[p, i]
            values[i] = samples[here] if here >= 0 else 0
            for j in range(i + 1):
                there = patches[p, j]
                covariance[i, j] = _dot(rows[here], rows[there]) if min(here, there) >= 0 else 0
            covariance[i, i] += noise**2
        result[p] = _whiten(covariance, values)
        result[p] += _dot(values, values) / 2
    return result
