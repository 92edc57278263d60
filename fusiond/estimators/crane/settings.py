"""The keys of `kind = "crane"`."""

from pydantic import Field

from fusiond.estimator import EstimatorSettings


class CraneSettings(EstimatorSettings):
    wire_m: float | None = Field(None, ge=0.05, le=1000, description="Trolley to pulley, if no hoist encoder gives it.")
    wire_kg: float = Field(0.0, ge=0, le=1e6, description="The mass of the hanging wire, all falls together.")
    pulley_kg: float = Field(gt=0, le=1e6, description="The mass of the pulley, or hook block.")
    load_kg: float = Field(gt=0, le=1e7, description="The mass of the lifter and its load, roughly.")
    load_centre_m: float = Field(ge=0.01, le=100, description="From the pulley down to their centre of mass.")
    load_gyration_m: float = Field(ge=0.005, le=100, description="Their radius of gyration about that centre.")
    sensor_m: float = Field(ge=-100, le=100, description="From the pulley down to the accelerometer.")
    shake_mps2: float = Field(0.02, ge=0, le=10, description="The RMS acceleration of the rail, unseen by the encoder.")
