"""Simulated devices in physical scenes with known truth. It shares no model code with the estimators."""
