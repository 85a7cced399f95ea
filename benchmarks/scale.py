"""OFP at the paper's sizes: building, variable-wise training, solving, and growth with size.

    python benchmarks/scale.py WORK [build|train|growth]...

Finished solves are kept in WORK, so the same command resumes. Each part runs in a process of its own, which makes the
peak memory that part's alone.
"""

import json
import resource
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

from bipc.api.solve import solve
from bipc.backdoor.identify import BackdoorParams, identify
from bipc.backdoor.reference import ReferenceParams, solve_reference
from bipc.bundle.bundle import Bundle
from bipc.bundle.summary import Summary
from bipc.cases import load_case, ofp
from bipc.correction.schedule import Schedule
from bipc.dataset.series import store_case
from bipc.learning.labelling import LabelParams, label
from bipc.learning.settings import NetworkParams
from bipc.learning.training_data import TrainingData
from bipc.mip.check import violation
from bipc.mip.families import integer_families
from bipc.mip.structure import Structure
from bipc.prediction.coverage import Coverage
from bipc.solvers import Solver
from bipc.tasks import Runner, Store

HIGHS = Solver("highs")
NETWORK = NetworkParams(learning_rate=0.005, epochs=10, architecture="P2")
LOOPED = 20


def peak_gigabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)


def build(_: Path) -> dict:
    began = time.perf_counter()
    instance = load_case("ofp", "very-hard").reference()
    return {"columns": instance.num_columns, "seconds": time.perf_counter() - began}


def labelled(case, work: Path, count: int, label_seconds: float, reference_seconds: float):
    instances = store_case(case, work / "instances", count, split=lambda k: "validation" if k % 11 == 10 else "train")
    reference, families = instances.reference, integer_families(instances.reference)
    with Runner(store=Store(work / "store")) as runner:
        plan = solve_reference(reference, HIGHS, ReferenceParams(reference_seconds), runner).plan()
        backdoor = identify(reference, plan, families, HIGHS, BackdoorParams(1, 1), runner)
        labels = label(instances, instances.members, plan, backdoor.columns, HIGHS, LabelParams(label_seconds), runner)
    return instances, labels, backdoor


def bundle_of(instances, data, trial) -> Bundle:
    summary = Summary("x", trial.taxonomy, HIGHS.name, 10, len(data.train))
    parts = Coverage.fit(instances.instances(instances.members)), data.history, data.encoder, trial.weights
    return Bundle(Structure.of(instances.reference), *parts, Schedule(), summary)


def train(work: Path) -> dict:
    from bipc.learning import training

    case = load_case("ofp", "hard")
    instances, labels, backdoor = labelled(case, work / "hard", 440, 1.0, 90)
    data = TrainingData.build(instances, labels, backdoor.columns, HIGHS)
    began = time.perf_counter()
    trial = training.train(data, replace(NETWORK, architecture="auto"))
    batched = (time.perf_counter() - began) / len(data.history.domains.active)
    began = time.perf_counter()
    for column in range(LOOPED):
        training.fit_network(data, NETWORK, slice(column, column + 1))
    looped = (time.perf_counter() - began) / LOOPED

    new = case.instance(10_000)
    ours, plain = (
        solve(new, bundle, solver=HIGHS, time_limit=10) for bundle in (bundle_of(instances, data, trial), None)
    )
    return {
        "backdoor": backdoor.name,
        "taxonomy": trial.taxonomy,
        "training instances": len(data.train),
        "networks": len(data.history.domains.active),
        "scores": trial.metrics,
        "seconds per network": batched,
        "loop over batched": looped / batched,
        "first plan": ours.trace[0],
        "objective": ours.objective,
        "check": violation(new, ours.vector) or "passed",
        "plain objective": plain.objective,
    }


def growth(work: Path, orders: str) -> dict:
    """Everything whose time is not set by a limit: building, storing, features, training and predicting."""
    from bipc.learning import training

    before = peak_gigabytes()
    began = time.perf_counter()
    case = ofp.generate(replace(ofp.SIZES["hard"], orders=int(orders)))
    seconds = {"build": time.perf_counter() - began}
    instances, labels, backdoor = labelled(case, work / f"orders_{orders}", 22, 0.8, 0.9 * int(orders))
    began = time.perf_counter()
    data = TrainingData.build(instances, labels, backdoor.columns, HIGHS)
    seconds["features"] = time.perf_counter() - began
    trial = training.train(data, replace(NETWORK, epochs=30))
    bundle, new = bundle_of(instances, data, trial), case.instance(10_000)
    began = time.perf_counter()
    for _ in range(10):
        bundle.predict(new)
    seconds |= {"train": trial.seconds, "predict": (time.perf_counter() - began) / 10}
    sizes = {"columns": new.num_columns, "networks": len(data.history.domains.active)}
    return sizes | seconds | {"gigabytes over imports": peak_gigabytes() - before}


def in_own_process(work: str, *part: str) -> dict:
    command = [sys.executable, __file__, work, "--part", *part]
    figures = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    print(" ".join(part), json.dumps(figures, indent=2), flush=True)
    return figures


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    work, *parts = sys.argv[1:]
    if parts[:1] == ["--part"]:
        figures = {"build": build, "train": train, "growth": growth}[parts[1]](Path(work), *parts[2:])
        print(json.dumps(figures | {"peak gigabytes": peak_gigabytes()}))
        sys.exit()
    for part in parts or ("build", "train", "growth"):
        if part == "growth":
            small, large = (in_own_process(work, part, orders) for orders in ("10", "100"))
            print("large over small", {name: round(large[name] / max(small[name], 1e-9), 1) for name in small})
        else:
            in_own_process(work, part)
