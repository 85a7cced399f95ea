"""How soon `bipc solve` has a plan on the default MMCNP, and whether it keeps its deadline where HiGHS does not.

    python benchmarks/latency.py BUNDLE

BUNDLE is any that was fitted on that case, such as `models/bipc` after the default `make run`.
"""

import subprocess
import sys
import tempfile
import time
import warnings
from statistics import median

from solve_command import solve_command

import bipc
from bipc.cases import load_case

UNSEEN_SEED = 1000


def timed(function, *arguments, **keywords) -> float:
    began = time.perf_counter()
    function(*arguments, **keywords)
    return time.perf_counter() - began


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    bundle = bipc.load(sys.argv[1])
    with tempfile.TemporaryDirectory() as folder:
        files = bipc.generate("mmcnp", folder, 9, seed=UNSEEN_SEED)
        floor = median(timed(subprocess.run, [sys.executable, "-c", "import scipy.sparse, highspy"]) for _ in files)
        for solver in ("gurobi", "highs"):
            times = [solve_command(file, sys.argv[1], solver, 0.5)["first_plan"] for file in files]
            print(f"{solver}: first plan after {median(times):.2f} s (slowest {max(times):.2f} s),", end=" ")
            print(f"{median(times) / floor:.1f} times the {floor:.2f} s of importing SciPy and HiGHS")
        instances = [bundle.align(bipc.read(file)) for file in files]
    print(f"features, inference and bounds: {1000 * median(timed(bundle.predict, one) for one in instances):.2f} ms")

    with warnings.catch_warnings(record=True) as caught:
        seconds = timed(bipc.solve, load_case("slap", "hard").reference(), solver="highs", time_limit=10)
    print(f"SLAP hard, plain HiGHS, limit 10 s: back after {seconds:.2f} s of the 11.5 s allowed.")
    print(*(warning.message for warning in caught))
