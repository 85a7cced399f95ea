"""How the tables are worded and their numbers rounded, for the report and the terminal."""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bipc.evaluation.phases import GOOD_ENOUGH
from bipc.evaluation.planner import SHIFT
from bipc.evaluation.statistics import CONFIDENCE, RESAMPLES


class Caption(NamedTuple):
    title: str
    reading: str


CAPTIONS = {
    "outcomes": Caption(
        "The wait and the final plan",
        "The final gap is the mean gap to the best known plan at the time limit. That plan may itself be as far from "
        "the optimum as it is from the best bound. Seconds are medians, given where more than half of the runs got "
        "there. Set-up is the longest start of the solver, which comes before the clock starts.",
    ),
    "shifted_ratios": Caption(
        "Shifted ratios",
        "The primal integral (PI) is the gap summed over time. The shifted ratio is (the opponent's mean PI + "
        f"{SHIFT:g} s) / (the method's + {SHIFT:g} s): above 1, the method has good plans sooner. The median ratio is "
        "the median of that ratio on each instance. A run with no plan has the time limit as its PI, so an opponent "
        "with no plan at all gets no ratio.",
    ),
    "performance": Caption(
        "Against the best known plan",
        "PG is the gap at the time limit, and PI the area under the gap up to it. Lower is better, and the best mean "
        "is bold. A win is an instance where the method alone is best; a tie is a shared first place. A run with no "
        "plan scores a gap of 100%.",
    ),
    "ratios": Caption(
        "Primal integral ratios",
        "The opponent's mean PI over the method's, with no shift, as in the paper. An interval that "
        f"includes 1 shows no clear difference. Intervals come from {RESAMPLES:,} paired resamples of the instances, "
        "and are too narrow with fewer than about ten.",
    ),
    "wilcoxon": Caption(
        "Wilcoxon signed-rank tests",
        "On how many instances the method is better than, tied with and worse than the opponent. A small p says that "
        "the difference is unlikely to be chance, and the counts say in whose favour. Tests are two-sided, leave ties "
        "out and are not adjusted for their number. It takes 8 untied instances to get below 0.01.",
    ),
    "performance_bound": Caption(
        "Against the best bound",
        "The same measures against the tightest bound of the full model, on the instances that have one. These gaps "
        "include the bound's own distance from the optimum, so they are larger and closer together.",
    ),
    "plans": Caption(
        "Feasibility and the first plan",
        "How often a method had a checked plan within the limit, and how soon. A run with no plan counts as having "
        "waited the whole limit.",
    ),
    "stages": Caption(
        "Completion and corrections",
        "Mean PG after the completion, after each of the first four corrections and at the limit, beside the plain "
        f"solver's at the limit. “To correct” are the instances above {GOOD_ENOUGH}% after the completion. A round "
        "that ends with no plan yet scores 100%.",
    ),
    "features": Caption(
        "Generic against domain features",
        "F1 uses only what varies in the model's data, and F2 adds the case's domain features. The p-values are "
        "Wilcoxon tests of F2 against F1.",
    ),
    "network": Caption(
        "The network",
        "The scores and settings of the network in the bundle. The loss is the cross-entropy per varying column on "
        "the validation instances. The network has learned something where its loss is below that of the frequencies "
        "in the training plans. F1 takes non-zero as the positive class.",
    ),
    "candidates": Caption(
        "Which network won",
        "All trials, lowest loss first. Where the budget allows, the best few and the frequencies race on validation "
        "instances. The first is kept unless another is clearly better there. Some race on more instances than "
        "others, so compare their relative PI: the PI over the first's, on the same instances.",
    ),
    "learning_curve": Caption(
        "The learning curve",
        "The history and the network are made from the first training instances only, and run on the test instances. "
        "The network's gain is the PI of frequency over that of bipc: above 1, the network pays. Compare losses only "
        "within a row, since more columns vary in a longer history.",
    ),
    "backdoor": Caption(
        "Phase I: the backdoor",
        "Each integer family was fixed to its values in the reference plan, and the rest was solved. A short time "
        "means that the family holds the hard decisions. Fixing only its zeros or only its non-zeros shows which "
        "half matters. Status and gap describe these reduced solves, and prove nothing about the full model.",
    ),
    "payback": Caption(
        "Offline cost and payback",
        "A solve saves the time by which the method gets to the plain solver's final objective before the plain "
        "solver does. A run that never gets there loses its whole limit. Payback is the offline cost over the mean "
        "saving, and gives no credit for better plans.",
    ),
    "failures": Caption(
        "Runs with an error or no plan",
        "These runs stay in every average, with whatever plans they had found within the limit.",
    ),
}
"""Every table that an evaluation can have, in the order of the report."""

_PARTS = {"mean": "Mean", "std": "Std dev", "wins": "Wins", "ties": "Ties", "p": "p"}
_PARTS |= {"better": "Better", "tied": "Tied", "worse": "Worse"}

