"""The paper's ten settings: the time to a first plan that beats idling, the objective, and the peak memory.

    python benchmarks/large.py WORK [SETTING]... [--independent SECONDS]

A setting is a case and a size, such as ofp-very-hard. Each gets the least history that can be fitted: the reference and
three labels, with no network and the standard schedule. `bipc.solve` then gets a test instance, with HiGHS on one
thread. With --independent, that instance is also solved with no history, for comparison.

Whatever has finished is kept in WORK, so the same command resumes. Delete a solve.json to solve that setting again.
"""

import argparse
import json
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
from bipc.unguided.search import solve_without_history

import bipc
from bipc.api.guard import run_guarded
from bipc.backdoor.identify import BackdoorParams, identify
from bipc.backdoor.reference import ReferenceParams, solve_reference
from bipc.bundle.bundle import Bundle
from bipc.bundle.summary import Summary
from bipc.cases import Case, load_case
from bipc.correction.schedule import Schedule
from bipc.dataset.series import store_case
from bipc.learning.labelling import LabelParams, label
from bipc.learning.training_data import TrainingData
from bipc.mip.check import violation
from bipc.mip.families import integer_families
from bipc.mip.structure import Structure
from bipc.prediction.coverage import Coverage
from bipc.solvers import Solver
from bipc.tasks import Runner, Store

SETTINGS = [f"{case}-{size}" for size in ("hard", "very-hard") for case in ("mmcnp", "slap", "course", "ocp", "ofp")]
HIGHS = Solver("highs", threads=1)
LIMIT, LABELS, TEST_INSTANCE = 30.0, 3, 900
SECONDS = {"ocp-hard": (60, 15), "ocp-very-hard": (60, 15), "ofp-hard": (60, 15), "ofp-very-hard": (60, 40)}
"""For the reference and for each label, where that is not `USUAL_SECONDS`."""
USUAL_SECONDS = 20, 5


def case_of(setting: str) -> Case:
    return load_case(*setting.split("-", 1))


def fit(setting: str, folder: Path) -> dict:
    reference_seconds, label_seconds = SECONDS.get(setting, USUAL_SECONDS)
    instances = store_case(case_of(setting), folder / "instances", LABELS, split=lambda _: "train", progress=False)
    reference, families = instances.reference, integer_families(instances.reference)
    with Runner(store=Store(folder / "store")) as runner:
        first = solve_reference(reference, HIGHS, ReferenceParams(reference_seconds), runner)
        backdoor = identify(reference, first.plan(), families, HIGHS, BackdoorParams(0.3, 1), runner)
        params = LabelParams(label_seconds, revisits=0, chains=1)
        labels = label(instances, instances.members, first.plan(), backdoor.columns, HIGHS, params, runner)
    data = TrainingData.build(instances, labels, backdoor.columns, HIGHS)
    parts = Coverage.fit(instances.instances(instances.members)), data.history, data.encoder, {}
    summary = Summary(backdoor.name, "P1 V1 F1", HIGHS.name, LIMIT, LABELS)
    Bundle(Structure.of(reference), *parts, Schedule(), summary).save(folder / "bundle")
    return {"reference": first.objective, "labels": [one.objective for one in labels.values()]}


def solve(setting: str, folder: Path) -> dict:
    instance = case_of(setting).instance(TEST_INSTANCE)
    with peak_gigabytes() as peak:
        result = bipc.solve(instance, folder / "bundle", solver=HIGHS, time_limit=LIMIT)
    if result.objective is not None and (fault := violation(instance, result.vector)):
        sys.exit(f"The plan of {setting} is wrong: {fault}.")
    # The cases that maximise may turn all work down, which earns nothing. In the others, idling is no plan.
    better = (seconds for seconds, objective in result.trace if not instance.maximize or objective > 0)
    figures = {"first": next(better, None), "objective": result.objective, "bound": result.bound}
    return figures | {"columns": instance.num_columns, "sense": instance.sense, "gigabytes": peak[0]}


def independent(setting: str, _: Path, seconds: str) -> dict:
    instance = case_of(setting).instance(TEST_INSTANCE)
    result = run_guarded(instance, instance, solve_without_history, HIGHS, float(seconds), time.monotonic())
    return {"objective": result.objective, "bound": result.bound}


@contextmanager
def peak_gigabytes() -> Iterator[list[float]]:
    """Of this process and its children together, sampled ten times a second."""
    own, peak, over = psutil.Process(), [0.0], threading.Event()

    def watch() -> None:
        while not over.wait(0.1):
            with suppress(psutil.Error):
                used = sum(one.memory_info().rss for one in (own, *own.children(recursive=True)))
                peak[0] = max(peak[0], used / 2**30)

    (watcher := threading.Thread(target=watch)).start()
    try:
        yield peak
    finally:
        over.set()
        watcher.join()


def kept(work: Path, setting: str, *part: str) -> dict:
    """Each part runs in a process of its own, so that it inherits no memory and nothing that is loaded."""
    file = work / setting / f"{'-'.join(part)}.json"
    if not file.exists():
        subprocess.run([sys.executable, __file__, str(work), setting, "--part", *part], check=True)
    return json.loads(file.read_text())


def row(setting: str, ours: dict, other: dict) -> str:
    def shown(value: float | None, form: str) -> str:
        return "none" if value is None else format(value, form)

    def behind(value: float | None) -> str:
        if value is None or ours["objective"] is None:
            return "none"
        return f"{ours['sense'] * (ours['objective'] - value) / abs(value):.1%}"

    bounds = [one["bound"] for one in (ours, other) if one.get("bound")]
    bound = max(bounds, key=lambda one: ours["sense"] * one, default=None)
    cells = f"`{setting}`", f"{ours['columns']:,}", shown(ours["first"], ".2f"), shown(ours["objective"], ",.0f")
    return f"| {' | '.join(cells)} | {behind(bound)} | {behind(other.get('objective'))} | {ours['gigabytes']:.1f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("work", type=Path)
    parser.add_argument("settings", nargs="*", default=SETTINGS)
    parser.add_argument("--independent", type=int, metavar="SECONDS")
    parser.add_argument("--part", nargs="+", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if unknown := [one for one in given.settings if one not in SETTINGS]:
        parser.error(f"There is no setting {unknown[0]}. Choose from {', '.join(SETTINGS)}.")
    if given.part:
        (setting,), (part, *rest) = given.settings, given.part
        (folder := given.work / setting).mkdir(parents=True, exist_ok=True)
        figures = {"fit": fit, "solve": solve, "independent": independent}[part](setting, folder, *rest)
        (folder / f"{'-'.join(given.part)}.json").write_text(json.dumps(figures))
        return
    print("| setting | columns | first plan, s | objective | behind the bound | behind the independent solve | GB |")
    print("|---|--:|--:|--:|--:|--:|--:|", flush=True)
    for setting in given.settings:
        kept(given.work, setting, "fit")
        ours = kept(given.work, setting, "solve")
        other = kept(given.work, setting, "independent", str(given.independent)) if given.independent else {}
        print(row(setting, ours, other), flush=True)


if __name__ == "__main__":
    main()
