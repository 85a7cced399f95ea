"""bipc's benchmarks. Run `python -m benchmarks` in the repository's root for a list."""
