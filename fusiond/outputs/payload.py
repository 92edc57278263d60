"""JSON as it is published."""

from pydantic_core import to_json


def encode(payload: object) -> bytes:
    """Compact UTF-8, with null for a number that JSON cannot hold."""
    return to_json(payload, inf_nan_mode="null")
