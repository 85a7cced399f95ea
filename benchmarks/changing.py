"""What bipc keeps of its gain when a series' rows and columns change from day to day.

    python benchmarks/changing.py DATA WORK [PART]...

Each series is labelled once, and every variant of its names is fitted on those plans with `bipc.fit` and raced with
`bipc.solve`. The raced days come after all days of fitting. The same command resumes at the first unfinished step.
Finished steps stand whatever changes in the code: to redo one, delete its JSON file in WORK/changing/PART.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import redirect_stdout
from dataclasses import asdict, replace
from io import StringIO
from pathlib import Path

from changing_days import ANONYMOUS, FIXED, OWN, REPLAY
from changing_report import METHOD, print_result
from changing_steps import LABEL, MIP, SHARED, step_file, step_key
from printing import print_table
from problems import Problem
from result import RESULTS, Origin, Result

from bipc.errors import BipcError
from bipc.racing.runs import Known, Run
from bipc.stages import Metrics
from bipc.tasks import usable_cores

HERE = Path(__file__).resolve().parent
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

# `methods` are a part's steps after labelling. Tuning pays for just the default schedule and the plain solver, so that
# the variants of a series differ in their names and not in their schedules.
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
    overhead=20,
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
        overhead=40,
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
        overhead=45,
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

Step = tuple[Problem, str]


def core_seconds(problem: Problem, step: str) -> dict[str, float]:
    """With every solve at its limit. `overhead` covers imports, files, Phase I's fixings, training and the probes."""
    if step == LABEL:
        days = problem.train + problem.tune + problem.raced
        return {"solves before": problem.reference_seconds + days * problem.label_seconds, "rest": problem.overhead / 2}
    raced = (2 if step in (SHARED, REPLAY) else 1) * problem.raced * problem.limit
    if step == MIP:
        return {"raced": raced, "rest": 5}
    return {"solves before": problem.tune_solves * problem.limit, "raced": raced, "rest": problem.overhead}


def estimate(step: Step) -> float:
    return sum(core_seconds(*step).values())


def in_order(problems: Sequence[Problem]) -> list[Step]:
    """Labels, and then long steps before short ones. The one step that no target needs comes last."""
    steps = [(problem, step) for problem in problems for step in (LABEL, *problem.methods)]
    return sorted(steps, key=lambda one: (one[1] != LABEL, (one[0].name, one[1]) == ("uc", ANONYMOUS), -estimate(one)))


def print_plan(problems: Sequence[Problem], cores: int) -> None:
    kinds, free, labelled, rows = ("solves before", "raced", "rest"), [0.0] * cores, {}, []
    for problem, step in in_order(problems):
        core, seconds = free.index(min(free)), core_seconds(problem, step)
        free[core] = max(free[core], labelled.get(problem.name, 0)) + sum(seconds.values())
        labelled.setdefault(problem.name, free[core])
        rows.append([problem.name, step, *(f"{seconds.get(kind, 0):.0f}" for kind in kinds), f"{free[core]:.0f}"])
    print_table(["part", "step", "labels or tuning, s", "raced, s", "allowance, s", "ends at, s"], rows, 2)
    print(f"About {max(free) / 60:.1f} minutes on {cores} cores. The allowances are estimates.")


def finished(problem: Problem, step: str, work: Path) -> Metrics | None:
    file = step_file(problem, step, work)
    stored = json.loads(file.read_bytes()) if file.exists() else {}
    return stored["metrics"] if stored.get("key") == step_key(problem, step) else None


def run_steps(problems: Sequence[Problem], data: Path, work: Path, cores: int, minutes: float) -> list[str]:
    """Each step in a process of its own, so that its failure is no other's. Returns what went wrong."""
    began = time.monotonic()

    def run(problem: Problem, step: str, wait_for_labels: Callable[[], object]) -> None:
        wait_for_labels()
        if finished(problem, step, work) is not None:
            return
        if (now := time.monotonic() - began) + estimate((problem, step)) > 60 * minutes:
            raise BipcError("It would not have ended in time.")
        log = step_file(problem, step, work).with_suffix(".log")
        log.parent.mkdir(parents=True, exist_ok=True)
        print(f"{now:5.0f} s  {problem.name}, {step}; see {log}", file=sys.stderr, flush=True)
        command = [sys.executable, HERE / "changing_steps.py", json.dumps(asdict(problem)), step, data, work]
        with log.open("w") as out:
            if subprocess.run(command, env=os.environ | _ONE_THREAD, stdout=out, stderr=out).returncode:
                raise BipcError(f"{log} ends: {''.join(log.read_text(errors='replace').splitlines()[-1:])}")

    futures: dict[tuple[str, str], Future[None]] = {}
    pool = ThreadPoolExecutor(cores)
    try:
        for problem, step in in_order(problems):
            wait = (lambda: None) if step == LABEL else futures[problem.name, LABEL].result
            futures[problem.name, step] = pool.submit(run, problem, step, wait)
        errors = {", ".join(step): future.exception() for step, future in futures.items()}
    finally:
        pool.shutdown(cancel_futures=True)
    return [f"**{step} has no result.** {error}\n" for step, error in errors.items() if error]


