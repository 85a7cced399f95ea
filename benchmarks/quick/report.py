"""The quick benchmark's tables."""

import math
from statistics import fmean, geometric_mean, median

from benchmarks.printing import percent, table
from benchmarks.quick.methods import FITTED, RELEASE, Method
from benchmarks.quick.problems import SERIES, Problem
from benchmarks.quick.references import References
from bipc.evaluation.planner import SHIFT
from bipc.mip.gaps import primal_integral

Runs = dict[tuple[Problem, Method], list[dict]]


def behind(run: dict, reference: float, seconds: float) -> float:
    """In percent of the reference. It is negative where the plan is better, and infinite where there is none."""
    plans = [objective for at, objective in run["trace"] if at <= seconds]
    return 100 * run["sense"] * (plans[-1] - reference) / abs(reference) if plans else math.inf


def integral(run: dict, reference: float, limit: float) -> float:
    """A plan that beats the reference has no gap."""
    sense = run["sense"]
    return primal_integral(
        [(at, sense * max(sense * z, sense * reference)) for at, z in run["trace"]], reference, limit
    )


def report(runs: Runs, references: References) -> str:
    rows, integrals = [], {}
    for (problem, method), own in runs.items():
        near = [_reached(run, _near_best(run, problem, runs)) for run in own]
        times = (
            _seconds(median(run["trace"][0][0] if run["trace"] else math.inf for run in own)),
            _seconds(median(near)),
        )
        cells = "", "", "", "", *times, ""
        if problem.has_references:
            scored = [(run, references[problem.name, int(run["instance"])]) for run in own]
            early, late = ([behind(*one, seconds) for one in scored] for seconds in (1, problem.limit))
            integrals[problem, method] = pi = fmean(integral(*one, problem.limit) for one in scored)
            bounds = [abs(run["bound"] / value - 1) * 100 for run, value in scored if run["bound"] is not None]
            bound = percent(bounds) if len(bounds) == len(own) else "none"
            cells = percent(early), percent(late), percent(late, max), f"{pi:.3f}", *times, bound
        rows.append([f"`{problem.name}`", method.name, f"{problem.limit:g}", *cells])
    header = ["problem", "method", "limit, s", "behind at 1 s, %", "at the limit, %", "in the worst run, %", "PI, s"]
    header += ["first plan, s", "within 1% of the best run, s", "bound off by, %"]
    return f"{table(header, rows, 2)}\n{_beside_release(runs, integrals)}"


def _beside_release(runs: Runs, integrals: dict[tuple[Problem, Method], float]) -> str:
    rows, ratios = [], []
    for problem in (one for one, method in runs if method == RELEASE and (one, FITTED) in runs):
        theirs, ours = integrals[problem, RELEASE], integrals[problem, FITTED]
        both = theirs / ours, (theirs + SHIFT) / (ours + SHIFT)
        ratios += [both] if problem.name in {one.name for one in SERIES} else []
        seconds = median(_time_to_match(run, runs[problem, RELEASE]) for run in runs[problem, FITTED])
        rows.append([f"`{problem.name}`", *(f"{one:.2f}" for one in both), _seconds(seconds)])
    if ratios:
        rows.append(
            [
                "series and `uc`, geometric mean",
                *(f"{geometric_mean(one):.2f}" for one in zip(*ratios, strict=True)),
                "",
            ]
        )
    return table(
        ["with a bundle", f"{RELEASE.name}'s PI over ours", "shifted", "median time to its final plan, s"], rows
    )


def _time_to_match(run: dict, others: list[dict]) -> float:
    finals = [one["trace"][-1][1] for one in others if one["instance"] == run["instance"] and one["trace"]]
    return _reached(run, fmean(finals) if finals else run["sense"] * math.inf)


def _near_best(run: dict, problem: Problem, runs: Runs) -> float:
    """1% behind the best plan of any method. A reference that is a bound may be further off than that."""
    rivals = (one for (other, _), own in runs.items() if other == problem for one in own)
    plans = (z for one in rivals if one["instance"] == run["instance"] for _, z in one["trace"])
    best = min((run["sense"] * z for z in plans), default=0)
    return run["sense"] * (best + abs(best) / 100)


def _reached(run: dict, target: float) -> float:
    return next((at for at, z in run["trace"] if run["sense"] * (z - target) <= 1e-9 * abs(target)), math.inf)


def _seconds(seconds: float) -> str:
    return "never" if seconds == math.inf else f"{seconds:.2f}" if seconds < 1 else f"{seconds:.1f}"
