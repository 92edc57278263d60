"""The International Standard Atmosphere, up to 20 km."""

import math

_SEA_LEVEL_PA = 101_325.0
_TROPOPAUSE_PA, _TROPOPAUSE_M = 22_632.06, 11_000.0
_LAPSE_HEIGHT_M = 288.15 / 0.0065
_LAPSE_EXPONENT = 0.1902632
_STRATOSPHERE_SCALE_M = 6341.62


def pressure_altitude_m(pressure_pa: float) -> float:
    if pressure_pa < _TROPOPAUSE_PA:
        return _TROPOPAUSE_M + _STRATOSPHERE_SCALE_M * math.log(_TROPOPAUSE_PA / pressure_pa)
    return _LAPSE_HEIGHT_M * (1 - math.pow(pressure_pa / _SEA_LEVEL_PA, _LAPSE_EXPONENT))
