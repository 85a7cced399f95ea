"""Timed solves side by side, their metrics, and tuning."""
