from dataclasses import replace

import numpy as np
import pytest

from bipc.backdoor.identify import Backdoor, BackdoorParams, identify
from bipc.backdoor.reference import ReferenceParams, solve_reference
from bipc.errors import InputError, NoPlanError
from bipc.mip.check import violation
from bipc.mip.families import integer_families
from bipc.solvers import Solver
from bipc.tasks import Runner
from tests.models import INF, depots, market_split, model, optimum, two_plants


@pytest.fixture(scope="module")
def runner():
    with Runner(progress=False) as runner:
        yield runner


def planted():
    """A market split hidden between two easy families, one larger than it and one smaller."""
    core = market_split()
    rows = np.block(
        [[np.zeros((5, 90)), core.matrix.toarray(), np.zeros((5, 3))], [np.ones(90), np.zeros(50), np.full(3, -9)]]
    )
    pad = lambda before, values, after: np.concatenate([np.full(90, before), values, np.full(3, after)])  # noqa: E731
    instance = model(
        pad(-1, core.cost, 2),
        rows,
        [*core.row_lower, -INF],
        [*core.row_upper, 0],
        0,
        pad(1, core.upper, 5),
        pad(1, core.integer, 1),
    )
    return instance, {"many": np.arange(90), "split": np.arange(90, 130), "few": np.arange(140, 143)}


def test_the_planted_backdoor_is_found(solver, runner, tmp_path):
    instance, families = planted()
    plan = solver.load(instance).solve(0.3).values
    found = identify(instance, plan, families, solver, BackdoorParams(0.3), runner)
    assert (found.name, list(found.columns)) == ("split", list(range(90, 130)))
    table = [(row["family"], row["size"], row["status"], row["selected"]) for row in found.table]
    assert table == [("many", 90, "feasible", False), ("split", 40, "optimal", True), ("few", 3, "feasible", False)]
    assert found.table[1]["zero_share"] == np.mean(np.rint(plan[90:130]) == 0)
    assert [row["engine"] for row in found.table] == ["sub-MIP"] * 3  # Each leaves another family's integers open.
    found.save(tmp_path / "backdoor")
    assert Backdoor.load(tmp_path / "backdoor").table == found.table


def test_the_user_may_name_a_union(solver, runner):
    instance, families = depots(0), {"pick": np.arange(48), "trucks": np.arange(48, 52)}
    params = BackdoorParams(1, 1, ("trucks", "pick"))
    assert len(identify(instance, optimum(instance).values, families, solver, params, runner).columns) == 52
    with pytest.raises(InputError, match=r"no integer family 'vans'\. Its families are pick, trucks"):
        replace(params, families=("vans",)).check(families, "day_0")


def test_the_reference_gets_a_checked_plan_and_a_valid_bound(solver, runner):
    instance, _ = planted()
    label = solve_reference(instance, solver, ReferenceParams(1), runner)
    assert violation(instance, label.plan()) is None
    assert label.bound <= label.objective == pytest.approx(instance.objective(label.plan()))


def test_an_infeasible_reference_is_named(solver, runner):
    with pytest.raises(NoPlanError, match="is infeasible"):
        solve_reference(model([1], [[2]], 1, 1), solver, ReferenceParams(5), runner)


@pytest.mark.parametrize(
    ("instance", "engines"),
    [(depots(0), {"pick": "followers", "trucks": "sub-MIP"}), (two_plants(), {"x": "LP"})],
)
def test_the_table_says_what_completes_each_family(runner, instance, engines):
    families, params = integer_families(instance), BackdoorParams(1, 1)
    found = identify(instance, optimum(instance).values, families, Solver("highs"), params, runner)
    assert {row["family"]: row["engine"] for row in found.table} == engines
