"""Whether a room is occupied, from motion detectors, presence detectors and door contacts.

A Bayesian filter in continuous time, over the model in `model`. The belief is revised only at a change of some level;
between changes it follows a known curve, which also says when the answer will flip.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from fusiond.estimates import Estimate, Occupancy, Quality
from fusiond.estimator import Estimator, EstimatorSettings, Site
from fusiond.estimators.occupancy.model import DETECTORS, DOOR_MOVES, EMPTY, PRIOR, room_rates
from fusiond.numerics.cadence import Cadence
from fusiond.numerics.kalman import Array
from fusiond.numerics.markov import Forecast
from fusiond.samples import Detection, Sample
from fusiond.schema import Rate

# Apart, so that the answer does not flicker; and low, as darkness on a person costs more than light on nobody.
_OCCUPIED_ABOVE = 0.6
_EMPTY_BELOW = 0.2
_HORIZONS_S = np.geomspace(0.05, 7 * 86_400, 600)  # Where the curve is searched for a flip: to within 3%.
_DOOR = "door_open"


class OccupancySettings(EstimatorSettings):
    rate_hz: Rate = Field(0.2, description="Routine updates a second. A change is sent at once.")


class OccupancyEstimator(Estimator[OccupancySettings]):
    settings_type = OccupancySettings
    accepts = (Detection,)
    patience_s = 120.0

    def __init__(self, settings: OccupancySettings, site: Site | None = None) -> None:
        super().__init__(settings, site)
        self._levels: dict[tuple[str, str], int] = {}  # By source and kind of detector.
        self._cadences: dict[tuple[str, str], Cadence] = {}
        self._lost: set[str] = set()
        self._forecast: Forecast | None = None
        self._revised_at = -math.inf
        self._occupied: bool | None = None
        self._since: float | None = None
        self._flip_at = self._news_at = math.inf

    def update(self, sample: Sample) -> None:
        for kind in (*DETECTORS, _DOOR):
            level, previous = getattr(sample, kind), self._levels.get((sample.source, kind))
            self._age(sample, kind, is_measured=level is not None)
            if level is None or level == previous:
                continue
            belief = self._belief(sample.t)
            if kind in DETECTORS:
                detector = DETECTORS[kind]
                belief = belief * (
                    detector.level_chances(level) if previous is None else detector.change_rates(previous)
                )
            elif previous is not None:
                belief = belief @ DOOR_MOVES
            self._levels[sample.source, kind] = level
            self._revise(sample.t, belief / belief.sum())
        if sample.source in self._lost:
            self._lost.remove(sample.source)
            self._news_at = sample.t

    def lose(self, source: str, t: float) -> None:
        belief = self._belief(t)
        self._lost.add(source)
        self._levels = {key: level for key, level in self._levels.items() if key[0] != source}
        self._revise(t, belief)

    def next_report(self) -> float:
        return min(self._news_at, self._flip_at)

    def report(self, t: float) -> Iterator[Estimate]:
        if t >= self._flip_at:
            self._revise(t, self._belief(t))
        self._news_at = math.inf
        if self._occupied is None:
            yield Occupancy(t=t, quality=Quality.STALE, reasons=("no_detector",))
            return
        has_lost = bool(self._lost) or len(self._levels) < len(self._cadences)
        yield Occupancy(
            t=t,
            quality=Quality.DEGRADED if has_lost else Quality.GOOD,
            reasons=("input_lost",) if has_lost else (),
            occupied=self._occupied,
            probability=1 - float(self._belief(t)[EMPTY]),
            since_t=self._since,
            evidence=tuple(f"{source}:{kind}" for (source, kind), level in self._levels.items() if level),
        )

    def _age(self, sample: Sample, kind: str, is_measured: bool) -> None:
        """Drop the level of a detector that has fallen silent, though its source has not."""
        key = sample.source, kind
        if is_measured:
            self._cadences.setdefault(key, Cadence()).mark(sample.t)
        elif key in self._levels and sample.t - self._cadences[key].last > max(
            self.patience_s, self._cadences[key].limit_s
        ):
            belief = self._belief(sample.t)
            del self._levels[key]
            self._revise(sample.t, belief)
            self._news_at = sample.t

    def _belief(self, t: float) -> Array:
        return self._forecast.after(max(0.0, t - self._revised_at)) if self._forecast else PRIOR

    def _revise(self, t: float, belief: Array) -> None:
        """Start a new curve from `belief`, under the present levels."""
        self._revised_at = t = max(t, self._revised_at)
        doors = [level for (_, kind), level in self._levels.items() if kind == _DOOR]
        rates = [DETECTORS[kind].change_rates(level) for (_, kind), level in self._levels.items() if kind != _DOOR]
        generator = room_rates(are_doors_shut=bool(doors) and not any(doors))
        self._forecast = Forecast(belief, generator, sum(rates, np.zeros(3)))

        occupied = bool(self._decide(1 - belief[EMPTY])) if rates else None  # A door alone cannot tell.
        if occupied != self._occupied:
            self._occupied, self._since, self._news_at = occupied, t, t
        flips = self._decide(1 - self._forecast.after(_HORIZONS_S)[:, EMPTY]) != occupied
        self._flip_at = t + float(_HORIZONS_S[flips.argmax()]) if rates and flips.any() else math.inf

    def _decide(self, probability: Array) -> NDArray[np.bool_]:
        return probability > (_EMPTY_BELOW if self._occupied else _OCCUPIED_ABOVE)
