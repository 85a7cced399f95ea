"""One fit, or one method's solves of one problem. It uses only public names, so that a release can run it too.

python -m benchmarks.quick.job JOB_AS_JSON
"""

import json
import sys
import warnings
from dataclasses import replace
from pathlib import Path

import bipc


def fit(models: str, bundle: str, limit: float, label_seconds: float) -> None:
    settings = {"solver": "highs", "jobs": 1, "tune_solves": 8, "progress": False}
    bipc.fit(models, bundle, time_limit=limit, label_time=label_seconds, **settings)


def solve(files: list[str], bundle: str | None, method: str, limit: float, seeds: list[int], out: str) -> None:
    loaded, runs = bundle and bipc.load(bundle), []
    if method.startswith("no ") and loaded:
        from benchmarks.quick.ablated import KERNELS

        loaded = replace(loaded, schedule=replace(loaded.schedule, kernel=KERNELS[method]))
    plain = {"plain": True} if method == "HiGHS" else {}
    for file in files:
        model = bipc.read(file)
        for seed in seeds:
            result = bipc.solve(model, loaded, solver=bipc.Solver("highs", seed=seed), time_limit=limit, **plain)
            run = {"instance": Path(file).name.split(".")[0], "seed": seed, "sense": model.sense, "trace": result.trace}
            runs.append(run | {"status": result.status, "seconds": result.seconds, "bound": result.bound})
    Path(out).write_text(json.dumps(runs))


if __name__ == "__main__":
    warnings.simplefilter("ignore", bipc.BipcWarning)
    job = json.loads(sys.argv[1])
    (fit if "models" in job else solve)(**job)
