"""Instances that history does not predict, and that validation never saw: each cost times a random factor.

    python benchmarks/drift.py FOLDER... [--instances N]

It takes the raced instances and the bundles in problems' folders, such as WORK/full/bnd_s1. The same command resumes.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

import numpy as np
from printing import print_table

import bipc
from bipc.dataset.sets import InstanceSet
from bipc.mip.gaps import primal_gap, primal_integral
from bipc.racing.bundled import bipc as bundled
from bipc.racing.metrics import references
from bipc.racing.plain import mip
from bipc.racing.race import race
from bipc.tasks import Resources, Runner, Store

SPREAD = 0.7
"""Of the factors' logarithm: a third of the costs more than double or halve."""


def measure(project: Path, count: int) -> list[str]:
    instances, bundle = InstanceSet.open(project / "work/instances"), bipc.load(project / "models/bipc")
    rng, limit = np.random.default_rng(2026), bundle.summary.time_limit
    drifted = [
        (replace(instance, cost=instance.cost * rng.lognormal(0, SPREAD, instance.num_columns)), "test")
        for instance in instances.instances(instances.split("test")[:count])
    ]
    unmoved = replace(bundle, schedule=replace(bundle.schedule, drift=1.0))
    entrants = [mip(), bundled(bundle), bundled(unmoved, "unmoved")]
    with TemporaryDirectory() as folder, Runner(Resources(), Store(project / ".store")) as runner:
        changed = InstanceSet.write(Path(folder, "set"), instances.reference, drifted)
        solver = bipc.Solver(bundle.summary.solver, threads=1)
        runs = race(entrants, changed, changed.members, solver, limit, runner, project.name)
    best, cells = references(runs, {}), [f"`{project.name}`"]
    for entrant in entrants:
        own = [(run.trace, best[run.instance].objective, limit) for run in runs if run.method == entrant.name]
        cells.append(
            f"{100 * fmean(primal_gap(*one) for one in own):.2f}, {fmean(primal_integral(*one) for one in own):.3f}"
        )
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("projects", type=Path, nargs="+")
    parser.add_argument("--instances", type=int, default=6)
    arguments = parser.parse_args()
    rows = [measure(project, arguments.instances) for project in arguments.projects]
    print_table(["PG, PI", "`mip`", "`bipc`", "without the hand-over"], rows)


if __name__ == "__main__":
    main()
