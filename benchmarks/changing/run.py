"""What bipc keeps of its gain when a series' rows and columns change from day to day.

Each series is labelled once, and every variant of its names is fitted on those plans with `bipc.fit` and raced with
`bipc.solve`. The raced days come after all days of fitting, and matching is on the clock. The same command resumes.
"""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path
from threading import Event

from benchmarks.changing.measure import measure
from benchmarks.changing.problems import PARTS, TINY, Problem
from benchmarks.changing.report import report
from benchmarks.changing.results import RESULTS, ROOT, Origin, Result
from benchmarks.printing import table
from bipc.correction.loop import prepare
from bipc.errors import BipcError
from bipc.tasks import usable_cores

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def stored(problem: Problem, work: Path) -> Result | None:
    file = work / RESULTS / f"{problem.name}.json"
    return Result.load(file) if file.exists() else None


def is_current(problem: Problem, work: Path) -> bool:
    """A result with a failed run is not, and nor is one from edits that have since been committed."""
    result, now = stored(problem, work), Origin.now()
    if result is None or any(run.error for run in result.runs):
        return False
    return (result.problem, result.origin.code) == (problem, now.code) and result.origin.dirty <= now.dirty


def _measure_apart(problem: Problem, data: Path, work: Path, jobs: int) -> str | None:
    """In a process of its own, so that its failure is no other's. Returns what went wrong, if anything."""
    log = work / problem.name / "run.log"
    log.parent.mkdir(parents=True, exist_ok=True)
    print(f"Running {problem.name}; see {log}", file=sys.stderr, flush=True)
    command = [sys.executable, "-m", __name__, json.dumps(asdict(problem)), data, work, str(jobs)]
    with log.open("w") as out:
        status = subprocess.run(command, cwd=ROOT, env=os.environ | _ONE_THREAD, stdout=out, stderr=out).returncode
    last = "".join(log.read_text(errors="replace").splitlines()[-1:])
    return f"It ended with status {status}; see {log}. Its last line: {last}" if status else None


def run(problems: Sequence[Problem], data: Path, work: Path, cores: int) -> dict[str, str]:
    """Store each problem's result in `work`. Returns the reason for each that failed."""
    waiting, failures, stopped = [one for one in problems if not is_current(one, work)], {}, Event()
    lanes = max(1, min(cores, len(waiting)))

    def attempt(problem: Problem) -> None:
        if not stopped.is_set() and (error := _measure_apart(problem, data, work, cores // lanes)):
            failures[problem.name] = error

    with ThreadPoolExecutor(lanes) as pool:
        try:
            list(pool.map(attempt, sorted(waiting, key=lambda one: -one.core_seconds)))
        finally:
            stopped.set()  # After Ctrl-C, no lane may start its next problem.
    return failures


def main(arguments: list[str]) -> None:
    names = [one.name for one in PARTS]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, metavar="DATA", help="holds middle_mile/ and unit_commitment/")
    parser.add_argument("work", type=Path, metavar="WORK", help="all that is kept goes to WORK/changing")
    parser.add_argument("names", nargs="*", default=[], metavar="PROBLEM", help=f"all by default: {', '.join(names)}")
    parser.add_argument("--plan", action="store_true", help="estimate how long it will take, and run nothing")
    parser.add_argument("--report", action="store_true", help="print the stored results, and run nothing")
    parser.add_argument("--tiny", action="store_true", help="try the code, in WORK/changing-tiny")
    parser.add_argument("--cores", type=int, default=usable_cores(), help="how many solves run at once")
    given = parser.parse_intermixed_args(arguments)
    if unknown := [one for one in given.names if one not in names]:
        parser.error(f"{unknown[0]} is none of {', '.join(names)}")
    if not 1 <= given.cores <= usable_cores():
        parser.error(f"--cores must be from 1 to {usable_cores()}")
    wanted = set(given.names or names)
    problems = [one for one in (TINY if given.tiny else PARTS) if one.name in wanted]
    data, work = given.data.resolve(), given.work.resolve() / ("changing" + "-tiny" * given.tiny)
    if given.plan:
        minutes = {one.name: one.core_seconds / 60 for one in problems}
        rows = [*minutes.items(), ("all", sum(minutes.values()))]
        print(table(["problem", "core-minutes, about"], ([name, f"{value:,.0f}"] for name, value in rows)))
        return

    failures = {}
    if not given.report:
        for problem in problems:
            problem.path(data)  # Missing data should be known now, and not hours later.
        failures = run(problems, data, work, given.cores)
    results = {one.name: stored(one, work) for one in problems if one.name not in failures}
    print(report([result for result in results.values() if result]))
    notes = [f"{name} failed. {error}" for name, error in failures.items()]
    if missing := [name for name, result in results.items() if result is None]:
        notes.append(f"{work / RESULTS} has no result yet of {', '.join(missing)}.")
    if notes:
        raise BipcError("\n".join(notes))


def _measure_here(settings: str, data: str, work: str, jobs: str) -> None:
    problem = Problem(**json.loads(settings))
    problem.path(Path(data))
    prepare()
    measure(problem, Path(data), Path(work, problem.name), int(jobs)).save(Path(work, RESULTS))


if __name__ == "__main__":
    _measure_here(*sys.argv[1:])
