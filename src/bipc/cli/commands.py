"""One function per command. Each imports only what it needs, so that `solve` starts quickly."""

from __future__ import annotations

import json
import math
import os
import signal
import sys
import tempfile
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import bipc
from bipc.atomic import OutputError, descriptor
from bipc.errors import InputError, SolverError, require_gap, require_number, require_time_limit
from bipc.outputs import old_plan, require_plan_file, set_plan_aside

if TYPE_CHECKING:
    from bipc.api.result import Result


def solve(arguments: Namespace) -> int:
    from bipc.tasks.importing import first_imports
    from bipc.tasks.warm_worker import start_warm_worker

    require_number("threads", arguments.threads, least=1, most=1024, whole=True)
    if arguments.time_limit is not None:
        require_time_limit("--time-limit", arguments.time_limit)
    if arguments.gap is not None:
        require_gap("--gap", arguments.gap)
    if arguments.out is not None:
        _require_writable(arguments.out, arguments.model)
    solvers = ("gurobi", "highs") if arguments.solver == "auto" else (arguments.solver,)
    needed = ["bipc.api.child_search", "bipc.correction.loop", *(f"bipc.solvers.{name}" for name in solvers)]
    start_warm_worker(arguments.threads, needed + ([] if arguments.bundle is None else ["bipc.bundle.bundle"]))

    with first_imports():  # Only now, so that the child imports meanwhile.
        from bipc.api.solve import solve_on
        from bipc.api.timeline import CHOOSING, READING, Timeline

    timeline = Timeline()
    with timeline.step(READING):
        bundle = None if arguments.bundle is None else bipc.load(arguments.bundle)
        instance = bipc.read(arguments.model)
    tuned_with = None if bundle is None else bundle.summary.solver
    with timeline.step(CHOOSING):
        solver, reason = bipc.Solver(arguments.solver, arguments.threads).resolve(instance, prefer=tuned_with)
    _say(reason)
    # A batch system's polite kill should save the plan, as Ctrl-C does.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        on_plan = None if arguments.verbose else _say_plan  # The log has each plan too.
        starts = [_start_file(start, arguments.out) for start in arguments.start]
        controls = {"strict": arguments.strict, "gap": arguments.gap, "start": starts, "plain": arguments.plain}
        result = solve_on(timeline, instance, bundle, solver, arguments.time_limit, on_plan=on_plan, **controls)
    except (SolverError, MemoryError, KeyboardInterrupt):
        _withdraw_plan(arguments.out)
        raise
    finally:
        signal.signal(signal.SIGTERM, previous)
    if result.vector is None:
        _withdraw_plan(arguments.out)
    if result.matched is not None and result.matched < 1:
        _say(f"The bundle's history knows {math.floor(100 * result.matched)}% of the integer columns.")
    if result.objective is not None and result.bound is None:
        _say("The gap is unknown, because the search did not get to a bound.")
    to_stdout = result.vector is not None and arguments.out is not None and descriptor(arguments.out) == 1
    if arguments.json:
        names = "status", "objective", "bound", "seconds", "trace", "solver", "interrupted", "gap", "operators"
        facts = {name: getattr(result, name) for name in (*names, "matched")}
        print(json.dumps(facts | {"steps": list(map(asdict, result.steps))}))
    elif not to_stdout:
        print(result)
    if result.vector is None:
        return 1
    if arguments.out is not None:
        _write_plan(result, arguments.out)
    if to_stdout and not arguments.json:
        print(f"# {result}")  # As a comment at the end, so that the output is still a plan file.
    return 0


def fit(arguments: Namespace) -> int:
    families = {}
    for text in arguments.family:
        name, equals, pattern = text.partition("=")
        if not (name and equals and pattern) or name in families:
            raise InputError(f"--family {text} must be NAME=PATTERN with a name of its own, such as 'trucks=y[*]'.")
        families[name] = pattern
    learning = (
        "label_time",
        "tune_solves",
        "seed",
        "backdoor",
        "taxonomy",
        "lp_features",
        "time_index",
        "strict",
        "chains",
        "budget",
    )
    single = "vary_rows", "vary_coefficients", "vary_costs", "count"
    bundle = bipc.fit(arguments.models, arguments.out, families=families, **_settings(arguments, *learning, *single))
    print(f"{bundle.describe()}\nSaved the bundle in {arguments.out}")
    return 0


def update(arguments: Namespace) -> int:
    from bipc.dataset.series import listed

    models = [model for path in arguments.models for model in listed(path)]
    settings = {name: getattr(arguments, name) for name in ("plan", "solver", "time_limit", "most_days", "half_life")}
    print(bipc.update(arguments.bundle, models, **settings))
    return 0


def evaluate(arguments: Namespace) -> int:
    methods = [name.strip() for name in arguments.methods.split(",")]
    bipc.evaluate(arguments.models, arguments.bundle, arguments.out, methods=methods, **_settings(arguments)).print()
    print(f"The report is {arguments.out / 'report.html'}")
    return 0


def inspect(arguments: Namespace) -> int:
    from bipc.cli.inspection import describe_bundle, describe_model

    path = arguments.path
    print(describe_bundle(bipc.load(path)) if path.is_dir() else describe_model(bipc.read(path)))
    return 0


def generate(arguments: Namespace) -> int:
    settings = {name: getattr(arguments, name) for name in ("size", "data", "seed")}
    paths = bipc.generate(arguments.case, arguments.out, arguments.count, progress=True, **settings)
    print(f"Wrote {len(paths):,} to {arguments.out}: {paths[0].name} to {paths[-1].name}")
    return 0


def init(arguments: Namespace) -> int:
    from bipc.api.project import init_project

    init_project(arguments.folder)
    print(f"Put your model files in {arguments.folder / 'instances'}, then run `dvc repro` in {arguments.folder}")
    return 0


def _settings(arguments: Namespace, *more: str) -> dict[str, Any]:
    names = "solver", "time_limit", "threads", "jobs", "scheduler", "licences", *more
    return {name: getattr(arguments, name) for name in names}


def _require_writable(out: Path, model: Path) -> None:
    """Find out before the solve, when no plan can be lost yet."""
    if os.path.isfile(out) and os.path.isfile(model) and out.samefile(model):
        raise InputError(f"{out} is the model itself. Name another file for the plan.")
    require_plan_file(out)


def _withdraw_plan(out: Path | None) -> None:
    if out is not None and (old := set_plan_aside(out)) is not None:
        _say(f"There is no plan for {out}. The earlier one is now {old}")


def _start_file(start: str, out: Path | None) -> str:
    """A job that starts from its own last plan must go on after a day that had none."""
    is_out = out is not None and os.path.realpath(start) == os.path.realpath(out)
    if is_out and not os.path.exists(start) and (old := old_plan(Path(start))).exists():
        return str(old)
    return start


def _write_plan(result: Result, out: Path) -> None:
    """A plan that cannot go where it should is put in the temporary folder, so that the solve is not lost."""
    try:
        result.write(out)
    except (OutputError, InputError) as error:
        try:
            spare = Path(tempfile.mkdtemp(prefix="bipc-")) / "plan.sol"
            result.write(spare)
        except (OSError, InputError):
            raise error from None
        raise InputError(f"{error} The plan is in {spare}") from None


def _say_plan(plan: Result) -> None:
    _say(f"{plan.seconds:9.3f} s  {plan.objective:.10g}" + ("" if plan.gap is None else f"  gap {plan.gap:.2%}"))


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
