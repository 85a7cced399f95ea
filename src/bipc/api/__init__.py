"""The functions that `bipc` exports, and the result of a solve."""
