"""One function per command. Each imports only what it needs, so that `solve` starts quickly."""

from __future__ import annotations

import itertools
import json
import math
import os
import signal
import sys
import tempfile
from argparse import Namespace
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import bipc
from bipc.atomic import OutputError, descriptor, is_stream
from bipc.cli.live import is_terminal, live_line
from bipc.errors import InputError, SolverError, require_gap, require_number, require_time_limit

if TYPE_CHECKING:
    from bipc.api.result import Result

_FLAGS = {name: f"--{name.replace('_', '-')}" for name in ("near", "change_cost", "max_changes", "freeze")}


def solve(arguments: Namespace) -> int:
    from bipc.tasks.importing import first_imports
    from bipc.tasks.warm_worker import start_warm_worker

    require_number("threads", arguments.threads, least=1, most=1024, whole=True)
    if arguments.time_limit is not None:
        require_time_limit("--time-limit", arguments.time_limit)
    if arguments.gap is not None:
        require_gap("--gap", arguments.gap)
    if arguments.alternatives is not None:
        require_number("--alternatives", arguments.alternatives, least=1, most=1000, whole=True)
    solvers = ("gurobi", "highs") if arguments.solver == "auto" else (arguments.solver,)
    needed = ["bipc.solving.child_search", "bipc.correction.loop", *(f"bipc.solvers.{name}" for name in solvers)]
    start_warm_worker(arguments.threads, needed + ([] if arguments.bundle is None else ["bipc.bundle.bundle"]))

    with first_imports():  # Only now, so that the child imports meanwhile.
        from bipc.api.result import details
        from bipc.api.solve import solve_on
        from bipc.solving.near import Near
        from bipc.solving.timeline import CHOOSING, READING, Timeline

    published = None if arguments.near is None else _start_file(arguments.near, arguments.out)
    near = Near(published, arguments.change_cost, arguments.max_changes, arguments.freeze)
    near.check(_FLAGS)
    if arguments.out is not None:
        _require_writable(arguments.out, arguments.model, arguments.alternatives or 1)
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
        live = is_terminal() and not arguments.verbose
        on_plan = None if live or arguments.verbose else _say_plan  # The log has each plan too.
        starts = [_start_file(start, arguments.out) for start in arguments.start]
        controls = {"strict": arguments.strict, "gap": arguments.gap, "start": starts, "plain": arguments.plain}
        controls |= {"near": near, "alternatives": arguments.alternatives, "on_plan": on_plan}
        with live_line() if live else nullcontext() as on_news:
            result = solve_on(timeline, instance, bundle, solver, arguments.time_limit, on_news=on_news, **controls)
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
        print(json.dumps(_facts(result, arguments.out)))
    elif not to_stdout:
        print(result, *details(result), sep="\n")
    if result.vector is None:
        return 1
    if arguments.out is not None:
        _write_plans(result, arguments.out)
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
    bundle = bipc.fit(families=families, **_keywords(arguments, "family"))
    print(f"{bundle.describe()}\nSaved the bundle in {arguments.out}")
    return 0


def update(arguments: Namespace) -> int:
    from bipc.history.series import listed

    models = [model for path in arguments.models for model in listed(path)]
    print(bipc.update(models=models, **_keywords(arguments, "models")))
    return 0


def evaluate(arguments: Namespace) -> int:
    methods = [name.strip() for name in arguments.methods.split(",")]
    bipc.evaluate(methods=methods, **_keywords(arguments, "methods")).print()
    print(f"The report is {arguments.out / 'report.html'}")
    return 0


def inspect(arguments: Namespace) -> int:
    from bipc.cli.inspection import describe_bundle, describe_model

    path = arguments.path
    print(describe_bundle(bipc.load(path)) if path.is_dir() else describe_model(bipc.read(path)))
    return 0


def generate(arguments: Namespace) -> int:
    paths = bipc.generate(progress=True, **_keywords(arguments))
    print(f"Wrote {len(paths):,} to {arguments.out}: {paths[0].name} to {paths[-1].name}")
    return 0


