"""Between chances and log odds. SciPy has both functions, but importing them would slow the start of every solve."""

from __future__ import annotations

import numpy as np

from bipc.mip.arrays import Floats


def logit(chance: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(chance) - np.log1p(-chance)


def expit(log_odds: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return 1 / (1 + np.exp(-log_odds))
