"""The benchmark for the docs, raced on test instances.

It has the five cases at `hard` with every method and at `very-hard` with three, a year of unit commitment, the route
files, the public series and two series whose names change. Those that fit Gurobi's free licence also run with Gurobi.

The same command resumes. A problem's reference, backdoor and labels last until its instances or their time limits
change, and every other solve is redone when code that it runs has changed. Its file in WORK/full/results is all that
has to be kept of it, so the problems can be run a few at a time.
"""

import math
import re
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.problems import LONG_SOLVES, PROBLEMS, THREADED, TINY, Problem
from benchmarks.report import report
from benchmarks.results import Origin, Result
from benchmarks.runner import Benchmark, command, kept
from bipc import Solver, stages
from bipc.backdoor.identify import BackdoorParams
from bipc.backdoor.reference import ReferenceParams
from bipc.baselines.id_pas import IdPasParams
from bipc.baselines.propel import PropelParams
from bipc.baselines.relaxations import Relaxations
from bipc.errors import BipcError
from bipc.formats.write import write_mps
from bipc.history.labels import Label, labels_key
from bipc.history.sets import Member
from bipc.learning.independent import independent_solves, known_from_all
from bipc.learning.labelling import LabelParams
from bipc.learning.settings import NetworkParams
from bipc.racing.race import race
from bipc.racing.runs import Known, Run
from bipc.racing.tuning import TuneParams
from bipc.stages import Metrics, Params, Workspace
from bipc.storage import digest
from bipc.tasks import Resources, Runner, Store, usable_cores
from bipc.tasks.keys import code_key

LEARNING_RATES = (0.001, 0.005)
"""The grid of `bipc fit`."""
PERIODS = {"ocp": r"(\d+)\]", "ofp": r"\[(\d+)"}
"""Where PROPEL finds the period in a column's name, as in conf/case."""
ARCHITECTURES = {"ocp": "P2"}
"""The paper's choice, where it departs from its own rule."""

_PLAN_LINE = re.compile(r" *[\d.]+ s  ")


def params_of(problem: Problem, jobs: int | None = None) -> Params:
    network = NetworkParams(epochs=problem.epochs, architecture=ARCHITECTURES.get(problem.source, "auto"))
    propel, id_pas = PropelParams(period=PERIODS.get(problem.source, "")), IdPasParams()
    agent = {"agent_instances": 2, "agent_epochs": 1} if problem.tiny else {"agent_instances": 8, "agent_epochs": 2}
    return Params(
        methods=problem.methods,
        solver=Solver(problem.solver),
        reference=ReferenceParams(problem.reference_seconds),
        backdoor=BackdoorParams(problem.fixing_seconds, repeats=3),
        label=LabelParams(problem.label_seconds),
        grid=tuple(replace(network, learning_rate=rate) for rate in LEARNING_RATES),
        tune=TuneParams(problem.limit, problem.tune_solves),
        propel=replace(propel, epochs=min(propel.epochs, problem.epochs), **agent),
        id_pas=replace(id_pas, epochs=min(id_pas.epochs, problem.epochs)),
        resources=Resources(jobs),
        training_threads=1,
    )


def measure(problem: Problem, data: Path, folder: Path, jobs: int | None = None) -> Result:
    began, origin, work, params = time.monotonic(), Origin.now(), Workspace(folder), params_of(problem, jobs)
    work.instances, work.given = problem.store(data, work.path("instances")), {}
    instances, raced = work.instances, work.instances.split("test")

    def run(stage: Callable[[Workspace, Params, Runner], Metrics]) -> Metrics:
        metrics = stage(work, params, runner)
        print(f"{time.monotonic() - began:7.1f} s  {stage.__name__}: {metrics}", flush=True)
        return metrics

    with Runner(params.resources, Store(folder / ".store")) as runner:
        # Phase I is timed, so doing it again could choose another backdoor, and that would take new labels.
        key = digest(instances.reference_key, problem.solver, problem.reference_seconds, problem.fixing_seconds)
        kept(folder / "phase_one.json", key, lambda: run(stages.reference) | run(stages.backdoor))
        key = digest(key, [[one.name, one.split, one.key] for one in instances.members], problem.label_seconds)
        kept(folder / "labels.json", key, partial(run, stages.label))
        long = long_solves(work, problem.long_seconds, runner)
        known = best_known(work, problem.lp_seconds, runner)

        run(stages.features)
        run(stages.train)
        run(stages.select)
        for method, stage in (("propel", stages.propel), ("id-pas", stages.id_pas)):
            if method in problem.methods:
                settings = repr((params.tune, params.propel, params.id_pas))
                key = digest(labels_key(work.labels), settings, code_key(f"baselines.{stage.__name__}"))
                kept(folder / f"{method}.json", key, partial(run, stage))
        controls = run(stages.controls)
        runs = _race(work, problem.methods, raced, work.solver, problem.limit, runner)

    facts = {
        "rows": instances.reference.num_rows,
        "columns": instances.reference.num_columns,
        "backdoor": work.backdoor.name,
        "reuse": controls.get("reuse", {}).get("choice", ""),
        "long": long,
        "seconds": time.monotonic() - began,
    }
    return Result(problem, origin.checked(), facts, runs, known)


