"""One step of changing.py, on one core: label a series, or fit one variant of it and race that.

python benchmarks/changing_steps.py PROBLEM_AS_JSON STEP DATA WORK
"""

import json
import shutil
import sys
import time
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

from changing_days import FIXED, OWN, REPLAY, Days, day_name
from experiment import kept, params_of
from problems import Problem
from result import Origin

import bipc
from bipc import stages
from bipc.api.guard import _PREPARATION
from bipc.api.timeline import MATCHING
from bipc.baselines.controls import frequency
from bipc.bundle.bundle import Bundle
from bipc.dataset.labels import load_labels, save_labels
from bipc.dataset.series import SeriesParams
from bipc.formats.sol import write_sol
from bipc.formats.write import write_mps
from bipc.learning.labelling import label_with_agreement
from bipc.matching.union import Match
from bipc.mip.structure import Structure
from bipc.racing.runs import Run
from bipc.stages import Metrics, Workspace
from bipc.storage import digest
from bipc.tasks import Runner, Store

LABEL, MIP, SHARED = "label", "mip", "shared network"
FREQUENCY, FROZEN, UPDATED = "frequency", "frozen", "updated"


def step_file(problem: Problem, step: str, work: Path) -> Path:
    return work / problem.name / f"{step.replace(' ', '-')}.json"


def step_key(problem: Problem, step: str) -> str:
    """A step outlasts changes to the code, and keeps the commit that it ran on."""
    return digest(asdict(problem), step)


def label(days: Days, folder: Path) -> Metrics:
    """The raced days' labels serve only as best known objectives."""
    work, models = Workspace(folder), [days.day(number) for number in days.history + days.raced]
    params = replace(params_of(days.problem, 1), test_last=len(days.raced), series=SeriesParams("none"))
    if days.problem.source == "uc":  # With a part of its seconds, many a day gets no plan.
        params = replace(params, label=replace(params.label, chains=1, revisits=0))
    stages.perturb(work, params, models, progress=False)
    with Runner(params.resources, Store(folder / ".store")) as runner:
        stages.reference(work, params, runner)
        stages.backdoor(work, params, runner)
        (start,) = work.reference.values()
        parts = work.instances, work.instances.members, start.plan(), work.backdoor.columns, work.solver
        labels, _ = label_with_agreement(*parts, params.label, runner, {})
    save_labels(folder / "labels.safetensors", labels)
    raced = {name: labels[name] for name in map(day_name, days.raced) if name in labels}
    return {
        "known": {name: {"objective": one.objective, "bound": one.bound} for name, one in raced.items()},
        "with_plan": sum(one.objective is not None for one in labels.values()),
        "columns": models[-1].num_columns,
    }


def written(days: Days, number: int, naming: str, folder: Path) -> Path:
    write_mps(days.renamed(number, naming)[0], path := folder / f"{day_name(number)}.mps")
    return path


def fitted(days: Days, naming: str, folder: Path, out: Path, taxonomy: str = "") -> Metrics:
    """`bipc.fit` on the earlier days' files, with their labels beside them."""
    problem, labels = days.problem, load_labels(folder / "labels.safetensors")
    union = Structure.of(Workspace(folder).instances.reference)
    shutil.rmtree(out / "history", ignore_errors=True)
    for number in days.history:
        model, carry = days.renamed(number, naming)
        write_mps(model, path := out / "history" / f"{model.name}.mps")
        if (found := labels.get(model.name)) is not None and found.objective is not None:
            write_sol(path.with_suffix(".sol"), model, carry(found.plan()[Match.of(days.day(number), union).columns]))
    # With the plans given, `label_time` limits only the fixings of Phase I.
    limits = {"time_limit": problem.limit, "label_time": problem.fixing_seconds, "tune_solves": problem.tune_solves}
    bundle = bipc.fit(out / "history", out / "bundle", solver=problem.solver, jobs=1, taxonomy=taxonomy, **limits)
    print(bundle, flush=True)
    return {"taxonomy": bundle.summary.taxonomy, "pays": bundle.pays, "naming": bundle.naming.describe()}


def solved(problem: Problem, model: Path, bundle: Bundle | None, method: str) -> tuple[bipc.Result, Metrics]:
    """The run has on its clock the part of matching that `solve` leaves off."""
    result = bipc.solve(model, bundle, solver=problem.solver, time_limit=problem.limit)
    matching = sum(step.seconds for step in result.steps if step.name == MATCHING)
    late = min(matching, _PREPARATION)
    trace = tuple((seconds + late, objective) for seconds, objective in result.trace)
    run = Run(model.stem, method, result.instance.maximize, problem.limit, trace, (), result.bound, str(result.status))
    print(method, result, flush=True)
    return result, {"run": asdict(run), "matching": matching, "matched": result.matched}


def replay(days: Days, folder: Path, out: Path) -> Metrics:
    facts, solves, updates = fitted(days, OWN, folder, out), [], []
    shutil.rmtree(living := out / UPDATED, ignore_errors=True)
    shutil.copytree(out / "bundle", living)
    for number in days.raced:
        model = written(days, number, OWN, out / "raced")
        solves.append(solved(days.problem, model, bipc.load(out / "bundle"), FROZEN)[1])
        result, solve = solved(days.problem, model, bipc.load(living), UPDATED)
        solves.append(solve)
        if result.vector is not None:
            began = time.monotonic()
            bipc.update(living, model, plan=result)
            updates.append(time.monotonic() - began)
    return facts | {"solves": solves, "updates": updates}


def race(days: Days, step: str, folder: Path, out: Path) -> Metrics:
    """`mip` gets each day as its case writes it."""
    naming = OWN if step == SHARED else step
    if step == MIP:
        naming = FIXED if days.problem.source == "uc" else OWN
    facts = {} if step == MIP else fitted(days, naming, folder, out, "P3" if step == SHARED else "")
    solves = []
    for number in days.raced:
        model = written(days, number, naming, out / "raced")
        solves.append(solved(days.problem, model, None if step == MIP else bipc.load(out / "bundle"), step)[1])
        if step == SHARED:
            solves.append(solved(days.problem, model, frequency(bipc.load(out / "bundle")).method, FREQUENCY)[1])
    return facts | {"solves": solves}


def run_step(problem: Problem, step: str, data: Path, work: Path) -> Metrics:
    began, origin, days, folder = time.monotonic(), Origin.now(), Days(problem, data), work / problem.name
    out = step_file(problem, step, work).with_suffix("")
    if step == LABEL:
        facts = label(days, folder)
    else:
        facts = replay(days, folder, out) if step == REPLAY else race(days, step, folder, out)
    return facts | {"seconds": time.monotonic() - began, "origin": asdict(origin.checked())}


if __name__ == "__main__":
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    chosen, name, work = Problem(**json.loads(sys.argv[1])), sys.argv[2], Path(sys.argv[4])
    kept(
        step_file(chosen, name, work), step_key(chosen, name), partial(run_step, chosen, name, Path(sys.argv[3]), work)
    )
