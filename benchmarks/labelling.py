"""What labelling costs, and what its chains change.

python benchmarks/labelling.py          One core against two, local processes against Dask, and memory.
python benchmarks/labelling.py chains   The labels' quality and agreement for each number of chains, at equal time.
"""

import argparse
import contextlib
import json
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from bipc.backdoor.identify import BackdoorParams, identify
from bipc.backdoor.reference import ReferenceParams, solve_reference
from bipc.cases import load_case
from bipc.dataset.labels import Labels
from bipc.dataset.series import store_case
from bipc.dataset.sets import Member
from bipc.learning.independent import independent_solves, known_from_all
from bipc.learning.labelling import LabelParams, label, label_with_agreement
from bipc.mip.families import integer_families
from bipc.mip.gaps import gap
from bipc.solvers import Solver
from bipc.tasks import Resources, Runner, Store

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.tasks.cluster import local_cluster

HIGHS = Solver("highs")
CASE = load_case("mmcnp")


def timed(plan: np.ndarray, count: int, seconds: float, resources: Resources) -> dict[str, float]:
    """Label from scratch. The memory is the most that any child process held."""
    peak, done = 0, threading.Event()

    def watch() -> None:
        nonlocal peak
        while not done.wait(0.5):
            for child in psutil.Process().children():
                with contextlib.suppress(psutil.Error):
                    peak = max(peak, child.memory_info().rss)

    with tempfile.TemporaryDirectory() as folder:
        instances = store_case(CASE, Path(folder, "set"), count, progress=False)
        backdoor = instances.reference.families["x"]
        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        began = time.perf_counter()
        with Runner(resources, Store(Path(folder, "store")), progress=False) as runner:
            labels = label(instances, instances.members, plan, backdoor, HIGHS, LabelParams(seconds), runner)
        wall = time.perf_counter() - began
        done.set()
        watcher.join()
        stored = sum(path.stat().st_size for path in Path(folder).rglob("*.safetensors"))
    objective = np.mean([found.objective for found in labels.values()])
    figures = {"seconds": wall, "mean objective": objective, "worker MB": peak / 2**20, "disk MB": stored / 2**20}
    print(count, "instances,", resources, {name: round(float(value), 1) for name, value in figures.items()}, flush=True)
    return figures


def scaling() -> None:
    reference = CASE.reference()
    with Runner(progress=False) as runner:
        plan = solve_reference(reference, HIGHS, ReferenceParams(3), runner).plan()
    one, two = (timed(plan, 60, 1, Resources(jobs))["seconds"] for jobs in (1, 2))
    with local_cluster() as (address, _):
        dask = timed(plan, 60, 1, Resources(scheduler=address))["seconds"]
    few, many = (timed(plan, count, 0.02, Resources(2))["worker MB"] for count in (600, 6000))
    print(f"one core over two: {one / two:.2f}")
    print(f"Dask over local processes: {dask / two:.3f}")
    print(f"worker memory at 6,000 over 600 instances: {many / few:.3f}")


def compare_chains(options: argparse.Namespace, folder: Path) -> pd.DataFrame:
    """A column per seed and number of chains. Gaps are to the best plan that any of the runs found."""
    instances = store_case(load_case(options.case, options.size), folder / "set", options.count, progress=False)
    reference, members, test = instances.reference, instances.members, instances.split("test")
    families, seconds, runs, figures = integer_families(reference), options.seconds, {}, {}
    with Runner(Resources(options.jobs), Store(folder / "store"), progress=False) as runner:
        for seed in range(options.seeds):
            solver = Solver("highs", seed=seed)
            plan = solve_reference(reference, solver, ReferenceParams(3 * seconds), runner).plan()
            backdoor = identify(reference, plan, families, solver, BackdoorParams(seconds), runner).columns
            for chains in options.chains:
                params = LabelParams(seconds, max(3, chains + 1), chains=chains, **dict(options.set))
                began = time.perf_counter()
                labels, agreement = label_with_agreement(instances, members, plan, backdoor, solver, params, runner)
                wall = time.perf_counter() - began
                runs[seed, chains] = labels
                spent = sum(found.seconds for found in labels.values())
                figures[seed, chains] = {"wall seconds": wall, "solve seconds": spent} | agreement.metrics()
        independent = independent_solves(instances, test, HIGHS, seconds, runner)
    best = known_from_all(instances, independent, *runs.values())

    def percent_gaps(labels: Labels, among: Sequence[Member]) -> list[float]:
        return [
            100 * gap(labels[m.name].objective if m.name in labels else None, best[m.name].objective) for m in among
        ]

    for run, labels in runs.items():
        gaps = percent_gaps(labels, members)
        figures[run] |= {"mean gap %": np.mean(gaps), "median gap %": np.median(gaps), "worst gap %": max(gaps)}
        figures[run]["optimal"] = sum(found.status == "optimal" for found in labels.values())
    print(f"mean gap of independent solves of the test instances: {np.mean(percent_gaps(independent, test)):.3f}%")
    return pd.DataFrame(figures).rename_axis(columns=["seed", "chains asked for"])


def setting(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    return name, json.loads(value)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    comparison = parser.add_subparsers(dest="part").add_parser("chains")
    comparison.add_argument("--case", default="mmcnp")
    comparison.add_argument("--size", default="hard")
    comparison.add_argument("--count", type=int, default=60)
    comparison.add_argument("--seconds", type=float, default=3.0, help="per instance")
    comparison.add_argument("--chains", type=int, nargs="+", default=[1, 2])
    comparison.add_argument("--set", type=setting, nargs="+", default=[], help="of LabelParams, as in good_gap=0.03")
    comparison.add_argument("--seeds", type=int, default=2, help="their spread is the noise")
    comparison.add_argument("--jobs", type=int, default=2)
    comparison.add_argument(
        "--work", type=Path, help="keep the solves here and resume; wall seconds then leave them out"
    )
    options = parser.parse_args()
    if options.part is None:
        scaling()
    else:
        with tempfile.TemporaryDirectory() as scratch:
            print(compare_chains(options, options.work or Path(scratch)).to_string(float_format="{:.4g}".format))
