"""Time single parts of bipc: matching names, a fit with a budget, labelling, and Phase I. Use an idle machine."""

import argparse
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.sparse import csr_array

import bipc
from benchmarks.printing import NO_PLAN, table
from bipc.backdoor.identify import BackdoorParams, identify
from bipc.backdoor.reference import ReferenceParams, solve_reference
from bipc.cases import CASES, load_case
from bipc.correction.loop import prepare
from bipc.errors import BipcError, NoPlanError
from bipc.history.matching.naming import Naming
from bipc.history.series import store_case
from bipc.learning.labelling import LabelParams, label_with_agreement
from bipc.mip.families import integer_families
from bipc.mip.instance import Instance
from bipc.mip.names import places
from bipc.solvers import Solver
from bipc.tasks import Resources, Runner, Store, usable_cores

BUDGETED = (("mmcnp", "hard", 20, 1.5, 2), ("slap", "demo", 15, 2, 600))
"""Case, size, models, minutes of budget and seconds of limit. Neither is solved to optimality, which would end the fit
early. In the second, a single validation solve would take the whole budget."""
HOURS = 50

STYLES: dict[str, Callable[[str, int, int, int], str]] = {
    "timestamps": lambda family, unit, hour, _: f"{family}[g{unit},{_stamp(hour, '%Y-%m-%dT%H:%M')}]",
    "linopy": lambda family, unit, hour, count: f"{family}({_stamp(hour, '%Y-%m-%d%H:%M:%S')},g{unit})#{count}",
    "periods": lambda family, unit, hour, _: f"{family}_g{unit}_hour{hour}",
}


@cache
def _stamp(hour: int, form: str) -> str:
    return format(datetime(2026, 3, 1) + timedelta(hours=hour), form)


