"""The functions that `bipc` exports."""
