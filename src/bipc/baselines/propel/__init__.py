"""PROPEL: a classifier fixes integer columns to zero, and a Q-learning agent frees groups of them."""

from bipc.baselines.propel.fitting import fit
from bipc.baselines.propel.method import load
from bipc.baselines.propel.params import PropelParams

__all__ = ["PropelParams", "fit", "load"]
