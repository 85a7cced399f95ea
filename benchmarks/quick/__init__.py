"""The quick benchmark: gaps to references that owe nothing to bipc, at 1 s and at the limit, over several seeds."""
