"""The fits of `search.py`, which states the loss. Each works on a stack of S masks at once.

`functions` is (K, N): orthonormal rows for the background, the foreground, and what they share.
`uses` is (2, K), and 1 where a part uses a function. Each coefficient has a Gaussian prior.
"""

import numpy as np

TAILS = 3.0  # Student's degrees of freedom
QUIETEST = 1e-3  # the least noise, as a share of the signal's root mean square


def fit_parts(
    samples: np.ndarray, functions: np.ndarray, uses: np.ndarray, ridge: np.ndarray, own: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The likeliest coefficients and their Occam factor. `own` (S, 2, N) weighs a sample in either
    part, and `ridge` (S, K) is the noise's variance over each coefficient's."""
    gram = np.eye(len(functions)) * ridge[:, None]
    for part, used in enumerate(map(np.flatnonzero, uses)):
        gram[:, used[:, None], used] += (functions[used] * own[:, part, None]) @ functions[used].T
    moments = ((own * samples) @ functions.T * uses).sum(axis=1)
    freedom = (np.linalg.slogdet(gram)[1] - np.log(ridge).sum(axis=1)) / 2
    return np.linalg.solve(gram, moments[..., None])[..., 0], freedom


def reweigh(
    errors: np.ndarray, known: np.ndarray, own: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The noise's variance; the misfit of (S, 2, N) errors under Student's t; and the weights under
    which least squares lowers that misfit."""
    squares = known * errors**2
    variance = np.maximum((own * squares).sum(axis=(1, 2)) / known.sum(), QUIETEST**2)
    stretch = 1 + squares / (TAILS * variance[:, None, None])
    return variance, (TAILS + 1) / 2 * np.log(stretch), known * (1 + 1 / TAILS) / stretch


def surprises(
    samples: np.ndarray, rows: np.ndarray, patches: np.ndarray, noise: float
) -> np.ndarray:
    """The negative log likelihood of each patch, with the coefficients integrated out.

    `rows` is (N, K), scaled so that the coefficients have unit variance. -1 pads a patch.
    """
    values, own = (one[patches] * (patches >= 0)[..., None] for one in (samples[:, None], rows))
    covariance = own @ own.mT + noise**2 * np.eye(patches.shape[1])
    misfit = (values * np.linalg.solve(covariance, values)).sum(axis=(1, 2))
    return (np.linalg.slogdet(covariance)[1] + misfit) / 2
