"""The parts of `bipc.mip.reformulate`: implied bounds, and the helper columns and rows of each special constraint."""