def _race(
    work: Workspace, methods: Sequence[str], members: Sequence[Member], solver: Solver, limit: float, runner: Runner
) -> list[Run]:
    entrants = [replace(stages.METHODS[name].entrant(work), name=name) for name in methods]
    return [replace(run, stages=()) for run in race(entrants, work.instances, members, solver, limit, runner)]


def long_solves(work: Workspace, seconds: float, runner: Runner) -> dict[str, float | None]:
    """Their objectives. Each replaces the instance's short independent solve, unless that one is better."""
    if not seconds:
        return {}
    members, sense = work.instances.split("test")[:LONG_SOLVES], work.instances.reference.sense
    found, short = independent_solves(work.instances, members, work.solver, seconds, runner), work.independent

    def cost(label: Label) -> float:
        return math.inf if label.objective is None else sense * label.objective

    work.independent = {**short, **{name: min(one, short.get(name, one), key=cost) for name, one in found.items()}}
    return {name: one.objective for name, one in found.items()}


def best_known(work: Workspace, lp_seconds: float, runner: Runner) -> dict[str, Known]:
    """Of the raced instances: from their labels, their independent solves and, given time, their LPs."""
    raced, bounds = work.instances.split("test"), {}
    if lp_seconds:
        with Relaxations(work.instances, work.solver, lp_seconds, runner) as relaxations:
            relaxations.solve(raced, "Solving the LPs for bounds")
            bounds = {one.name: Label.of([], [], lp.objective) for one in raced if (lp := relaxations.get(one))}
    return known_from_all(work.instances, work.test_labels, work.independent, bounds)


def when_idle(result: Result, folder: Path) -> Result:
    """Time a `bipc solve` command, and race on two threads with what was fitted and tuned on one."""
    problem, work = result.problem, Workspace(folder)
    if result.command is None:
        result = replace(result, command=solve_command(problem, work))
    if problem.on_two_threads and not result.threaded and usable_cores() > 1:
        members, solver = work.instances.split("test")[: problem.on_two_threads], replace(work.solver, threads=2)
        with Runner(Resources(1), Store(folder / ".store")) as runner:
            result = replace(result, threaded=_race(work, THREADED, members, solver, problem.limit, runner))
    return result


def solve_command(problem: Problem, work: Workspace) -> dict[str, float | None]:
    """On the first raced instance: seconds from starting the process to its first plan, if any, and to its exit."""
    flags = "--bundle", str(work.path("bundle")), "--solver", problem.solver, "--time-limit", str(problem.limit)
    with TemporaryDirectory(dir=work.root) as folder:
        write_mps(work.instances.instance(work.instances.split("test")[0]), model := Path(folder, "model.mps"))
        words, began = [sys.executable, "-m", "bipc", "solve", str(model), *flags], time.perf_counter()
        with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as run:
            lines = [(time.perf_counter() - began, line) for line in run.stderr]
        ended = time.perf_counter() - began
    said = "".join(line for _, line in lines)
    # Status 1 says that there is no plan, but Python also exits with it after a traceback.
    if run.returncode not in (0, 1) or "Traceback" in said:
        raise BipcError(f"`bipc solve` ended with status {run.returncode}: {said.strip()}")
    return {"first_plan": next((at for at, line in lines if _PLAN_LINE.match(line)), None), "exit": ended}


FULL = Benchmark("full", PROBLEMS, TINY, measure, report, when_idle)


def main(arguments: list[str]) -> None:
    command(FULL, __doc__, arguments)
