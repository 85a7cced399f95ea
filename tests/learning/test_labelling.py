import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from bipc.backdoor.reference import ReferenceParams, solve_reference
from bipc.correction.loop import correct
from bipc.errors import BipcWarning, NoPlanError
from bipc.history.labels import Label, labels_key, load_labels, save_labels
from bipc.history.sets import InstanceSet, split_of
from bipc.learning import label_job
from bipc.learning.label_job import FindLabel
from bipc.learning.labelling import LabelParams, label_with_agreement
from bipc.mip.check import violation
from bipc.solvers import Search, Solver
from bipc.storage import digest
from bipc.tasks import Resources, Runner, Store
from tests.models import depots, market_split, optimum
from tests.tasks.cluster import local_cluster
from tests.tasks.processes import until


def hard_set(folder, count):
    """Each solve runs to its limit, so no two runs give the same `seconds`."""
    hard = market_split()
    instances = [replace(hard, name=f"hard_{k}", offset=float(k)) for k in range(count)]
    return InstanceSet.write(folder, hard, [(instance, split_of(k)) for k, instance in enumerate(instances)])


def label(*arguments):
    return label_with_agreement(*arguments)[0]


def label_hard(folder, count=12, seconds=0.25, resources=Resources()):
    instances = hard_set(Path(folder) / "set", count)
    plan = np.concatenate([np.zeros(40), instances.reference.row_lower, np.zeros(5)])
    with Runner(resources, Store(Path(folder) / "store"), progress=False) as runner:
        return label(instances, instances.members, plan, np.arange(40), Solver("highs"), LabelParams(seconds), runner)


def entries(folder):
    return {
        path.name: (path.stat().st_mtime_ns, path.read_bytes()) for path in (folder / "store").glob("*.safetensors")
    }


def test_labels_are_checked_plans_with_valid_bounds(solver, tmp_path):
    series = [depots(k) for k in range(7)]
    series[2] = replace(series[2], upper=np.zeros(52))
    instances = InstanceSet.write(tmp_path / "set", series[0], [(one, split_of(k)) for k, one in enumerate(series)])
    with Runner(progress=False) as runner, pytest.warns(BipcWarning, match=r"1 of 7 .*day_2: infeasible"):
        labels = label(
            instances, instances.members, optimum(series[0]).values, np.arange(48), solver, LabelParams(1), runner
        )
    for instance in series[:2] + series[3:]:
        found, best = labels[instance.name], optimum(instance).objective
        assert found.objective == pytest.approx(best, rel=1e-3)
        assert found.bound <= best + 1e-6
        assert list(found.objectives) == sorted(found.objectives)
        assert all(violation(instance, found.plan(rank)) is None for rank in range(len(found.objectives)))
    save_labels(tmp_path / "labels", labels)
    assert labels_key(load_labels(tmp_path / "labels")) == labels_key(labels)


def test_labels_start_from_what_paid_on_the_reference(monkeypatch):
    hard, seen = market_split(), []
    families = {"x": np.arange(40)}
    with Runner(progress=False) as runner:
        reference = solve_reference(hard, Solver("highs"), ReferenceParams(2), runner)
    assert sum(one.rounds for one in reference.operator_stats.values()) > 0
    monkeypatch.setattr(label_job, "correct", lambda search, guide: seen.append(guide.priors) or correct(search, guide))
    start = reference.plan(), reference.objective, reference.operator_stats
    FindLabel(*start, None, families["x"], 3, None, 0.0, 0.2).run(Search(hard, Solver("highs"), 0.2))
    assert seen == [reference.operator_stats]


def test_a_second_visit_keeps_the_first_ones_plan_and_adds_up_the_time(tmp_path):
    labels = label_hard(tmp_path, 6, 0.4)
    store = Store(tmp_path / "store")
    visits = [Label.from_record(store.get(Path(name).stem)) for name in entries(tmp_path)]
    first = [visit for visit in visits if visit.seconds not in {found.seconds for found in labels.values()}]
    assert len(first) == 4
    for found in (labels[f"hard_{k}"] for k in range(4)):
        offset = found.objective - found.plan()[40:].sum()
        (earlier,) = (visit for visit in first if abs(visit.objective - visit.plan()[40:].sum() - offset) < 0.5)
        assert found.objective <= earlier.objective + 1e-6 and found.seconds > earlier.seconds


def test_a_killed_run_keeps_every_finished_label_and_repeats_none(tmp_path):
    program = "import sys; from tests.learning.test_labelling import label_hard; label_hard(sys.argv[1], 18)"
    with subprocess.Popen([sys.executable, "-c", program, tmp_path], cwd=Path(__file__).parents[2]) as run:
        until(lambda: len(entries(tmp_path)) >= 5)
        run.kill()
    before = entries(tmp_path)
    assert 5 <= len(before) < 18
    assert len(label_hard(tmp_path, 18)) == 18
    after = entries(tmp_path)
    assert len(after) == 18 + 12  # Training instances this early are visited twice.
    assert before.items() <= after.items()


def test_more_instances_label_only_the_new_ones_and_new_settings_label_all(tmp_path):
    few, more, other = label_hard(tmp_path, 6), label_hard(tmp_path, 8), label_hard(tmp_path, 6, 0.1)
    assert len(more) == 8
    assert all(more[name].seconds == few[name].seconds != other[name].seconds for name in few)
    assert len(entries(tmp_path)) == (8 + 6) + (6 + 4)


