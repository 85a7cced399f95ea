"""The command line of `full` and `changing`. Each problem runs in a process of its own, and a second run resumes.

So one problem's failure or memory is no other's. Problems run side by side, so that no core idles while another trains.
"""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from pathlib import Path
from pkgutil import resolve_name
from threading import Event

from benchmarks.printing import table
from benchmarks.problems import Problem
from benchmarks.results import RESULTS, ROOT, Origin, Result
from bipc.correction.loop import prepare
from bipc.errors import BipcError
from bipc.stages import Metrics
from bipc.storage import write_json
from bipc.tasks import usable_cores

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Benchmark:
    name: str
    problems: Sequence[Problem]
    tiny: Sequence[Problem]
    measure: Callable[[Problem, Path, Path, int], Result]
    """From a problem, DATA, the problem's own folder and its number of cores. Another process imports it by name."""
    report: Callable[[Sequence[Result]], str]
    when_idle: Callable[[Result, Path], Result] = lambda result, _: result
    """Adds the measures that need the whole machine, given the problem's folder."""


def kept(file: Path, key: str, make: Callable[[], Metrics]) -> Metrics:
    """What `make` gave, without calling it again if the last call had this key and came to its end."""
    if file.exists() and (found := json.loads(file.read_bytes()))["key"] == key:
        return found["metrics"]
    file.unlink(missing_ok=True)
    metrics = make()
    write_json(file, {"key": key, "metrics": metrics})
    return metrics


def stored(problem: Problem, work: Path) -> Result | None:
    file = work / RESULTS / f"{problem.name}.json"
    return Result.load(file) if file.exists() else None


def is_current(problem: Problem, work: Path) -> bool:
    """A result with a failed run is not, and nor is one from edits that have since been committed."""
    result, now = stored(problem, work), Origin.now()
    if result is None or any(run.error for run in result.runs):
        return False
    return (result.problem, result.origin.code) == (problem, now.code) and result.origin.dirty <= now.dirty


def queues(problems: Sequence[Problem]) -> list[list[Problem]]:
    """Longest first, so that the cores finish together. The heavy problems share one, and so never run at once."""
    heavy = [one for one in problems if one.heavy]
    found = [[one] for one in problems if not one.heavy] + ([heavy] if heavy else [])
    return sorted(found, key=lambda queue: -sum(one.core_seconds for one in queue))


def _measure_apart(benchmark: Benchmark, problem: Problem, data: Path, work: Path, jobs: int) -> str | None:
    """What went wrong, if anything."""
    log = work / problem.name / "run.log"
    log.parent.mkdir(parents=True, exist_ok=True)
    print(f"Running {problem.name}; see {log}", file=sys.stderr, flush=True)
    measure = f"{benchmark.measure.__module__}:{benchmark.measure.__name__}"
    command = [sys.executable, "-m", __name__, measure, json.dumps(asdict(problem)), data, work, str(jobs)]
    with log.open("w") as out:
        status = subprocess.run(command, cwd=ROOT, env=os.environ | _ONE_THREAD, stdout=out, stderr=out).returncode
    last = "".join(log.read_text(errors="replace").splitlines()[-1:])
    return f"It ended with status {status}; see {log}. Its last line: {last}" if status else None


def run(benchmark: Benchmark, problems: Sequence[Problem], data: Path, work: Path, cores: int) -> dict[str, str]:
    """Store each problem's result in `work`. Returns the reason for each that failed."""
    waiting, failures, stopped = queues([one for one in problems if not is_current(one, work)]), {}, Event()
    lanes = max(1, min(cores, len(waiting)))

    def work_through(queue: Sequence[Problem]) -> None:
        for problem in queue:
            if not stopped.is_set() and (error := _measure_apart(benchmark, problem, data, work, cores // lanes)):
                failures[problem.name] = error

    with ThreadPoolExecutor(lanes) as pool:
        try:
            list(pool.map(work_through, waiting))
        finally:
            stopped.set()  # After Ctrl-C, no lane may start its next problem.
    for problem in problems:
        if problem.name not in failures and (result := stored(problem, work)):
            try:
                benchmark.when_idle(result, work / problem.name).save(work / RESULTS)
            except BipcError as error:
                failures[problem.name] = str(error)
    return failures


def command(benchmark: Benchmark, description: str | None, arguments: list[str]) -> None:
    names = dict.fromkeys([*(one.name for one in benchmark.problems), *(one.group for one in benchmark.problems)])
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, metavar="DATA", help="holds middle_mile/, series/ and unit_commitment/")
    parser.add_argument("work", type=Path, metavar="WORK", help=f"all that is kept goes to WORK/{benchmark.name}")
    parser.add_argument("names", nargs="*", default=[], metavar="PROBLEM", help=f"all by default: {', '.join(names)}")
    parser.add_argument("--plan", action="store_true", help="estimate how long it will take, and run nothing")
    parser.add_argument("--report", action="store_true", help="print the stored results, and run nothing")
    parser.add_argument("--tiny", action="store_true", help=f"try the code, in WORK/{benchmark.name}-tiny")
    parser.add_argument("--cores", type=int, default=usable_cores(), help="how many solves run at once")
    given = parser.parse_intermixed_args(arguments)
    if unknown := [one for one in given.names if one not in names]:
        parser.error(f"{unknown[0]} is none of {', '.join(names)}")
    if not 1 <= given.cores <= usable_cores():
        parser.error(f"--cores must be from 1 to {usable_cores()}")
    wanted = set(given.names or names)
    problems = [one for one in (benchmark.tiny if given.tiny else benchmark.problems) if wanted & {one.name, one.group}]
    data, work = given.data.resolve(), given.work.resolve() / (benchmark.name + "-tiny" * given.tiny)
    if given.plan:
        minutes = {one.name: one.core_seconds / 60 for one in problems}
        rows = [*minutes.items(), ("all", sum(minutes.values()))]
        print(table(["problem", "core-minutes, about"], ([name, f"{value:,.0f}"] for name, value in rows)))
        return

    failures = {}
    if not given.report:
        for problem in problems:
            problem.path(data)  # Missing data should be known now, and not hours later.
        failures = run(benchmark, problems, data, work, given.cores)
    results = {one.name: stored(one, work) for one in problems if one.name not in failures}
    print(benchmark.report([result for result in results.values() if result]))
    notes = [f"{name} failed. {error}" for name, error in failures.items()]
    if missing := [name for name, result in results.items() if result is None]:
        notes.append(f"{work / RESULTS} has no result yet of {', '.join(missing)}.")
    if notes:
        raise BipcError("\n".join(notes))


def _measure_here(measure: str, settings: str, data: str, work: str, jobs: str) -> None:
    problem = Problem(**json.loads(settings))
    problem.path(Path(data))
    prepare()
    resolve_name(measure)(problem, Path(data), Path(work, problem.name), int(jobs)).save(Path(work, RESULTS))


if __name__ == "__main__":
    _measure_here(*sys.argv[1:])
