"""What each idea is worth: bipc with one of them taken out, on the validation instances of compare.py's projects.

    python benchmarks/ablation.py PROJECT... [--seconds S] [--instances N]

A cell is the mean PI without the idea over that with it, so an idea pays where it is above 1. The row "nothing" is a
second run of the whole method, and shows the noise. The same command resumes.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from statistics import fmean, geometric_mean

from tables import print_table

import bipc
from bipc.baselines import controls
from bipc.correction.schedule import MOVES, Schedule
from bipc.evaluation.metrics import references
from bipc.evaluation.race import race
from bipc.evaluation.tuning import known_from
from bipc.learning.bundle import Bundle
from bipc.learning.examples import TrainingData
from bipc.learning.labels import load_labels
from bipc.mip.gaps import primal_integral
from bipc.mip.sets import InstanceSet
from bipc.tasks import Resources, Runner, Store

WHOLE = "whole"


def variants(whole: Bundle, labelling: TrainingData) -> dict[str, Bundle]:
    history, schedule = whole.history, whole.schedule

    def without(*names: str) -> Bundle:
        parts = ("moves", "scopes", "openings")
        kept = {part: tuple(name for name in getattr(schedule, part) if name not in names) for part in parts}
        return replace(whole, schedule=replace(schedule, **kept))

    def with_history(**changes: object) -> Bundle:
        return replace(whole, history=replace(history, **changes))

    found = {
        WHOLE: whole,
        "nothing": whole,
        "the network": replace(whole, weights={}),
        "stored plans": without("recall", "all-nearest", "gates-nearest", "agreement", "history"),
        "ordering them by likelihood": with_history(departures=0 * history.departures),
        "openings with no solver": without("recall", "propagation"),
        "experience": with_history(experience={}),
        "the survey of openings": with_history(experience=labelling.history.experience),
        "holding other families": without("all", "gates", "all-nearest", "gates-nearest"),
        "every move": without(*MOVES),
    }
    if len(history.classes.bulk):
        found["rounding bulk integers"] = with_history(classes=replace(history.classes, bulk=history.classes.bulk[:0]))
    return found | {f"`{move}`": without(move) for move in MOVES if move != "widen" or history.classes.wide.any()}


def measure(project: Path, seconds: float, count: int) -> dict[str, float]:
    instances, labels = InstanceSet.open(project / "work/instances"), load_labels(project / "work/labels.safetensors")
    whole = replace(bipc.load(project / "models/bipc"), schedule=Schedule(), pays=True)
    bundles = variants(whole, TrainingData.load(project / "work/features.safetensors"))
    entrants = [replace(controls.bipc(bundle, name), key=f"{bundle.key} {name}") for name, bundle in bundles.items()]
    # From the end, because tuning and the survey use the first.
    members, solver = instances.split("validation")[-count:], bipc.Solver(whole.summary.solver, threads=1)
    with Runner(Resources(), Store(project / ".store")) as runner:
        runs = race(entrants, instances, members, solver, seconds, runner, project.name)
    best = references(runs, known_from(labels))
    pi = {
        name: fmean(primal_integral(r.trace, best[r.instance].objective, seconds) for r in runs if r.method == name)
        for name in bundles
    }
    return {name: value / pi[WHOLE] for name, value in pi.items() if name != WHOLE}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("projects", type=Path, nargs="+")
    parser.add_argument("--seconds", type=float, default=2)
    parser.add_argument("--instances", type=int, default=8)
    arguments = parser.parse_args()
    found = [measure(project, arguments.seconds, arguments.instances) for project in arguments.projects]
    rows = []
    for idea in dict.fromkeys(idea for ratios in found for idea in ratios):
        cells = [f"{ratios[idea]:.2f}" if idea in ratios else "" for ratios in found]
        rows.append([idea, *cells, f"{geometric_mean(ratios[idea] for ratios in found if idea in ratios):.2f}"])
    names = [f"`{project.name.rsplit('-', 1)[0]}`" for project in arguments.projects]
    print_table(["without", *names, "geometric mean"], rows)


if __name__ == "__main__":
    main()
