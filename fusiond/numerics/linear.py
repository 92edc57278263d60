"""Linear systems."""

import math

import numpy as np

from fusiond.numerics.kalman import Array

_SERIES_TERMS = 12


def expm(a: Array) -> Array:
    """The matrix exponential, by scaling, Taylor series and squaring."""
    halvings = max(0, math.ceil(math.log2(4 * np.abs(a).sum(axis=1).max() + 1e-300)))
    scaled = a / 2**halvings
    total = term = np.eye(len(a))
    for k in range(1, _SERIES_TERMS):
        term = term @ scaled / k
        total = total + term
    return np.linalg.matrix_power(total, 2**halvings)


def discretise(a: Array, w: Array, step: float) -> tuple[Array, Array]:
    """F and Q over one step of dx/dt = A x + white noise of density W, by Van Loan's method."""
    n = len(a)
    e = expm(step * np.block([[-a, w], [np.zeros((n, n)), a.T]]))
    f = e[n:, n:].T
    return f, f @ e[:n, n:]


def stationary_covariance(f: Array, q: Array) -> Array:
    """The P that solves P = F P F' + Q, for a small stable system."""
    p: Array = np.linalg.solve(np.eye(f.size) - np.kron(f, f), q.ravel()).reshape(f.shape)
    return (p + p.T) / 2
