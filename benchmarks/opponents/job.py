"""One outside opponent's solves of one problem.

python -m benchmarks.opponents.job JOB_AS_JSON
"""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import bipc
from benchmarks.opponents import solvers
from benchmarks.opponents.checking import checked
from benchmarks.opponents.specialists import SPECIALISTS
from bipc.mip.gaps import primal_gap, primal_integral
from bipc.storage import write_json

_PARTS = ("cost", "lower", "upper", "integer", "row_lower", "row_upper", "offset", "maximize")


def solve(model: bipc.Instance, name: str, set_up: str, limit: float, python: str, core: int) -> dict:
    with TemporaryDirectory() as folder:
        source, out = Path(folder, "model.npz"), Path(folder, "found.npz")
        matrix = {part: getattr(model.matrix, part) for part in ("indptr", "indices", "data")}
        np.savez(source, **matrix, **{part: getattr(model, part) for part in _PARTS})
        subprocess.run([python, "-I", solvers.__file__, name, set_up, str(limit), str(core), source, out], check=True)
        with np.load(out) as found:
            return checked(model, (found["trace"].tolist(), found["plan"].tolist())) | {"set_up": set_up}


def best_set_up(trials: list[dict], limit: float) -> str:
    """By the score that tunes the other baselines: PI + final gap * limit, here to the best plan of the trials."""
    plans = (objective for run in trials for _, objective in run["trace"])
    best = min(plans, key=lambda objective: trials[0]["sense"] * objective, default=None)

    def score(run: dict) -> float:
        return primal_integral(run["trace"], best, limit) + limit * primal_gap(run["trace"], best, limit)

    return min(trials, key=score)["set_up"]


def race(name: str, files: list[str], limit: float, out: str, trial: str = "", python: str = "", core: int = 0) -> None:
    """`name` is a solver, or the problem of a specialist."""
    if name in solvers.SET_UPS:
        model = bipc.read(trial)
        set_ups = (one for one in solvers.SET_UPS[name] if solvers.FINER not in one or not model.integer.all())
        set_up = best_set_up([solve(model, name, one, limit, python, core) for one in set_ups], limit)
    runs = []
    for file in files:
        model, number = bipc.read(file), Path(file).name.split(".")[0]
        if name in solvers.SET_UPS:
            run = solve(model, name, set_up, limit, python, core)
        else:
            run = checked(model, SPECIALISTS[name](model, int(number), limit))
        runs.append({"instance": number} | run)
    write_json(Path(out), runs)


if __name__ == "__main__":
    race(**json.loads(sys.argv[1]))
