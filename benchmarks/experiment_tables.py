"""The tables of the stored experiment."""

from statistics import fmean

import numpy as np

from benchmarks.experiment import BEST_KNOWN, INDEPENDENT
from benchmarks.printing import NO_PLAN, figure, table, with_interval
from benchmarks.results import runs_of
from bipc.evaluation.methods import OURS, in_order
from bipc.evaluation.planner import SHIFT
from bipc.evaluation.statistics import CONFIDENCE, RESAMPLES, Scores, ratio_of_means

TITLES = {INDEPENDENT: "to independent references", BEST_KNOWN: "to the best known plan"}

PAPER_METHODS = ("mip", "propel", "id-pas", OURS)
PAPER = {
    "mmcnp-hard": ((0.16, 3.30), (0.09, 2.12), (0.07, 1.94), (0.05, 0.51)),
    "slap-hard": ((0.049, 1.36), (0.028, 1.07), (0.024, 1.16), (0.011, 0.42)),
    "course-hard": ((0.023, 1.97), (0.013, 1.90), (0.004, 1.75), (0.004, 1.43)),
    "ocp-hard": ((0.09, 44.53), (0.08, 11.72), (0.08, 11.13), (0.07, 3.21)),
    "ofp-hard": ((0.30, 4.71), (0.20, 3.12), None, (0.09, 0.79)),
}
"""Each method's mean PG in percent and mean PI, from the comparison table of Er Raqabi and Van Hentenryck."""


def _scores(result: dict, method: str, against: str) -> Scores:
    """A row of PG and PI for each instance that has such a reference."""
    return np.array([run[against] for run in runs_of(result, method) if against in run]).reshape(-1, 2)


def _never_plans(result: dict, method: str, against: str) -> bool:
    return all("no_plan" in run for run in runs_of(result, method) if against in run)


def _means(result: dict, method: str, against: str) -> str:
    if not len(scores := _scores(result, method, against)):
        return ""
    return NO_PLAN if _never_plans(result, method, against) else "{:.2f}, {:.3f}".format(*scores.mean(axis=0))


def _ratio(cases: list[dict], method: str, against: str) -> str:
    """The geometric mean of the cases' shifted ratios. Its interval resamples the instances within each case.

    A case on which the opponent never has a plan is left out, as its ratio would only restate the limit.
    """
    rng, found, drawn = np.random.default_rng(0), [], []
    raced = [one for one in cases if all(len(_scores(one, name, against)) for name in (method, OURS))]
    for result in (one for one in raced if not _never_plans(one, method, against)):
        theirs, ours = (_scores(result, name, against)[:, 1] + SHIFT for name in (method, OURS))
        picks = rng.integers(len(ours), size=(RESAMPLES, len(ours)))
        found.append(np.log(ratio_of_means(theirs, ours)))
        drawn.append(np.log(ratio_of_means(theirs[picks], ours[picks])))
    if not found:
        return NO_PLAN if raced else ""
    ends = np.exp(np.quantile(np.mean(drawn, axis=0), [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2]))
    return with_interval(np.exp(fmean(found)), *ends) + (f", of {len(found)}" if len(found) < len(cases) else "")


def _scored(cases: list[dict], against: str) -> list[str]:
    methods = in_order(run["method"] for one in cases for run in one["runs"] if against in run)
    names = [f"`{one['problem']}`" for one in cases]
    means = ([f"`{method}`", *(_means(one, method, against) for one in cases)] for method in methods)
    ratios = (
        [f"`{method}`", *(_ratio(some, method, against) for some in (*([one] for one in cases), cases))]
        for method in methods
        if method != OURS
    )
    return [
        table([f"PG in %, PI in s, {TITLES[against]}", *names], means),
        table([f"shifted PI over bipc's, {TITLES[against]}", *names, "geometric mean"], ratios),
    ]


def _settings(cases: list[dict]) -> str:
    def row(one: dict) -> list[object]:
        tests = ({run["instance"] for run in one["runs"] if part in run} for part in (BEST_KNOWN, INDEPENDENT))
        sizes = f"{one['columns']:,}", one["train"], *map(len, tests), f"{one['limit']:g}"
        failed = sum("error" in run for run in one["runs"])
        return [f"`{one['problem']}`", one["commit"], one["reference"] or "none", *sizes, failed]

    sizes = "columns", "training instances", "test instances", "with a reference", "limit, s", "runs with an error"
    return table(["experiment", "commit", "independent reference", *sizes], map(row, cases), 3)


def _paper(cases: list[dict]) -> list[str]:
    """Its ratios are not shifted, so neither are ours here."""
    cases = [one for one in cases if one["problem"] in PAPER and runs_of(one, OURS)]
    means, ratios = [], []
    for at, method in enumerate(PAPER_METHODS if cases else ()):
        cells, pairs = [], {}
        for one in cases:
            theirs, ours = PAPER[one["problem"]], _means(one, method, BEST_KNOWN) or "-"
            cells.append(ours if theirs[at] is None else "{} ({:g}, {:g})".format(ours, *theirs[at]))
            if theirs[at] and not _never_plans(one, method, BEST_KNOWN):
                here = ratio_of_means(*(_scores(one, name, BEST_KNOWN)[:, 1] for name in (method, OURS)))
                pairs[one["problem"]] = here, theirs[at][1] / theirs[-1][1]
        means.append([f"`{method}`", *cells])
        if pairs and method != OURS:
            both = [*(pairs.get(one["problem"]) for one in cases), tuple(np.exp(np.log([*pairs.values()]).mean(0)))]
            ratios.append([f"`{method}`", *("{} ({})".format(*map(figure, pair)) if pair else "" for pair in both)])
    names = [f"`{one['problem']}`" for one in cases]
    return [
        table([f"PG, PI {TITLES[BEST_KNOWN]} (the paper's)", *names], means),
        table([f"plain PI over bipc's, {TITLES[BEST_KNOWN]} (the paper's)", *names, "geometric mean"], ratios),
    ]


def _curve(cases: list[dict]) -> str:
    def cells(point: dict) -> list[object]:
        losses = ("" if point[name] is None else f"{point[name]:.3f}" for name in ("val_loss", "frequency_loss"))
        scores = (f"{point[f'{name}_pg']:.2f}, {point[f'{name}_pi']:.3f}" for name in (OURS, "frequency"))
        gain = with_interval(point["network_gain"], point["low"], point["high"])
        return [point["training_instances"], *losses, *scores, gain]

    rows = ([f"`{one['problem']}`", *cells(point)] for one in cases for point in one.get("curve", ()))
    header = [f"learning curve, {TITLES[BEST_KNOWN]}", "training instances", "validation loss", "the frequencies' loss"]
    return table([*header, "PG, PI: `bipc`", "PG, PI: `frequency`", "its plain PI over bipc's"], rows)


def tables(cases: list[dict]) -> list[str]:
    return [_settings(cases), *_scored(cases, INDEPENDENT), *_scored(cases, BEST_KNOWN), *_paper(cases), _curve(cases)]
