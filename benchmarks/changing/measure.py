"""Label a series, fit each variant of its names, and race them."""

import json
import shutil
import time
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import numpy as np

import bipc
from benchmarks.changing.problems import (
    ANONYMOUS,
    FIXED,
    FREQUENCY,
    FROZEN,
    MIP,
    OWN,
    REPLAY,
    SHARED,
    SHIFT_FACTORS,
    UPDATED,
    Problem,
)
from benchmarks.changing.results import Origin, Result
from bipc import stages
from bipc.backdoor.identify import BackdoorParams
from bipc.backdoor.reference import ReferenceParams
from bipc.baselines.controls import frequency
from bipc.bundle.bundle import Bundle
from bipc.cases import Case, load_case, uc
from bipc.formats.sol import write_sol
from bipc.formats.write import write_mps
from bipc.history.matching.union import Match
from bipc.history.series import SeriesParams
from bipc.learning.independent import known_from_all
from bipc.learning.labelling import LabelParams
from bipc.mip.arrays import Floats
from bipc.mip.instance import Instance
from bipc.mip.structure import Structure
from bipc.racing.runs import Run
from bipc.solving.guard import _PREPARATION
from bipc.solving.timeline import MATCHING
from bipc.stages import Metrics, Params, Workspace
from bipc.storage import digest, write_json
from bipc.tasks import Resources, Runner, Store

Renamed = tuple[Instance, Callable[[Floats], Floats]]
"""A day under other names, and what takes a plan there."""


def kept(file: Path, key: str, make: Callable[[], Metrics]) -> Metrics:
    """What `make` gave, without calling it again if the last call had this key and came to its end."""
    if file.exists() and (found := json.loads(file.read_bytes()))["key"] == key:
        return found["metrics"]
    file.unlink(missing_ok=True)
    metrics = make()
    write_json(file, {"key": key, "metrics": metrics})
    return metrics


def day_name(number: int) -> str:
    return f"day_{number:04d}"


class Days:
    def __init__(self, problem: Problem, data: Path) -> None:
        self.problem = problem
        self.history = [*problem.numbers("train"), *problem.numbers("validation")]
        self.raced = list(problem.numbers("test"))
        if problem.source == "uc" and not problem.data:
            self._case: Case = uc.generate()
        else:
            self._case = load_case(problem.source, problem.size, problem.path(data))
        if problem.source == "mmcnp-orders":
            self._case = replace(self._case, days=self.raced[-1])

    def day(self, number: int) -> Instance:
        """As it is labelled. It has no domain features or families, because a model file would not."""
        case = self._case
        if self.problem.name == REPLAY and number >= self.raced[len(self.raced) // 2]:
            network = case.network
            weight = np.ceil(network.weight * np.take(SHIFT_FACTORS, network.destination % 2))
            case = replace(case, network=replace(network, weight=weight))
        return replace(case.instance(number), name=day_name(number), features={}, families={})

    def renamed(self, number: int, naming: str) -> Renamed:
        day = self.day(number)
        if naming == ANONYMOUS:
            return _shuffled(day, np.random.default_rng(number))
        if self.problem.source == "uc" and naming == OWN:
            stamped = uc.Timestamped(self._case, uc.FIRST_GENERATED_DAY).instance(number)
            return replace(day, column_names=stamped.column_names, row_names=stamped.row_names), np.asarray
        if self.problem.source != "uc" and naming == FIXED:
            match = Match.of(day, Structure.of(self._case.reference()))
            return match.padded(day), match.spread
        return day, np.asarray


def _shuffled(day: Instance, rng: np.random.Generator) -> Renamed:
    columns, rows = rng.permutation(day.num_columns), rng.permutation(day.num_rows)
    matrix = day.matrix[rows][:, columns]
    matrix.sort_indices()
    parts = {part: getattr(day, part)[columns] for part in ("cost", "lower", "upper", "integer")}
    parts |= {part: getattr(day, part)[rows] for part in ("row_lower", "row_upper")}
    parts["column_names"] = tuple(f"x{at}" for at in range(len(columns)))
    parts["row_names"] = tuple(f"c{at}" for at in range(len(rows)))
    return replace(day, matrix=matrix, **parts), lambda plan: plan[columns]


def label(days: Days, folder: Path, jobs: int) -> Metrics:
    """The raced days' labels serve only as best known objectives."""
    work, models = Workspace(folder), [days.day(number) for number in days.history + days.raced]
    params = Params(
        solver=bipc.Solver(days.problem.solver),
        reference=ReferenceParams(days.problem.reference_seconds),
        backdoor=BackdoorParams(days.problem.fixing_seconds, repeats=3),
        label=LabelParams(days.problem.label_seconds),
        resources=Resources(jobs),
        test_last=len(days.raced),
        series=SeriesParams("none"),
    )
    if days.problem.source == "uc":  # With a part of its seconds, many a day gets no plan.
        params = replace(params, label=replace(params.label, chains=1, revisits=0))
    stages.perturb(work, params, models, progress=False)
    with Runner(params.resources, Store(folder / ".store")) as runner:
        stages.reference(work, params, runner)
        stages.backdoor(work, params, runner)
        return stages.label(work, params, runner)


def written(days: Days, number: int, naming: str, folder: Path) -> Path:
    write_mps(days.renamed(number, naming)[0], path := folder / f"{day_name(number)}.mps")
    return path


def fit(days: Days, naming: str, folder: Path, out: Path, taxonomy: str = "") -> None:
    """`bipc.fit` on the earlier days' files, with their labels beside them."""
    problem, labels = days.problem, Workspace(folder).labels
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
    fit(days, OWN, folder, out)
    solves, updates = [], []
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
    return {"solves": solves, "updates": updates}


def race(days: Days, step: str, folder: Path, out: Path) -> Metrics:
    """`mip` gets each day as its case writes it."""
    naming = OWN if step == SHARED else step
    if step == MIP:
        naming = FIXED if days.problem.source == "uc" else OWN
    else:
        fit(days, naming, folder, out, "P3" if step == SHARED else "")
    solves = []
    for number in days.raced:
        model = written(days, number, naming, out / "raced")
        solves.append(solved(days.problem, model, None if step == MIP else bipc.load(out / "bundle"), step)[1])
        if step == SHARED:
            solves.append(solved(days.problem, model, frequency(bipc.load(out / "bundle")).method, FREQUENCY)[1])
    return {"solves": solves}


def measure(problem: Problem, data: Path, folder: Path, jobs: int) -> Result:
    """The labels outlast changes to the code, and the other steps do not."""
    origin, days, key = Origin.now(), Days(problem, data), digest(asdict(problem))
    kept(folder / "labels.json", key, partial(label, days, folder, jobs))
    facts, runs = {}, []
    for step in problem.methods:
        out = folder / step.replace(" ", "-")
        make = partial(replay, days, folder, out) if step == REPLAY else partial(race, days, step, folder, out)
        found = kept(out.with_suffix(".json"), digest(key, origin.code), make)
        for solve in found.pop("solves"):
            runs.append(run := Run(**solve.pop("run")))
            facts.setdefault(run.method, []).append(solve)
        facts |= found
    work = Workspace(folder)
    known = known_from_all(work.instances, work.test_labels, work.independent)
    return Result(problem, origin.checked(), facts, runs, known)
