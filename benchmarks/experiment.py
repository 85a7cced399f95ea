"""Score the test runs of pipeline projects, one for each case, and store the scores.

Each run is scored twice: against a reference that owes nothing to bipc, and against the best known plan, as in the
paper. A reference that is missing is computed and kept, so the same command resumes. MMCNP's takes 20 s an instance,
and OCP's nine minutes.
"""

import argparse
import json
import sys
from pathlib import Path

import pandas as pd

from benchmarks import results
from benchmarks.quick import references
from benchmarks.quick.report import integral
from bipc.cases import load_case
from bipc.cases.loading import SIZES
from bipc.errors import InputError
from bipc.history.sets import InstanceSet
from bipc.mip.gaps import gap

CASES = ("mmcnp", "course", "slap", "ocp", "ofp")
INDEPENDENT, BEST_KNOWN = "independent", "best_known"


def scores(run: dict, reference: float, limit: float) -> tuple[float, float]:
    """PG in percent, which is negative where the plan beats the reference, and PI, where that counts as no gap."""
    final = run["trace"][-1][1] if run["trace"] else None
    sign = -1 if final is not None and run["sense"] * (final - reference) < 0 else 1
    return round(100 * sign * gap(final, reference), 4) + 0.0, round(integral(run, reference, limit), 5)


def _problem(project: Path, instances: InstanceSet) -> str:
    case, names = instances.members[0].name.rpartition("_")[0], instances.reference.column_names
    for size in SIZES if case in CASES else ():
        if load_case(case, size).reference().column_names == names:
            return f"{case}-{size}"
    raise InputError(f"{project} has none of the generated cases {', '.join(CASES)}, and so it has no references.")


def collect(project: Path, most: int | None) -> tuple[dict, list[dict]]:
    """The facts and the runs. References are computed only for the first `most` test instances."""
    instances, reports = InstanceSet.open(project / "work" / "instances"), project / "reports"
    rows, traces = (pd.read_csv(reports / f"{name}.csv") for name in ("results", "traces"))
    problem, raced = _problem(project, instances), set(rows["instance"])
    tests = [one for one in instances.split("test") if one.name in raced]
    keys = {one.name: (problem, f"{one.name}-{one.key[:8]}") for one in tests}
    if raced != keys.keys():
        raise InputError(f"{reports} is of other instances than {instances.folder}. Run `dvc repro` there.")
    for member in tests[:most]:
        if keys[member.name] not in references.stored():
            print(f"{problem}: the reference of {member.name}", file=sys.stderr, flush=True)
            references.add(keys[member.name], instances.instance(member))

    known, runs = references.stored(), []
    plans = {
        key: part[["seconds", "objective"]].to_numpy().tolist() for key, part in traces.groupby(["instance", "method"])
    }
    for row in rows.itertuples():
        run = {"sense": instances.reference.sense, "trace": plans.get((row.instance, row.method), [])}
        entry = {"method": row.method, "instance": row.instance, BEST_KNOWN: (round(row.pg, 4), round(row.pi, 5))}
        if keys[row.instance] in known:
            entry[INDEPENDENT] = scores(run, known[keys[row.instance]][0], row.time_limit)
        runs.append(
            entry | ({} if run["trace"] else {"no_plan": True}) | ({} if pd.isna(row.error) else {"error": True})
        )
    facts = {"problem": problem, "commit": results.commit(project), "columns": instances.reference.num_columns}
    facts |= {"limit": float(rows["time_limit"].max()), "train": len(instances.split("train"))}
    facts["reference"] = " or ".join(sorted({known[key][1] for key in keys.values() if key in known}))
    if (curve := reports / "tables" / "learning_curve.csv").exists():
        facts["curve"] = json.loads(pd.read_csv(curve).to_json(orient="records", double_precision=5))
    return facts, runs


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("projects", type=Path, nargs="+", metavar="PROJECT", help="where `dvc repro` has run")
    parser.add_argument("--references", type=int, metavar="N", help="compute them only for the first N test instances")
    parser.add_argument("--results", type=Path, default=results.FOLDER, help="benchmarks/results by default")
    given = parser.parse_args(arguments)
    if given.references is not None and given.references < 0:
        parser.error("--references must be 0 or more")
    for project in given.projects:
        results.save(given.results / results.EXPERIMENT, *collect(project, given.references))
    print(f"The results are in {given.results}. `python -m benchmarks report` prints their tables.")
