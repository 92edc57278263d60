"""Roll, pitch and heave of a hull, from two inclinometers and a vertical accelerometer, with no gyro.

Inclinometers follow the apparent vertical. At a height L above the axes, that is the angle less L/f times its
acceleration, where f is the size of the specific force. A filter for each angle separates the two by how waves
behave. The accelerometer is then turned to the true vertical, and a third filter integrates it.

Assumed: the sensors are together, and the hull turns about a point that moves only up and down. Sway, surge, a turn
or a change of speed cannot be told from tilt, and the sigmas do not cover them.
"""

import math
from collections.abc import Iterator

from pydantic import Field

from fusiond.estimates import Attitude, Estimate, Heave, Quality
from fusiond.estimator import Estimator, EstimatorSettings, Site
from fusiond.estimators.ship.modes import Modes
from fusiond.estimators.ship.motion import MotionFilter
from fusiond.estimators.ship.sea import Channel
from fusiond.samples import GRAVITY_MPS2, Acceleration, Inclination, Sample
from fusiond.schema import BodyOffset

_MAX_TILT_RAD = math.radians(75)  # Towards 90° a vertical accelerometer says nothing of the vertical.
_COMPLAINT_S = 2.0
_FORCE_Z_RANGE_MPS2 = (-3 * GRAVITY_MPS2, -0.1 * GRAVITY_MPS2)


class ShipSettings(EstimatorSettings):
    lever_arm_m: BodyOffset = Field((0.0, 0.0, 0.0), description="The sensors, seen from the centre of rotation.")


