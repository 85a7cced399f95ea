"""What bipc keeps of its gain when a series' rows and columns change from day to day.

Each series is labelled once, and every variant of its names is fitted on those plans with `bipc.fit` and raced with
`bipc.solve`. The raced days come after all days of fitting, and matching is on the clock. The same command resumes.
"""

import shutil
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import numpy as np

import bipc
from benchmarks.full import params_of
from benchmarks.printing import table, with_interval
from benchmarks.problems import Problem
from benchmarks.results import Origin, Result
from benchmarks.runner import Benchmark, command, kept
from bipc import stages
from bipc.baselines.controls import frequency
from bipc.bundle.bundle import Bundle
from bipc.cases import Case, load_case, uc
from bipc.evaluation.planner import SHIFT
from bipc.evaluation.statistics import Scores, ratio_interval, ratio_of_means
from bipc.formats.sol import write_sol
from bipc.formats.write import write_mps
from bipc.history.matching.union import Match
from bipc.history.series import SeriesParams
from bipc.learning.independent import known_from_all
from bipc.mip.arrays import Floats
from bipc.mip.instance import Instance
from bipc.mip.structure import Structure
from bipc.racing.runs import Run
from bipc.solving.guard import _PREPARATION
from bipc.solving.timeline import MATCHING
from bipc.stages import Metrics, Workspace
from bipc.storage import digest
from bipc.tasks import Runner, Store

FIXED, OWN, ANONYMOUS = "fixed names", "own names", "anonymous"
MIP, SHARED, REPLAY = "mip", "shared network", "replay"
FREQUENCY, FROZEN, UPDATED = "frequency", "frozen", "updated"
SHIFT_FACTORS = (1.6, 0.6)
"""From the middle of the replay on, for the weights of the orders to every other destination and to the rest."""

# `methods` are a part's steps after labelling.
ORDERS = Problem(
    name="orders",
    group="changing",
    source="mmcnp-orders",
    data="middle_mile/rts_FC_4_*.csv",
    methods=(FIXED, OWN, ANONYMOUS, MIP),
    limit=3,
    train=16,
    tune=4,
    raced=10,
    first_raced=30,
    tune_solves=8,
    reference_seconds=12,
    fixing_seconds=1,
    label_seconds=3,
    overhead=60,
    note="FC_4's routes, with 10% of the orders absent each day and 30% joining at an even pace until the last day.",
)
PARTS = (
    replace(
        ORDERS,
        name="uc",
        source="uc",
        data="unit_commitment",
        limit=8,
        train=8,
        tune=2,
        raced=5,
        first_raced=240,
        step=2,
        tune_solves=4,
        reference_seconds=40,
        fixing_seconds=2,
        label_seconds=10,
        overhead=120,
        note="Every second day of the real year, so that no two horizons overlap. Its own names have timestamps.",
    ),
    ORDERS,
    replace(
        ORDERS,
        name="new-orders",
        source="mmcnp-new-orders",
        size="hard",
        data="",
        methods=(SHARED, MIP),
        overhead=70,
        note="A generated network on which half of the orders are new each day.",
    ),
    replace(
        ORDERS,
        name=REPLAY,
        methods=(REPLAY,),
        limit=1.2,
        raced=60,
        label_seconds=1.5,
        note="Orders that come and go on FC_4's routes. Halfway, the weights to half of the destinations rise by 60% "
        "and the others fall by 40%. The updated bundle gets each day's own result.",
    ),
)
_SMALL = {"size": "demo", "data": "", "train": 4, "tune": 1, "raced": 2, "first_raced": 10, "tune_solves": 2}
_SHORT = {"limit": 0.4, "reference_seconds": 2, "fixing_seconds": 0.2, "label_seconds": 0.6, "overhead": 8}
TINY = tuple(replace(one, **_SMALL, **_SHORT, tiny=True, note="A trial of the code on small models.") for one in PARTS)

Renamed = tuple[Instance, Callable[[Floats], Floats]]
"""A day under other names, and what takes a plan there."""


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
    params = replace(params_of(days.problem, jobs), test_last=len(days.raced), series=SeriesParams("none"))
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


def _ratio(theirs: Scores, ours: Scores) -> str:
    shifted = theirs + SHIFT, ours + SHIFT
    return with_interval(ratio_of_means(*shifted), *ratio_interval(*shifted))


def _race_table(result: Result) -> str:
    """The shifted ratio over the fixed names is also the share of their gain that a variant keeps."""
    opponents = MIP, FREQUENCY if SHARED in result.problem.methods else FIXED

    def row(method: str) -> list[object]:
        ours, solves = result.integrals(method), result.facts[method]
        planned = sum(run.objective is not None for run in result.of(method))
        scores = [method, planned, f"{ours.mean():.3f}", f"{result.gaps(method).mean():.2f}"]
        if method == MIP:
            return scores + [""] * 4
        seconds, matched = (np.mean([solve[fact] for solve in solves]) for fact in ("matching", "matched"))
        ratios = (_ratio(result.integrals(name), ours) if name != method else "" for name in opponents)
        return [*scores, f"{1000 * seconds:.0f}", f"{matched:.0%}", *ratios]

    header = ["method", "days with a plan", "PI, s", "PG, %", "matching, ms", "matched"]
    methods = dict.fromkeys(run.method for run in result.runs)
    return table([*header, *(f"shifted ratio over {name}" for name in opponents)], map(row, methods))


def _replay_table(result: Result) -> str:
    half, rows = result.problem.raced // 2, []
    for title, days in (("before the shift", slice(half)), ("after the shift", slice(half, None))):
        integrals = [result.integrals(method)[days] for method in (FROZEN, UPDATED)]
        gaps = [result.gaps(method)[days] for method in (FROZEN, UPDATED)]
        rows.append([title, *(f"{one.mean():.3f}" for one in integrals + gaps), _ratio(*integrals)])
    scores = [f"{score} {method}" for score in ("PI, s:", "PG, %:") for method in (FROZEN, UPDATED)]
    seconds = result.facts["updates"]
    updates = f"\n{len(seconds)} updates took {np.mean(seconds):.2f} s on average.\n" if seconds else ""
    return table(["days", *scores, "shifted ratio"], rows) + updates


def report(results: Sequence[Result]) -> str:
    def section(result: Result) -> str:
        one = result.problem
        setting = f"{one.train + one.tune} days to fit on, and {one.raced} later ones with {one.limit:g} s each"
        scores = _replay_table(result) if one.name == REPLAY else _race_table(result)
        return f"## {one.name}\n\n{one.note} Commit {result.origin}; {setting}.\n\n{scores}"

    return "\n".join(map(section, results))


def main(arguments: list[str]) -> None:
    command(Benchmark("changing", PARTS, TINY, measure, report), __doc__, arguments)
