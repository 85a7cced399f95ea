"""One fit, or one method's solves of one problem. A release runs it too, and so it uses public names.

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


def solve(files: list[str], bundle: str | None, method: dict, limit: float, seeds: list[int], out: str) -> None:
    loaded, name, runs = bundle and bipc.load(bundle), method["name"], []
    if name.startswith("no ") and loaded:
        from benchmarks.quick.ablated import KERNELS

        loaded = replace(loaded, schedule=replace(loaded.schedule, kernel=KERNELS[name]))
    plain = {"plain": True} if method["opponent"] and not loaded else {}
    for file in files:
        model = bipc.read(file)
        for seed in seeds:
            solver = bipc.Solver(method["solver"], threads=method["threads"], seed=seed)
            if name == "reuse":
                found = _reuse(model, loaded, solver, limit)
            else:
                found = bipc.solve(model, loaded, solver=solver, time_limit=limit, **plain)
            run = {"instance": Path(file).name.split(".")[0], "seed": seed, "sense": model.sense}
            runs.append(run | {"trace": found.trace, "status": found.status, "bound": found.bound})
    (scratch := Path(f"{out}.part")).write_text(json.dumps(runs))
    scratch.replace(out)


def _reuse(model: bipc.Instance, bundle: bipc.Bundle, solver: bipc.Solver, limit: float):
    """In the variant that the fit's validation chose."""
    from bipc.baselines.reuse.method import Reuse
    from bipc.solvers import Search

    with Search(bundle.align(model), solver, limit) as search:
        Reuse.chosen(bundle.history, bundle.summary.validation.get("reuse"))(search)
    return search


if __name__ == "__main__":
    warnings.simplefilter("ignore", bipc.BipcWarning)
    job = json.loads(sys.argv[1])
    (fit if "models" in job else solve)(**job)
