"""Sensor fusion daemon: serial sensors in; attitude, height and occupancy out over MQTT."""

__version__ = "0.1.0"
