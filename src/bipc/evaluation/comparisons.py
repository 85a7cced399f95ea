"""The tables that compare methods, made from the rows of results.csv. A table that does not apply is empty."""

import numpy as np
import pandas as pd

from bipc.evaluation.methods import GENERIC, ORACLE, OURS, subject
from bipc.evaluation.statistics import Scores, ratio_interval, ratio_of_means, signed_rank, wins_and_ties
from bipc.racing.metrics import SAME_GAP

REFERENCES = {"best known": "", "bound": "_bound"}
"""Each reference value, and the suffix of its columns in the results."""


def performance(results: pd.DataFrame, suffix: str = "") -> pd.DataFrame:
    """Mean, standard deviation, wins and ties of PG and PI."""
    columns: dict[str, pd.Series] = {}
    for metric in ("pg", "pi"):
        scores, tolerance = _paired(results, metric + suffix)
        if scores.empty:
            return pd.DataFrame()
        columns |= {"instances": scores.count(), f"{metric}_mean": scores.mean(), f"{metric}_std": scores.std()}
        # The oracle is told the answer, so it must not take wins from the methods that have to find it.
        rivals = scores.drop(columns=ORACLE, errors="ignore")
        wins, ties = wins_and_ties(rivals.to_numpy(), tolerance) if rivals.shape[1] > 1 else (None, None)
        columns[f"{metric}_wins"] = pd.Series(wins, rivals.columns, dtype="Int64")
        columns[f"{metric}_ties"] = pd.Series(ties, rivals.columns, dtype="Int64")
    return pd.DataFrame(columns, index=scores.columns).rename_axis("method").reset_index()


def ratios(results: pd.DataFrame) -> pd.DataFrame:
    """Each opponent's mean PI over the subject's, with its bootstrap interval."""
    ours, opponents = _sides(results)
    rows = []
    for reference, suffix in REFERENCES.items():
        scores, _ = _paired(results, "pi" + suffix)
        for opponent in [] if scores.empty else opponents:
            pair = scores[opponent].to_numpy(), scores[ours].to_numpy()
            rows.append((reference, ours, opponent, float(ratio_of_means(*pair)), *ratio_interval(*pair)))
    return pd.DataFrame(rows, columns=["reference", "method", "opponent", "pi_ratio", "low", "high"])


def wilcoxon(results: pd.DataFrame) -> pd.DataFrame:
    """The subject against each opponent, instance by instance."""
    ours, opponents = _sides(results)
    rows = []
    for reference, suffix in REFERENCES.items():
        paired = [_paired(results, metric + suffix) for metric in ("pg", "pi")]
        for opponent in [] if paired[0][0].empty else opponents:
            pg, pi = (signed_rank(scores[ours].to_numpy(), scores[opponent].to_numpy(), tie) for scores, tie in paired)
            rows.append((reference, ours, opponent, *pg, *pi))
    tests = [f"{metric}_{part}" for metric in ("pg", "pi") for part in ("better", "tied", "worse", "p")]
    return pd.DataFrame(rows, columns=["reference", "method", "opponent", *tests])


def features(results: pd.DataFrame) -> pd.DataFrame:
    """Generic features (F1) against generic and domain features (F2)."""
    if not {GENERIC, OURS} <= set(results["method"]):
        return pd.DataFrame()
    table = pd.DataFrame({"features": ["F1", "F2"], "method": [GENERIC, OURS]})
    for metric in ("pg", "pi"):
        scores, tolerance = _paired(results, metric)
        table[f"{metric}_mean"] = scores[[GENERIC, OURS]].mean().to_numpy()
        table[f"{metric}_std"] = scores[[GENERIC, OURS]].std().to_numpy()
        table[f"{metric}_p"] = [np.nan, signed_rank(scores[OURS].to_numpy(), scores[GENERIC].to_numpy(), tolerance)[-1]]
    return table


def plans(results: pd.DataFrame) -> pd.DataFrame:
    """How often, and how soon, each method has a plan."""
    # Leaving out the runs with no plan would make a method look faster for failing.
    waited = results["first_plan_seconds"].fillna(results["time_limit"])
    groups = results.assign(waited=waited, failed=results["error"] != "").groupby("method", sort=False)
    return groups.agg(
        instances=("feasible", "size"),
        with_plan=("feasible", "sum"),
        feasible_rate=("feasible", "mean"),
        errors=("failed", "sum"),
        first_plan_median=("waited", "median"),
        first_plan_mean=("waited", "mean"),
        first_plan_max=("waited", "max"),
    ).reset_index()


def failures(results: pd.DataFrame) -> pd.DataFrame:
    """The runs that ended in an error or without a plan."""
    failed = (results["error"] != "") | ~results["feasible"]
    return results.loc[failed, ["instance", "method", "feasible", "status", "error"]].reset_index(drop=True)


def _sides(results: pd.DataFrame) -> tuple[str, list[str]]:
    methods = list(results["method"].unique())
    ours = subject(methods)
    return ours, [method for method in methods if method != ours]


def _paired(results: pd.DataFrame, column: str) -> tuple[pd.DataFrame, Scores]:
    """Instances by methods, and per instance the difference that is a tie. Instances without a bound drop out."""
    scores = results.pivot(index="instance", columns="method", values=column)[results["method"].unique()].dropna()
    limits = results.groupby("instance")["time_limit"].first()[scores.index].to_numpy()
    return scores, SAME_GAP * (limits if column.startswith("pi") else np.full(len(scores), 100.0))
