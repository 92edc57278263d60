"""What estimators publish: SI units and radians, each value with its one-sigma error. None means unknown."""

from dataclasses import dataclass
from enum import StrEnum
from typing import ClassVar

from fusiond.records import Record, quantity


class Quality(StrEnum):
    """From best to worst."""

    GOOD = "good"
    SETTLING = "settling"
    DEGRADED = "degraded"
    """Still estimated, with less than it should have."""
    STALE = "stale"
    """The values are None."""


@dataclass(slots=True, kw_only=True)
class Estimate(Record):
    """An estimator's belief about time `t`. Every value has a default, so that a stale one needs none."""

    retained: ClassVar[bool] = False
    """True for a state rather than a stream: it is retained, sent with QoS 1, and its changes are queued."""

    quality: Quality
    reasons: tuple[str, ...] = ()
    """Short stable codes, such as `no_gyro`."""


@dataclass(slots=True, kw_only=True)
class Attitude(Estimate):
    """Euler angles and their rates: starboard down, bow up, clockwise from true north."""

    kind = "attitude"
    roll_rad: float | None = quantity("roll_deg")
    roll_sigma_rad: float | None = quantity("roll_sigma_deg")
    pitch_rad: float | None = quantity("pitch_deg")
    pitch_sigma_rad: float | None = quantity("pitch_sigma_deg")
    heading_rad: float | None = quantity("heading_deg")
    heading_sigma_rad: float | None = quantity("heading_sigma_deg")
    quaternion: tuple[float, float, float, float] | None = None
    """(w, x, y, z) from body to NED. Unknown while the heading is."""
    roll_rate_radps: float | None = quantity("roll_rate_degps")
    roll_rate_sigma_radps: float | None = quantity("roll_rate_sigma_degps")
    pitch_rate_radps: float | None = quantity("pitch_rate_degps")
    pitch_rate_sigma_radps: float | None = quantity("pitch_rate_sigma_degps")


@dataclass(slots=True, kw_only=True)
class Heave(Estimate):
    """Vertical motion about the mean level, positive up."""

    kind = "heave"
    heave_m: float | None = quantity()
    heave_sigma_m: float | None = quantity()
    heave_rate_mps: float | None = quantity()
    heave_rate_sigma_mps: float | None = quantity()
    heave_accel_mps2: float | None = quantity()
    heave_accel_sigma_mps2: float | None = quantity()


@dataclass(slots=True, kw_only=True)
class Height(Estimate):
    """Geometric height. The sigma holds for both datums."""

    kind = "height"
    height_m: float | None = quantity()
    """Above the WGS 84 ellipsoid."""
    height_msl_m: float | None = quantity()
    height_sigma_m: float | None = quantity()
    vertical_speed_mps: float | None = quantity()
    """Positive up."""
    vertical_speed_sigma_mps: float | None = quantity()
    sources: tuple[str, ...] = ()
    """The inputs in use."""


@dataclass(slots=True, kw_only=True)
class Occupancy(Estimate):
    """Whether somebody is in a room."""

    kind = "occupancy"
    retained = True
    occupied: bool | None = None
    probability: float | None = quantity()
    since_t: float | None = quantity(is_time=True)
    """When `occupied` last changed."""
    evidence: tuple[str, ...] = ()
    """The detectors that are active, each as `source:motion`, `source:presence` or `source:door_open`."""
