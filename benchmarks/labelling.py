"""How labelling scales on the default MMCNP: one core against two, local processes against Dask, and memory.

python benchmarks/labelling.py
"""

import contextlib
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import psutil

from bipc.backdoor.reference import ReferenceParams, solve_reference
from bipc.cases import load_case
from bipc.dataset.series import store_case
from bipc.learning.labelling import LabelParams, label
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


if __name__ == "__main__":
    reference = CASE.reference()
    with Runner(progress=False) as runner:
        plan = solve_reference(reference, reference.families, HIGHS, ReferenceParams(3), runner).plan()
    one, two = (timed(plan, 60, 1, Resources(jobs))["seconds"] for jobs in (1, 2))
    with local_cluster() as (address, _):
        dask = timed(plan, 60, 1, Resources(scheduler=address))["seconds"]
    few, many = (timed(plan, count, 0.02, Resources(2))["worker MB"] for count in (600, 6000))
    print(f"one core over two: {one / two:.2f}")
    print(f"Dask over local processes: {dask / two:.3f}")
    print(f"worker memory at 6,000 over 600 instances: {many / few:.3f}")
