"""Indicator, SOS, piecewise-linear and similar constraints as a model states them, and the check of a plan on them."""
