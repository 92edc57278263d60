"""Holds moments back while later readings improve them."""

import math
from collections import deque
from collections.abc import Callable, Iterator

from fusiond.estimators.ship.moment import Moment

MAX_MOMENTS = 1000
"""Smoothing costs time for each moment held, so at a high rate some are left out."""


class Delay:
    def __init__(self, delay_s: float) -> None:
        self.delay_s = delay_s
        self._held: deque[tuple[Moment, Callable[[], None]]] = deque()
        self._newest = -math.inf

    def wants(self, t: float) -> bool:
        return self.delay_s > 0 and t - self._newest > self.delay_s / MAX_MOMENTS

    def hold(self, moment: Moment, improve: Callable[[], None]) -> None:
        """`improve` writes the smoothed values into the moment."""
        self._held.append((moment, improve))
        self._newest = moment.t

    def release(self, t: float) -> Iterator[Moment]:
        """The moments that have waited long enough by `t`."""
        while self._held and self._held[0][0].t <= t - self.delay_s + 1e-4:
            moment, improve = self._held.popleft()
            improve()
            yield moment
