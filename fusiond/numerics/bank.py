"""A bank of Kalman filters, one for each candidate model, weighed by Bayes' rule. All are stepped as one array."""

from dataclasses import dataclass

import numpy as np

from fusiond.numerics.kalman import Array

LEAST_PROBABILITY = 1e-6
"""With no floor, a bank never leaves its first winner."""


@dataclass(frozen=True, slots=True)
class Bank:
    """The candidates lie along the last axis of `probabilities`. Any axes before that hold independent banks."""

    states: Array
    covariances: Array
    probabilities: Array

    def predicted(self, transitions: Array, noises: Array) -> "Bank":
        p = transitions @ self.covariances @ transitions.swapaxes(-1, -2) + noises
        return Bank((transitions @ self.states[..., None])[..., 0], (p + p.swapaxes(-1, -2)) / 2, self.probabilities)

    def corrected(self, measured: float, jacobians: Array, variance: float) -> tuple["Bank", Array]:
        """Also the logarithm of the measurement's density under each whole bank, less a constant."""
        ph = (self.covariances @ jacobians[..., None])[..., 0]
        s = (jacobians * ph).sum(axis=-1) + variance
        residuals = measured - (jacobians * self.states).sum(axis=-1)
        gains = ph / s[..., None]
        log_densities = -(residuals**2 / s + np.log(s)) / 2
        best = log_densities.max(axis=-1, keepdims=True)
        weights = self.probabilities * np.exp(log_densities - best)
        total = weights.sum(axis=-1, keepdims=True)
        weights = np.maximum(weights / total, LEAST_PROBABILITY)
        bank = Bank(
            self.states + gains * residuals[..., None],
            self.covariances - gains[..., :, None] * ph[..., None, :],
            weights / weights.sum(axis=-1, keepdims=True),
        )
        return bank, (best + np.log(total))[..., 0]

    def mixture(self, rows: Array, weights: Array) -> tuple[Array, Array]:
        """The mean and sigma of `rows @ state`, with a weight for each bank. The sigma includes their disagreement."""
        chances = (weights[..., None] * self.probabilities).ravel()
        values = (self.states @ rows.T).reshape(len(chances), -1)
        variances = ((rows @ self.covariances) * rows).sum(axis=-1).reshape(values.shape)
        mean = chances @ values
        return mean, np.sqrt(np.maximum(chances @ (variances + (values - mean) ** 2), 0.0))
