"""The values that gaps are measured against. None comes from bipc's search, and each may only improve."""

import csv
from dataclasses import replace
from pathlib import Path

import bipc
from benchmarks.quick.problems import Problem
from bipc.solvers import Search

FILE = Path(__file__).with_name("references.csv")
_FIELDS = ("problem", "instance", "value", "origin")


def _stored() -> list[dict[str, str]]:
    with FILE.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def references(data: Path) -> dict[tuple[str, int], float]:
    """Those of the public series come with their data, which is not ours to copy."""
    found = {(row["problem"], int(row["instance"])): float(row["value"]) for row in _stored()}
    with (data / "series" / "inferred_optima.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            series, _, number = row["instance"].rpartition("_i")
            found[series, int(number)] = float(row["inferred_optimum"])
    return found


def add_missing(problems: list[Problem], data: Path, work: Path) -> None:
    known, rows = references(data), _stored()
    for problem in problems:
        for number in problem.raced:
            if (problem.name, number) not in known:
                value, origin = _compute(problem, number, bipc.read(problem.file(work, number)))
                rows.append(dict(zip(_FIELDS, (problem.name, number, f"{value:.10g}", origin), strict=True)))
                with FILE.open("w", encoding="utf-8", newline="") as file:
                    (writer := csv.DictWriter(file, _FIELDS, lineterminator="\n")).writeheader()
                    writer.writerows(rows)


def _compute(problem: Problem, number: int, model: bipc.Instance) -> tuple[float, str]:
    from benchmarks.specialists import exams, lot_sizing, lot_sizing_bound, routes

    if problem.name.startswith(("mmcnp", "FC_")):
        return min(routes.anneal(model, 10, seed)[0] for seed in (0, 1)), "plan: routes.py, the better of two 10 s runs"
    if problem.name.startswith("course"):
        return exams.optimum(*exams.costs(model)), "optimum: exams.py"
    if problem.name == "lot-sizing":
        return lot_sizing_bound.bound(lot_sizing.data(number)), "bound: lot_sizing_bound.py"
    if problem.name != "uc":  # HiGHS does not get far past these LPs.
        relaxed = replace(model, integer=False)
        with Search(relaxed, bipc.Solver("highs", options={"solver": "ipm", "run_crossover": "off"}), 3600) as search:
            return search.relax().objective, "bound: the LP relaxation"
    with Search(model, bipc.Solver("highs"), 60) as search:
        search.solve()
        return search.bound, "bound: HiGHS alone for 60 s"