def test_a_cluster_that_loses_a_worker_still_gives_every_label(tmp_path):
    from concurrent.futures import ThreadPoolExecutor

    with local_cluster() as (address, workers), ThreadPoolExecutor(1) as pool:
        run = pool.submit(label_hard, tmp_path, 18, 0.25, Resources(scheduler=address))
        until(lambda: len(entries(tmp_path)) >= 5)
        workers[0].kill()
        assert len(entries(tmp_path)) < 18
        labels = run.result(timeout=180)
    assert [found.objective is not None for found in labels.values()] == [True] * 18


def label_all(folder, series, solver, seconds, given=None):
    instances = InstanceSet.write(folder / "set", series[0], [(one, split_of(k)) for k, one in enumerate(series)])
    plan, backdoor = series[0].idle_plan(), np.flatnonzero(series[0].integer)
    with Runner(store=Store(folder / "store"), progress=False) as runner:
        return label(instances, instances.members, plan, backdoor, solver, LabelParams(seconds), runner, given)


def test_stored_labels_survive_a_new_reference_and_a_new_split(tmp_path):
    series = [depots(k) for k in range(6)]
    before, stored = label_all(tmp_path, series, Solver("highs"), 0.3), entries(tmp_path)
    assert labels_key(label_all(tmp_path, series[::-1], Solver("highs"), 0.3)) == labels_key(before)
    assert entries(tmp_path) == stored


def test_a_leaky_label_in_the_first_releases_store_is_not_used(solver, tmp_path):
    today = depots(0)
    instances = InstanceSet.write(tmp_path / "set", today, [(today, "train")])
    old_solver = {"name": solver.name, "threads": 1, "seed": 0, "gap": None, "options": {}}
    settings = digest(old_solver, 0.3, 3, np.arange(52), today.idle_plan())
    leaky = Label.of([np.full(52, 4e-6)], [0.0], status="optimal").record()
    for visit in ((1, 0.15), (2, 0.15), (1, 0.3)):
        Store(tmp_path / "store").put(digest("label", instances.members[0].key, *visit, settings), leaky)
    plan = label_all(tmp_path, [today], solver, 0.3)["day_0"].plan()
    assert np.array_equal(plan, np.rint(plan)) and violation(today, plan) is None


def test_mostly_planless_labels_stop_the_run_and_name_the_setting(solver, tmp_path):
    # Without its slack columns, no plan of a market split turns up in any time that a test has.
    series = [replace(market_split(seed=k), upper=1.0 * (np.arange(50) < 40), name=f"hard_{k}") for k in range(6)]
    with pytest.raises(NoPlanError, match=r"5 of 5 instances have no plan .* Raise --label-time"):
        label_all(tmp_path, series, solver, 0.05)


@pytest.mark.parametrize(("without", "message"), [((0, 1), "2 of 4 training"), ((4,), "1 of 1 validation")])
def test_each_split_needs_plans_and_time_does_not_cure_infeasibility(tmp_path, without, message):
    series = [depots(k) for k in range(6)]
    plan, none = Label.of([np.ones(52)], [1.0]), Label.of([], [], status="infeasible")
    given = {one.name: none if k in without else plan for k, one in enumerate(series)}
    with pytest.raises(NoPlanError, match=f"{message} instances have no plan .* Correct or remove"):
        label_all(tmp_path, series, Solver("highs"), 1, given)


def test_poor_given_plans_are_all_improved_with_a_message_and_only_once(tmp_path):
    series = [replace(depots(k), cost=-depots(k).cost, maximize=True) for k in range(6)]
    poor = np.concatenate([np.tile([1.0, 0, 0, 0], 12), [20, 0, 0, 0]])
    given = {one.name: Label.of([poor], [one.objective(poor)], status="given") for one in series}
    with pytest.warns(BipcWarning, match=r"3 of the given plans could be improved, by a gap of \d.* So all 5 are"):
        labels, stored = label_all(tmp_path, series, Solver("highs"), 5, given), entries(tmp_path)
        assert labels_key(label_all(tmp_path, series, Solver("highs"), 5, given)) == labels_key(labels)
    assert entries(tmp_path) == stored
    for one in series[:5]:
        assert violation(one, labels[one.name].plan()) is None
        assert labels[one.name].objective == pytest.approx(optimum(one).objective, rel=1e-3)
    assert labels["day_5"] is given["day_5"]  # The test instance.


@pytest.mark.filterwarnings("error::bipc.BipcWarning")
def test_good_given_plans_stay_and_only_a_few_are_tried(tmp_path):
    series = [replace(depots(k), offset=1e4) for k in range(6)]
    plans = [np.rint(optimum(one).values) + np.eye(52)[48] for one in series]  # A spare truck costs 0.1%.
    given = {
        x.name: Label.of([plan], [x.objective(plan)], status="given") for x, plan in zip(series, plans, strict=True)
    }
    assert labels_key(label_all(tmp_path, series, Solver("highs"), 5, given)) == labels_key(given)
    assert len(entries(tmp_path)) == 3
