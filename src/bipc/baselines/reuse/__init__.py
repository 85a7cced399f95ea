"""Reusing old plans with no learning, as a skilled practitioner would. It is a control."""
