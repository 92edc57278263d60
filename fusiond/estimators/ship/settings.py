"""The keys of `kind = "ship"`."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from fusiond.estimator import EstimatorSettings
from fusiond.schema import NAME, NAME_RULE, BodyOffset


class ShipSettings(EstimatorSettings):
    lever_arm_m: BodyOffset = Field((0.0, 0.0, 0.0), description="The sensors, seen from the centre of rotation.")
    antenna_m: BodyOffset | None = Field(None, description="The GNSS antenna, likewise; by default at the sensors.")
    points: dict[str, BodyOffset] = Field({}, max_length=16, description="Places whose heave is published, likewise.")
    attitude_delay_s: float = Field(2.0, ge=0, le=60, description="The lag of attitude_delayed; 0 turns it off.")
    heave_delay_s: float = Field(30.0, ge=0, le=120, description="The lag of heave_delayed; 0 turns it off.")
    heading_sigma_deg: float = Field(0.5, ge=0.001, le=30, description="The error of a compass among the inputs.")
    method: Literal["adaptive", "bank"] = Field("adaptive", description="The wave model.")
    sensor_heights_m: list[Annotated[float, Field(ge=-100, le=100)]] | None = Field(
        None, min_length=1, max_length=8, description="For the bank: candidates for the sensors' height above the axes."
    )

    @field_validator("points")
    @classmethod
    def _points_can_be_topics(cls, points: dict[str, BodyOffset]) -> dict[str, BodyOffset]:
        for name in points:
            if not NAME.fullmatch(name):
                raise ValueError(f"{name!r}: {NAME_RULE}")
        return points

    @model_validator(mode="after")
    def _keys_suit_the_method(self) -> Self:
        if self.sensor_heights_m and self.method != "bank":
            raise ValueError('sensor_heights_m is for the bank; remove it, or add method = "bank"')
        for key in ("attitude_delay_s", "heave_delay_s"):
            if self.method == "bank" and key in self.model_fields_set and getattr(self, key):
                raise ValueError(f'the bank has no delayed outputs; remove {key}, or use method = "adaptive"')
        return self