class ShipEstimator(Estimator[ShipSettings]):
    settings_type = ShipSettings
    accepts = (Inclination, Acceleration)

    def __init__(self, settings: ShipSettings, site: Site | None = None) -> None:
        super().__init__(settings, site)
        self._below_m = settings.lever_arm_m[2]
        modes = Modes()
        angle = Channel(
            displacement_gain=1.0,
            acceleration_gain=self._below_m / GRAVITY_MPS2,
            size=math.radians(5),
            offset_sigma=math.radians(10),
            least_drift=math.radians(0.003),
            noise_sigma=math.radians(0.2),
        )
        vertical = Channel(
            displacement_gain=0.0, acceleration_gain=1.0, size=0.7, offset_sigma=0.2, least_drift=5e-5, noise_sigma=0.03
        )
        self._roll, self._pitch = MotionFilter(modes, angle), MotionFilter(modes, angle)
        self._heave = MotionFilter(modes, vertical)
        self._force_x = self._force_y = 0.0
        self._force_z = -GRAVITY_MPS2
        self._lean_gain = angle.acceleration_gain
        self._newest = -math.inf
        self._implausible_at = -math.inf

    def update(self, sample: Sample) -> None:
        if isinstance(sample, Inclination):
            force_x = None if sample.pitch_rad is None else GRAVITY_MPS2 * math.sin(sample.pitch_rad)
            force_y = None if sample.roll_rad is None else -GRAVITY_MPS2 * math.sin(sample.roll_rad)
            self._fuse_tilt(sample, force_x, force_y)
        elif isinstance(sample, Acceleration):
            self._fuse_tilt(sample, sample.x_mps2, sample.y_mps2)
            if sample.z_mps2 is not None:
                self._fuse_vertical(sample, sample.z_mps2)

    def lose(self, source: str, t: float) -> None:
        for motion in (self._roll, self._pitch, self._heave):
            if motion.source == source:
                motion.source = None

    def report(self, t: float) -> Iterator[Estimate]:
        has_roll, has_pitch, has_heave = (motion.is_fresh(t) for motion in (self._roll, self._pitch, self._heave))
        conditions = {
            "no_gyro": True,
            "no_tilt": not (has_roll and has_pitch),
            "no_accel": not has_heave,
            "accel_not_upright": t - self._implausible_at < _COMPLAINT_S,
        }
        reasons = tuple(reason for reason, holds in conditions.items() if holds)
        is_whole = has_roll and has_pitch and has_heave

        def quality(*motions: MotionFilter) -> Quality:
            if not is_whole:
                return Quality.DEGRADED
            return Quality.GOOD if all(motion.is_settled() for motion in motions) else Quality.SETTLING

        if has_roll or has_pitch:
            attitude = Attitude(t=self._newest, quality=quality(self._roll, self._pitch), reasons=reasons)
            yield self._with_angles(attitude, has_roll, has_pitch)
        else:
            yield Attitude(t=t, quality=Quality.STALE, reasons=reasons)
        if has_heave:
            yield self._with_heave(Heave(t=self._newest, quality=quality(self._heave), reasons=reasons))
        else:
            yield Heave(t=t, quality=Quality.STALE, reasons=reasons)

    def _fuse_tilt(self, sample: Sample, force_x: float | None, force_y: float | None) -> None:
        if force_x is None and force_y is None:
            return
        x = self._force_x if force_x is None else force_x
        y = self._force_y if force_y is None else force_y
        has_z = self._heave.is_fresh(sample.t)
        z = self._force_z if has_z else -math.sqrt(max(GRAVITY_MPS2**2 - x**2 - y**2, 1.0))
        self._force_x, self._force_y, self._newest = x, y, max(self._newest, sample.t)
        self._lean_gain = self._below_m / math.hypot(x, y, z)
        if force_y is not None:
            self._roll.correct(sample.t, sample.source, math.atan2(-y, -z), self._lean_gain)
        if force_x is not None:
            self._pitch.correct(sample.t, sample.source, math.atan2(x, math.hypot(y, z)), self._lean_gain)

    def _fuse_vertical(self, sample: Sample, force_z: float) -> None:
        if not _FORCE_Z_RANGE_MPS2[0] < force_z < _FORCE_Z_RANGE_MPS2[1]:
            self._implausible_at = sample.t
            return
        upward = -force_z
        for motion in (self._roll, self._pitch):
            if motion.is_fresh(sample.t):
                wave, _, acceleration = motion.predict(sample.t)
                lean = acceleration * self._lean_gain  # Of the apparent vertical, from the true one.
                apparent = min(abs(motion.offset + wave + lean), _MAX_TILT_RAD)
                upward *= math.cos(lean) / math.cos(apparent)
        if self._heave.correct(sample.t, sample.source, upward - GRAVITY_MPS2, 1.0):
            self._force_z, self._newest = force_z, max(self._newest, sample.t)

    def _with_angles(self, attitude: Attitude, has_roll: bool, has_pitch: bool) -> Attitude:
        if has_roll:
            values, sigmas = self._roll.estimate(attitude.t)
            attitude.roll_rad, attitude.roll_rate_radps, _ = values
            attitude.roll_sigma_rad, attitude.roll_rate_sigma_radps, _ = sigmas
        if has_pitch:
            values, sigmas = self._pitch.estimate(attitude.t)
            attitude.pitch_rad, attitude.pitch_rate_radps, _ = values
            attitude.pitch_sigma_rad, attitude.pitch_rate_sigma_radps, _ = sigmas
        return attitude

    def _with_heave(self, heave: Heave) -> Heave:
        """The filter follows the sensors. The centre's heave is theirs, less what rolling and pitching lift them."""
        values, sigmas = self._heave.estimate(heave.t)
        forward_m, right_m, below_m = self.settings.lever_arm_m
        for motion, arm_m in ((self._roll, -right_m), (self._pitch, forward_m)):
            if motion.is_fresh(heave.t):
                (angle, rate, acceleration), angle_sigmas = motion.estimate(heave.t)
                slope_m = arm_m * math.cos(angle) + below_m * math.sin(angle)  # Of the sensors' height, by angle.
                # Heave is about the mean level, so only the lift that averages out is taken from it.
                lifts = (
                    (arm_m + below_m * motion.offset) * (angle - motion.offset),
                    slope_m * rate,
                    slope_m * acceleration + below_m * rate**2,
                )
                values = [value - lift for value, lift in zip(values, lifts, strict=True)]
                sigmas = [math.hypot(own, slope_m * added) for own, added in zip(sigmas, angle_sigmas, strict=True)]
        heave.heave_m, heave.heave_rate_mps, heave.heave_accel_mps2 = values
        heave.heave_sigma_m, heave.heave_rate_sigma_mps, heave.heave_accel_sigma_mps2 = sigmas
        return heave
