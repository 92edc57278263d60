"""The belief about a continuous-time Markov chain, while nothing is seen to happen."""

import numpy as np

from fusiond.numerics.kalman import Array

_LEAST = 1e-12  # No state becomes impossible, so that any evidence can still be explained.


class Forecast:
    """p(τ) ∝ p(0) exp((Q - diag λ) τ), where Q is the generator and λ the rate of the events that did not occur."""

    def __init__(self, belief: Array, generator: Array, event_rates: Array) -> None:
        values, vectors = np.linalg.eig(generator - np.diag(event_rates))
        self._values = values - values.real.max()  # Only ratios matter, and this keeps them from underflowing.
        self._terms = (belief @ vectors)[:, None] * np.linalg.inv(vectors)

    def after(self, elapsed: Array | float) -> Array:
        """The belief, or a row of it for each of several times."""
        weights = (np.exp(np.multiply.outer(elapsed, self._values)) @ self._terms).real
        weights = np.maximum(weights / weights.sum(axis=-1, keepdims=True), _LEAST)
        return weights / weights.sum(axis=-1, keepdims=True)
