"""The case studies, demand perturbation, and the parts for making a case of your own."""

from bipc.cases.builder import ModelBuilder, entry_positions, with_entries
from bipc.cases.case import Case, DemandCase
from bipc.cases.loading import CASES, CHANGING_CASES, SIZES, load_case
from bipc.cases.model_case import ModelCase
from bipc.cases.perturbation import Perturbation

__all__ = [
    "CASES",
    "CHANGING_CASES",
    "SIZES",
    "Case",
    "DemandCase",
    "ModelBuilder",
    "ModelCase",
    "Perturbation",
    "entry_positions",
    "load_case",
    "with_entries",
]