def _day(style: str, size: int, number: int) -> Instance:
    """Only the names matter, so the matrix is empty."""
    cells = [(unit, 24 * number + hour) for unit in range(size // 3 // HOURS) for hour in range(HOURS)]
    on, power, limit = (
        tuple(STYLES[style](family, *cell, count) for count, cell in enumerate(cells))
        for family in ("on", "power", "limit")
    )
    columns, rows = np.zeros(2 * len(cells)), np.zeros(len(cells))
    matrix = csr_array((len(rows), len(columns)))
    return Instance(columns, matrix, rows, rows, columns, columns, columns > 0, on + power, limit)


def _matching_seconds(style: str, size: int) -> float:
    naming = Naming.learn([_day(style, 3_000, number) for number in range(4)])
    yesterday, today = naming.keys(_day(style, size, 4)), _day(style, size, 5)
    # In another order, because equal lists need no look-up.
    known = yesterday.rows + yesterday.columns
    times = []
    for _ in range(3):
        start = time.perf_counter()
        keys = naming.keys(today)
        found = places(keys.columns + keys.rows, known)
        times.append(time.perf_counter() - start)
        if missed := int((found < 0).sum()):
            raise BipcError(f"{style}: {missed:,} names were not matched.")
    return min(times)


def matching(arguments: list[str]) -> None:
    """The time to make a day's keys and to look each up among yesterday's. Each time is the least of three."""
    parser = argparse.ArgumentParser(description=matching.__doc__)
    parser.add_argument(
        "--names", type=int, default=300_000, help="in the smaller day; the larger has ten times as many"
    )
    names = parser.parse_args(arguments).names
    if names < 3 * HOURS:
        parser.error(f"--names must be at least {3 * HOURS}")
    rows = []
    for style in STYLES:
        small, large = (_matching_seconds(style, size) for size in (names, 10 * names))
        rows.append([style, f"{small:.2f}", f"{large:.2f}", f"{large / small:.0f}"])
    print(table(["making keys and looking them up, s", f"{names:,} names", f"{10 * names:,}", "ratio"], rows))


def _timed_fit(name: str, models: Path, minutes: float, limit: float) -> list[str]:
    with TemporaryDirectory() as folder:
        flags = "--out", Path(folder, "bundle"), "--budget", minutes, "--time-limit", limit, "--solver", "highs"
        began = time.perf_counter()
        run = subprocess.run(
            [sys.executable, "-m", "bipc", "fit", models, *map(str, flags)], capture_output=True, text=True
        )
        seconds = time.perf_counter() - began
    if run.returncode:
        raise BipcError(f"The fit of {name} ended with status {run.returncode}: {run.stderr.strip()}")
    return [name, f"{limit:g}", f"{60 * minutes:g}", f"{seconds:.1f}", f"{seconds / (60 * minutes):.2f}"]


def fit_budget(arguments: list[str]) -> None:
    """How close `bipc fit --budget` ends to its budget, timed as a command from its start to its exit."""
    parser = argparse.ArgumentParser(description=fit_budget.__doc__)
    parser.add_argument("folders", nargs="*", type=Path, metavar="FOLDER", help="two generated series by default")
    parser.add_argument("--budget", type=float, default=2, metavar="MINUTES", help="for the folders (default: 2)")
    parser.add_argument("--time-limit", type=float, default=10, metavar="S", help="for the folders (default: 10)")
    given = parser.parse_args(arguments)
    prepare()
    rows = [_timed_fit(folder.name, folder, given.budget, given.time_limit) for folder in given.folders]
    for case, size, count, minutes, limit in () if rows else BUDGETED:
        with TemporaryDirectory() as folder:
            bipc.generate(case, folder, count, size=size)
            rows.append(_timed_fit(f"{case} {size}, {count} models", Path(folder), minutes, limit))
    print(table([f"HiGHS, cores: {usable_cores()}", "limit, s", "budget, s", "taken, s", "taken over budget"], rows))


def labelling(arguments: list[str]) -> None:
    """The wall time of labelling MMCNP `demo` from scratch: on one core, on two, and on two through Dask."""
    from tests.tasks.cluster import local_cluster

    parser = argparse.ArgumentParser(description=labelling.__doc__)
    parser.add_argument("--count", type=int, default=60, help="instances (default: 60)")
    parser.add_argument("--seconds", type=float, default=1, help="for each (default: 1)")
    given, case, solver = parser.parse_args(arguments), load_case("mmcnp"), Solver("highs")
    params = LabelParams(given.seconds)
    with Runner(progress=False) as runner:
        plan = solve_reference(case.reference(), solver, ReferenceParams(3), runner).plan()

    def timed(resources: Resources) -> float:
        with TemporaryDirectory() as folder:
            instances = store_case(case, Path(folder, "set"), given.count, progress=False)
            backdoor, began = instances.reference.families["x"], time.perf_counter()
            with Runner(resources, Store(Path(folder, "store")), progress=False) as runner:
                label_with_agreement(instances, instances.members, plan, backdoor, solver, params, runner)
            return time.perf_counter() - began

    seconds = {"one process": timed(Resources(1)), "two processes": timed(Resources(2))}
    with local_cluster() as (address, _):
        seconds["two Dask workers"] = timed(Resources(scheduler=address))
    rows = ([name, f"{one:.1f}", f"{seconds['one process'] / one:.2f}"] for name, one in seconds.items())
    print(table([f"{given.count} labels of {given.seconds:g} s", "wall time, s", "speed-up"], rows))


def backdoors(arguments: list[str]) -> None:
    """Phase I on each case: the family that it chooses, and the time to solve the rest with each family fixed."""
    parser = argparse.ArgumentParser(description=backdoors.__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"all by default: {', '.join(CASES)}")
    parser.add_argument("--size", default="demo", help="(default: demo)")
    parser.add_argument("--reference", type=float, default=5, metavar="S", help="for the first solve (default: 5)")
    parser.add_argument("--fixing", type=float, default=1, metavar="S", help="for each fixing (default: 1)")
    given = parser.parse_intermixed_args(arguments)

    def row(case: str) -> list[str]:
        reference = load_case(case, given.size).reference()
        families, (solver, _) = integer_families(reference), Solver().resolve(reference)
        with Runner(Resources(jobs=1), progress=False) as runner:
            try:
                plan = solve_reference(reference, solver, ReferenceParams(given.reference), runner).plan()
            except NoPlanError:
                return [case, solver.name, NO_PLAN, ""]
            backdoor = identify(reference, plan, families, solver, BackdoorParams(given.fixing, 3), runner)
        times = (f"{one['family']} {one['seconds']:.3f} s ({one['status']})" for one in backdoor.table)
        return [case, solver.name, backdoor.name, ", ".join(times)]

    with ThreadPoolExecutor(usable_cores()) as pool:
        print(table(["case", "solver", "backdoor", "with each family fixed"], pool.map(row, given.cases or CASES), 4))
