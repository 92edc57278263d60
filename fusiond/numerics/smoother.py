"""Fixed-lag smoothing: a Kalman filter that goes on improving values that it has been told to remember."""

import numpy as np

from fusiond.numerics.kalman import Array, Kalman


class Smoother(Kalman):
    """For each remembered value y it keeps C = cov(y, x), as if y were a state that never moves."""

    def __init__(self, state: Array, covariance: Array) -> None:
        super().__init__(state, covariance)
        self._values = self._variances = np.empty(0)
        self._cross = np.empty((0, len(state)))

    def remember(self, rows: Array, values: Array, sigmas: Array) -> None:
        """`rows` is the Jacobian of `values` by the present state. Each must be recalled, or memory grows."""
        self._values = np.concatenate([self._values, values])
        self._variances = np.concatenate([self._variances, sigmas**2])
        self._cross = np.concatenate([self._cross, rows @ self.covariance])

    def recall(self, count: int) -> tuple[Array, Array]:
        """Take out the oldest values, with their sigmas."""
        values, variances = self._values[:count], self._variances[:count]
        self._values, self._variances, self._cross = self._values[count:], self._variances[count:], self._cross[count:]
        return values, np.sqrt(np.maximum(variances, 0.0))

    def predict(self, transition: Array, noise: Array) -> None:
        super().predict(transition, noise)
        self._cross = self._cross @ transition.T

    def forget(self, index: int, variance: float) -> None:
        super().forget(index, variance)
        self._cross[:, index] = 0.0

    def _absorb(self, gain: Array, jacobian: Array, sigma: float, ratio: float) -> None:
        super()._absorb(gain, jacobian, sigma, ratio)
        if len(self._values):
            own_gain = self._cross @ jacobian / sigma
            self._values = self._values + own_gain * ratio
            self._variances = self._variances - own_gain**2
            self._cross -= np.dot(own_gain[:, None], gain[None])
