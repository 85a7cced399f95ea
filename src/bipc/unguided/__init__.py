"""Solving with no history: the LP relaxation stands in for the prediction."""
