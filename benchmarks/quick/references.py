"""The values that gaps are measured against. None comes from bipc's search, and each may only improve."""

import csv
from dataclasses import replace
from pathlib import Path

import bipc
from benchmarks.quick.problems import Problem
from bipc.errors import SolverError
from bipc.solvers import Search

FILE = Path(__file__).with_name("references.csv")
_SPECIALIST_SECONDS, _BOUND_SECONDS = 10, 60
_BY_SPECIALIST, _BY_HIGHS = ("mmcnp", "FC_"), ("uc", "rosters")

Key = tuple[str, int | str]
"""A problem, and an instance's number. An experiment's instance has a name with a hash of its data."""
References = dict[Key, float]


def stored() -> dict[Key, tuple[float, str]]:
    """Each value with its origin."""
    with FILE.open(encoding="utf-8", newline="") as file:
        _, *rows = csv.reader(file)
    return {(name, int(at) if at.isdigit() else at): (float(value), origin) for name, at, value, origin in rows}


def references(data: Path) -> References:
    """Those of the public series come with their data, which is not ours to copy."""
    found = {key: value for key, (value, _) in stored().items()}
    with (data / "series" / "inferred_optima.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            series, _, number = row["instance"].rpartition("_i")
            found[series, int(number)] = float(row["inferred_optimum"])
    return found


def missing(problem: Problem, known: References) -> list[int]:
    return [number for number in problem.raced if problem.has_references and (problem.name, number) not in known]


def seconds_for(name: str) -> float:
    """The limit of one reference. It is zero for those that are solved to the end."""
    return 2 * _SPECIALIST_SECONDS if name.startswith(_BY_SPECIALIST) else _BOUND_SECONDS * (name in _BY_HIGHS)


def add(key: Key, model: bipc.Instance) -> None:
    value, origin = _compute(*key, model)
    with FILE.open("a", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow([*key, f"{value:.10g}", origin])


def _compute(name: str, number: int | str, model: bipc.Instance) -> tuple[float, str]:
    from benchmarks.specialists import exams, lot_sizing, lot_sizing_bound, routes

    if name.startswith(_BY_SPECIALIST):
        best = min(routes.anneal(model, _SPECIALIST_SECONDS, seed)[0] for seed in (0, 1))
        return best, f"plan: routes.py, the better of two {_SPECIALIST_SECONDS} s runs"
    if name.startswith("course"):
        return exams.optimum(*exams.costs(model))[0], "optimum: exams.py"
    if name == "lot-sizing":
        return lot_sizing_bound.bound(lot_sizing.data(number)), "bound: lot_sizing_bound.py"
    if name in _BY_HIGHS:
        with Search(model, bipc.Solver("highs"), _BOUND_SECONDS) as search:
            search.solve()
            return search.bound, f"bound: HiGHS alone for {_BOUND_SECONDS} s"
    # On the other models, HiGHS does not get far past the LP.
    solver = bipc.Solver("highs", options={"solver": "ipm", "run_crossover": "off"})
    with Search(replace(model, integer=False), solver, 3600) as search:
        if (relaxation := search.relax()) is None:
            raise SolverError(f"HiGHS did not solve the LP of {name} {number}, which therefore has no reference.")
        return relaxation.objective, "bound: the LP relaxation"