_HEADINGS = {
    **{f"pg_{part}": ("PG (%)", label) for part, label in _PARTS.items()},
    **{f"pi_{part}": ("PI (s)", label) for part, label in _PARTS.items()},
    **{f"correction_{number}": ("PG (%) after", f"Corr. {number}") for number in range(1, 5)},
    "completion": ("PG (%) after", "Completion"),
    "final": ("PG (%) at the limit", "Method"),
    "mip": ("PG (%) at the limit", "mip"),
    "rounds": ("", "Median rounds"),
    "pg": ("", "PG (%)"),
    "pi": ("", "PI (s)"),
    "pi_ratio": ("", "PI ratio"),
    "low": (f"{CONFIDENCE:.0%} interval", "Low"),
    "high": (f"{CONFIDENCE:.0%} interval", "High"),
    "shifted_ratio": ("", "Shifted ratio"),
    "median_ratio": ("", "Median ratio"),
    "opponent_no_plan": ("No plan on", "Opponent"),
    "method_no_plan": ("No plan on", "Method"),
    "no_plan": ("", "No plan on"),
    "final_gap": ("", "Final gap (%)"),
    "best_known_gap": ("Best known to best bound", "Gap (%)"),
    "with_bound": ("Best known to best bound", "Instances"),
    "within_1pct": ("Within 1%", "Instances"),
    "within_1pct_seconds": ("Within 1%", "Seconds"),
    "first_plan_with_setup": ("Seconds with set-up", "First plan"),
    "within_1pct_with_setup": ("Seconds with set-up", "Within 1%"),
    "starts_offered": ("Starts", "Offered"),
    "starts_accepted": ("Starts", "Accepted"),
    "with_plan": ("", "With a plan"),
    "feasible": ("", "Plan"),
    "feasible_rate": ("", "Feasibility rate"),
    "first_plan_seconds": ("", "First plan (s)"),
    "first_plan_median": ("Seconds to the first plan", "Median"),
    "first_plan_mean": ("Seconds to the first plan", "Mean"),
    "first_plan_max": ("Seconds to the first plan", "Longest"),
    "size": ("", "Variables"),
    "zero_share": ("", "Zeros"),
    "seconds": ("All fixed", "Seconds"),
    "gap": ("All fixed", "Gap (%)"),
    "zeros_seconds": ("Zeros fixed", "Seconds"),
    "zeros_gap": ("Zeros fixed", "Gap (%)"),
    "nonzeros_seconds": ("Non-zeros fixed", "Seconds"),
    "nonzeros_gap": ("Non-zeros fixed", "Gap (%)"),
    "val_loss": ("Validation", "Loss"),
    "frequency_loss": ("Validation", "Frequencies' loss"),
    "f1": ("Validation", "F1"),
    "val_instances": ("Race on validation", "Instances"),
    "val_pg": ("Race on validation", "PG (%)"),
    "val_pi": ("Race on validation", "PI (s)"),
    "val_relative_pi": ("Race on validation", "Relative PI"),
    **{f"{method}_pg": ("PG (%)", method) for method in ("bipc", "frequency")},
    **{f"{method}_pi": ("PI (s)", method) for method in ("bipc", "frequency")},
    "network_gain": ("", "Network's gain"),
    "offline_core_seconds": ("", "Offline (core-s)"),
    "matched_rate": ("", "Matches mip's plan"),
    "saved_core_seconds": ("", "Saved per solve (core-s)"),
    "payback_solves": ("", "Solves to pay back"),
}

BLANK = "\N{EN DASH}"


def heading(column: str) -> tuple[str, str]:
    """A column's group (empty if it has none) and label."""
    return _HEADINGS.get(column, ("", column.replace("_", " ").capitalize()))


def cell_in(row: Mapping[Any, Any], column: str) -> str:
    """A value of a row as it is shown. A ratio that is missing for want of a plan says so."""
    if column in ("shifted_ratio", "median_ratio") and row["opponent_no_plan"] == row["instances"]:
        return "no plan"
    return cell(column, row[column])


def cell(column: str, value: object) -> str:
    """A value as it is shown."""
    if pd.isna(value):
        return BLANK
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return f"{int(value):,}"
    if not isinstance(value, Real):
        return str(value)
    number = float(value)
    if column in ("objective", "best_known", "rounds", "learning_rate", "weight_decay", "val_instances"):
        return f"{number:,.10g}"
    if column.endswith(("_rate", "_share")):
        # Rounding must not turn "nearly always" into "always".
        return f"{number:.0%}" if number in (0, 1) else f"{min(max(number, 0.001), 0.999):.1%}"
    if column.endswith("_p"):
        return "< 0.001" if number < 0.001 else f"{number:.3f}"
    if column.endswith("_loss"):
        return f"{number:.4f}"
    return _rounded(number)


def _rounded(number: float) -> str:
    """Three significant digits, but no exponent and at most four decimals."""
    if abs(number) < 5e-5:
        return "0"
    if not math.isfinite(number):
        return str(number)
    digits = math.floor(math.log10(abs(float(f"{number:.3g}"))))
    return f"{number:,.{min(max(2 - digits, 0), 4)}f}"
