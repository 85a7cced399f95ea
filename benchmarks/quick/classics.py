"""The classic models in DATA/models, with no bundle and against HiGHS alone."""

import csv
from pathlib import Path
from statistics import fmean

import bipc
from benchmarks.printing import percent, table
from bipc.errors import InputError
from bipc.mip.gaps import gap

_ROUNDING = 1e-4
"""In percent. The published optima have few digits, so a smaller gap is none."""
PROVED = (
    *("p0033.mps.gz", "stein27.mps.gz", "flugpl.mps.gz", "gt2.mps.gz", "bell5.mps.gz", "pp08a.mps.gz", "dsbmip.mps.gz"),
    *("egout.mps", "lseu.mps", "MANN_a9.clq.lp", "exp-1-500-5-5.mps", "cap41.lp", "sp150x300d.mps"),
)


def proofs(data: Path) -> list[list[str]]:
    """For each classic model that HiGHS proves optimal within 5 s: its seconds, ours, and 1.5 times its plus 0.5."""
    rows = []
    for name in PROVED:
        model = bipc.read(data / "models" / name)
        if (plain := bipc.solve(model, solver="highs", time_limit=5, plain=True)).status == "optimal":
            ours = bipc.solve(model, solver="highs", time_limit=60)
            seconds = f"{ours.seconds:.2f}" if ours.status == "optimal" else "no proof"
            rows.append([name.split(".")[0], f"{plain.seconds:.2f}", seconds, f"{1.5 * plain.seconds + 0.5:.2f}"])
    return rows


def unproved(data: Path, limit: float = 10) -> str:
    """The final gaps on the models with a published optimum that HiGHS does not prove. No plan counts as 100%."""
    gaps = {}
    for name, optimum in _optima(data).items():
        try:
            model = bipc.read(data / "models" / name)
        except InputError:  # The folder also has models that are not linear.
            continue
        if (plain := bipc.solve(model, solver="highs", time_limit=limit, plain=True)).status != "optimal":
            ours = bipc.solve(model, solver="highs", time_limit=limit)
            gaps[name] = [100 * gap(one.objective, optimum) for one in (plain, ours)]
    if not gaps:
        return f"HiGHS proves each classic model with a published optimum within {limit:g} s.\n"
    gaps["mean"] = [fmean(side) for side in zip(*gaps.values(), strict=True)]
    rows = (
        [name, percent([theirs]), percent([ours]), f"{ours / theirs:.2f}" if theirs > _ROUNDING else ""]
        for name, (theirs, ours) in gaps.items()
    )
    return table([f"unproved after {limit:g} s", "HiGHS's gap, %", "bipc's gap, %", "ours over HiGHS's"], rows)


def _optima(data: Path) -> dict[str, float]:
    with (data / "models" / "optima.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    return {row["file"]: float(row["optimum"]) for row in rows if row["optimum"] not in ("", "infeasible")}