def init(arguments: Namespace) -> int:
    from bipc.api.project import init_project

    init_project(arguments.folder)
    print(f"Put your model files in {arguments.folder / 'instances'}, then run `dvc repro` in {arguments.folder}")
    return 0


def _keywords(arguments: Namespace, *without: str) -> dict[str, Any]:
    """A command's arguments have the names of its function's parameters."""
    return {name: value for name, value in vars(arguments).items() if name not in ("command", "verbose", *without)}


def _facts(result: Result, out: Path | None) -> dict[str, Any]:
    names = "status", "objective", "bound", "seconds", "trace", "solver", "interrupted", "gap", "operators", "matched"
    facts = {name: getattr(result, name) for name in (*names, "problem", "penalty")}
    facts |= {"steps": list(map(asdict, result.steps)), "changes": _changes(result), "conflict": None}
    if (conflict := result.conflict) is not None:
        bounds = [one._asdict() for one in conflict.bounds]
        facts["conflict"] = asdict(conflict) | {"bounds": bounds, "message": str(conflict)}
    facts["alternatives"] = [
        {"objective": one.objective, "distance": one.distance, "changes": _changes(one), "file": _file(out, number)}
        for number, one in enumerate(result.alternatives, 1)
    ]
    return facts


def _changes(result: Result) -> list[dict[str, Any]] | None:
    return None if result.changes is None else [one._asdict() for one in result.changes]


def _file(out: Path | None, number: int) -> str | None:
    from bipc.planning.plan_files import alternative_path

    return None if out is None else str(alternative_path(out, number))


def _require_writable(out: Path, model: Path, count: int) -> None:
    """Find out before the solve, when no plan can be lost yet."""
    from bipc.formats.plans.marks import require_plan_file
    from bipc.planning.plan_files import alternative_path

    if os.path.isfile(out) and os.path.isfile(model) and out.samefile(model):
        raise InputError(f"{out} is the model itself. Name another file for the plan.")
    require_plan_file(out)
    if count > 1 and is_stream(out):
        raise InputError(f"{out} can take only one plan. Name a file, beside which the alternatives are written.")
    for number in range(2, count + 1):
        require_plan_file(alternative_path(out, number))


def _withdraw_plan(out: Path | None) -> None:
    from bipc.formats.plans.marks import set_plan_aside

    if out is not None:
        if (old := set_plan_aside(out)) is not None:
            _say(f"There is no plan for {out}. The earlier one is now {old}")
        _withdraw_alternatives(out, 2)


def _withdraw_alternatives(out: Path, first: int) -> None:
    """Those of an earlier solve would be taken for this one's."""
    from bipc.formats.plans.marks import set_plan_aside
    from bipc.planning.plan_files import alternative_path

    for number in () if is_stream(out) else itertools.count(first):
        if (old := set_plan_aside(path := alternative_path(out, number))) is None:
            return
        _say(f"There is no plan for {path}. The earlier one is now {old}")


def _start_file(start: str, out: Path | None) -> str:
    """A job that starts from its own last plan must go on after a day that had none."""
    from bipc.formats.plans.marks import old_plan

    is_out = out is not None and os.path.realpath(start) == os.path.realpath(out)
    if is_out and not os.path.exists(start) and (old := old_plan(Path(start))).exists():
        return str(old)
    return start


def _write_plans(result: Result, out: Path) -> None:
    from bipc.planning.plan_files import alternative_path

    plans = result.alternatives or (result,)
    for number, one in enumerate(plans, 1):
        _write_plan(one, alternative_path(out, number))
    _withdraw_alternatives(out, len(plans) + 1)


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
    line = f"{plan.seconds:9.3f} s  {plan.objective:.10g}" + ("" if plan.gap is None else f"  gap {plan.gap:.2%}")
    _say(line if plan.changes is None else f"{line}  changes {len(plan.changes):,}")


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