def gathered(problem: Problem, work: Path) -> Result | None:
    facts = {step: found for step in (LABEL, *problem.methods) if (found := finished(problem, step, work))}
    if LABEL not in facts:
        return None
    runs = []
    for found in facts.values():
        solves = found.pop("solves", [])
        runs += [Run(**solve["run"]) for solve in solves]
        for fact in ("matching", "matched"):
            by_method = defaultdict(list)
            for solve in solves:
                by_method[solve["run"]["method"]].append(solve[fact])
            found[fact] = dict(by_method)
    known = {name: Known(**one) for name, one in facts[LABEL].pop("known").items()}
    origins = [Origin(**found["origin"]) for found in facts.values()]
    return Result(problem, replace(origins[-1], dirty=any(one.dirty for one in origins)), facts, runs, known)


def report(problems: Sequence[Problem], work: Path, failures: Sequence[str] = ()) -> str:
    files = [work / RESULTS / f"{problem.name}.json" for problem in problems]
    with redirect_stdout(StringIO()) as text:
        print("# Models that change", METHOD, sep="\n\n")
        for file in files:
            if file.exists():
                print_result(Result.load(file))
            else:
                print(f"No result yet: {file.stem}.\n")
        print(*failures, sep="\n")
    return text.getvalue()


def run(problems: Sequence[Problem], data: Path, work: Path, cores: int, minutes: float) -> bool:
    for problem in problems:
        problem.path(data)
    failures = run_steps(problems, data, work, cores, minutes)
    for problem in problems:
        if (result := gathered(problem, work)) is not None:
            result.save(work / RESULTS)
    print(text := report(problems, work, failures), end="")
    work.mkdir(parents=True, exist_ok=True)
    with (work / f"report-{Origin.now()}.md").open("a", encoding="utf-8") as page:
        page.write(text)
    return not failures


def main() -> None:
    names = [problem.name for problem in PARTS]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, metavar="DATA", help="holds middle_mile/ and unit_commitment/")
    parser.add_argument("work", type=Path, metavar="WORK", help="all that is kept goes to WORK/changing")
    parser.add_argument("parts", nargs="*", default=[], metavar="PART", help=f"{', '.join(names)}; all by default")
    parser.add_argument("--plan", action="store_true", help="print how long it will take, and run nothing")
    parser.add_argument("--report", action="store_true", help="print the stored results, and run nothing")
    parser.add_argument("--tiny", action="store_true", help="try the code on small models, in WORK/changing-tiny")
    parser.add_argument("--cores", type=int, default=usable_cores(), help="how many solves run at once")
    parser.add_argument("--minutes", type=float, default=math.inf, help="start no step that is planned to end later")
    given = parser.parse_intermixed_args()
    if unknown := [part for part in given.parts if part not in names]:
        parser.error(f"{unknown[0]} is none of {', '.join(names)}")
    if given.cores < 1 or (given.cores > usable_cores() and not given.plan):
        parser.error(f"--cores must be from 1 to {usable_cores()}")
    problems = [one for one in (TINY if given.tiny else PARTS) if one.name in (given.parts or names)]
    work = given.work.resolve() / ("changing-tiny" if given.tiny else "changing")
    try:
        if given.plan:
            print_plan(problems, given.cores)
        elif given.report:
            print(report(problems, work), end="")
        else:
            sys.exit(not run(problems, given.data.resolve(), work, given.cores, given.minutes))
    except BipcError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit("Stopped. The same command resumes.")


if __name__ == "__main__":
    main()
