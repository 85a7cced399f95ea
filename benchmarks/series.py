"""Each public series through the command line: fit on files 01-40, then solve and evaluate 41-50.

    python benchmarks/series.py DATA WORK [SECONDS]

DATA holds `series/`. Nothing is set but the time limits. Finished work is kept in WORK, so the same command resumes.
"""

import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import gurobipy
import highspy
import numpy as np

import bipc
from bipc.formats.folder import model_files
from bipc.formats.sol import read_sol
from bipc.mip.check import violation
from bipc.mip.gaps import primal_gap, primal_integral
from bipc.tasks import usable_cores

BIPC = [sys.executable, "-m", "bipc"]


def solved(model: Path, out: Path, *flags: str) -> dict:
    """The result of `bipc solve`, with the plan in `out`."""
    saved = out.with_suffix(".json")
    if not saved.exists():
        run = subprocess.run([*BIPC, "solve", model, "--out", out, "--json", *flags], capture_output=True, text=True)
        if run.returncode > 1:
            sys.exit(run.stderr)
        saved.write_text(run.stdout)
    return json.loads(saved.read_text())


def taken_as_start(model: Path, plan: Path, values: np.ndarray, names: tuple[str, ...]) -> bool:
    """Whether both solvers' own readers load the plan with the values that were written."""
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(model))
    highs.readSolution(str(plan), 0)
    by_highs = dict(zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True))
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.read(str(model), env) as loaded:
        loaded.read(str(plan))
        loaded.update()
        by_gurobi = dict(zip(loaded.getAttr("VarName"), loaded.getAttr("Start"), strict=True))
    return all(np.allclose([found[name] for name in names], values) for found in (by_highs, by_gurobi))


def measure(series: Path, work: Path, seconds: str) -> str:
    files, history, bundle = model_files(series), work / "history", work / "bundle"
    history.mkdir(parents=True, exist_ok=True)
    for file in files[:40]:
        shutil.copyfile(file, history / file.name)
    if not bundle.exists():
        subprocess.run([*BIPC, "fit", history, "--out", bundle, "--time-limit", seconds], check=True, stdout=sys.stderr)

    def both(file: Path) -> list[dict]:
        limit = "--time-limit", seconds
        ours = solved(file, work / f"{file.name}.bipc.sol", *limit, "--bundle", str(bundle))
        return [ours, solved(file, work / f"{file.name}.mip.sol", *limit)]

    with ThreadPoolExecutor(usable_cores()) as pool:
        results = list(pool.map(both, files[40:]))
    scores, checked, taken = [], 0, 0
    for file, pair in zip(files[40:], results, strict=True):
        instance, plan = bipc.read(file), work / f"{file.name}.bipc.sol"
        if plan.exists():
            values = read_sol(plan, instance)
            checked += violation(instance, values) is None
            taken += taken_as_start(file, plan, values, instance.column_names)
        found = [result["objective"] for result in pair if result["objective"] is not None]
        best = (max if instance.maximize else min)(found, default=None)
        scores.append([[f(r["trace"], best, float(seconds)) for f in (primal_gap, primal_integral)] for r in pair])
    (pg, pi), (plain_pg, plain_pi) = np.mean(scores, axis=0)
    fitted = bipc.load(bundle)
    cells = [f"`{series.name}`", results[0][0]["solver"], fitted.summary.taxonomy, "yes" if fitted.pays else "no"]
    cells += [f"{checked}/{len(results)}", f"{taken}/{len(results)}", f"{100 * plain_pg:.3f}", f"{100 * pg:.3f}"]
    return " | ".join(["", *cells, f"{plain_pi:.3f}", f"{pi:.3f}", f"{plain_pi / pi:.1f}", ""]).strip()


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    data, work, seconds = Path(sys.argv[1]), Path(sys.argv[2]), (sys.argv[3:] or ["3"])[0]
    print("| series | solver | code | pays | checked | taken | PG mip | PG bipc | PI mip | PI bipc | ratio |")
    for series in sorted(path for path in (data / "series").iterdir() if path.is_dir()):
        print(measure(series, work / series.name, seconds), flush=True)
