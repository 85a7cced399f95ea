"""Fit, solve and report. Fits and the opponents' runs are kept for good, and our runs until the library changes."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from benchmarks.printing import table
from benchmarks.quick import classics, kernel, references
from benchmarks.quick.problems import PROBLEMS, Problem
from benchmarks.quick.racing import Races
from benchmarks.quick.report import report
from bipc.tasks import usable_cores

_MEASURES = ("proofs", "unproved", "growth")


def parse(
    parser: argparse.ArgumentParser, arguments: list[str], problems: Sequence[Problem], measures: Sequence[str] = ()
) -> tuple[argparse.Namespace, list[Problem]]:
    """The arguments that `quick` and `full` share, and the problems that they choose, each with the chosen methods."""
    names = [*(one.name for one in problems), *measures]
    methods = list(dict.fromkeys(method.name for one in problems for method in one.methods))
    folders = "middle_mile/, models/, series/, unit_commitment/"
    parser.add_argument("data", type=lambda text: Path(text).resolve(), metavar="DATA", help=f"holds {folders}")
    parser.add_argument("work", type=lambda text: Path(text).resolve(), metavar="WORK", help="all that is kept")
    parser.add_argument(
        "names", nargs="*", default=names, metavar="PROBLEM", help=f"all by default: {', '.join(names)}"
    )
    parser.add_argument("--method", action="append", choices=methods, metavar="NAME", help="only this; may be repeated")
    parser.add_argument("--cores", type=int, default=usable_cores(), help="how many solves run at once")
    given = parser.parse_intermixed_args(arguments)
    if unknown := [one for one in given.names if one not in names]:
        parser.error(f"{unknown[0]} is none of {', '.join(names)}")
    if not 1 <= given.cores <= usable_cores():
        parser.error(f"--cores must be from 1 to {usable_cores()}")
    wanted, chosen = given.method or methods, (one for one in problems if one.name in given.names)
    return given, [replace(one, methods=tuple(way for way in one.methods if way.name in wanted)) for one in chosen]


def main(arguments: list[str]) -> None:
    given, problems = parse(argparse.ArgumentParser(description=__doc__), arguments, PROBLEMS, _MEASURES)
    races = Races(given.work)
    print(report(races.run(problems, given.data, given.cores), references.references(given.data)))
    if "proofs" in given.names:
        print(table(["proof", "HiGHS, s", "bipc, s", "1.5 times HiGHS + 0.5 s"], classics.proofs(given.data)))
    if "unproved" in given.names:
        print(classics.unproved(given.data))
    if "growth" in given.names:
        header = ["ten times the size", "moves a second before", "entries", "memory", "time per move"]
        print(table(header, kernel.growth()))
    races.require_success()
