import itertools
import json
from dataclasses import replace

import numpy as np
import pytest

import bipc
from bipc.cli.main import main
from bipc.formats.write import write_mps
from bipc.mip.check import violation
from bipc.mip.reformulate import reformulate
from bipc.mip.special.constraints import Indicator, PiecewiseCost
from tests.models import INF, depots, model
from tests.planning.ward import ward
from tests.stored import BUNDLE


def small(seed):
    """Binaries, general integers and negative bounds, with all its plans, and a point that need not be one."""
    rng = np.random.default_rng(seed)
    lower = rng.integers(-3, 2, 5)
    upper = lower + rng.choice([0, 1, 1, 3, 4], 5)
    matrix = rng.integers(-3, 4, (3, 5))
    sides = matrix @ rng.integers(lower, upper + 1)
    today = model(
        rng.integers(-9, 10, 5), matrix, sides - 3, sides + 2, lower, upper, maximize=bool(seed % 2), offset=7
    )
    points = np.array(list(itertools.product(*map(range, lower, upper + 1))), dtype=float)
    plans = points[[violation(today, point) is None for point in points]]
    return today, plans, rng.integers(lower - (seed % 3 == 0), upper + 1).astype(float)


def named(instance, values):
    return dict(zip(instance.column_names, values, strict=True))


ASKED = [
    {},
    {"change_cost": 4.5},
    {"max_changes": 2},
    {"freeze": "x[0]"},
    {"change_cost": 2, "max_changes": 3, "freeze": ["x[1]", "?[2]"]},
]


def check_against_brute_force(seed, asked, solver):
    today, plans, published = small(seed)
    frozen = {"x[0]": [0]}.get(str(asked.get("freeze")), [1, 2] if "freeze" in asked else [])
    counts = (plans != published).sum(axis=1)
    allowed = (counts <= asked.get("max_changes", 5)) & (plans == published)[:, frozen].all(axis=1)
    result = bipc.solve(today, near=named(today, published), solver=solver, **asked)
    if not allowed.any():
        assert result.status == "infeasible" and result.changes is None
        assert result.conflict.frozen or result.conflict.max_changes is not None
        return
    if not {"change_cost", "max_changes"} & set(asked):
        allowed &= counts == counts[allowed].min()
        assert len(result.changes) == counts[allowed].min()
    costs = today.sense * (plans @ today.cost + 7) + asked.get("change_cost", 0) * counts
    assert result.status == "optimal" and result.gap < 1e-3
    assert any((plans[allowed] == result.vector).all(axis=1))
    assert result.objective == today.objective(result.vector)
    assert today.sense * result.objective + result.penalty == costs[allowed].min()
    moved = np.flatnonzero(result.vector != published)
    assert result.changes == tuple((f"x[{at}]", published[at], result.vector[at]) for at in moved)


@pytest.mark.parametrize("asked", ASKED, ids=str)
def test_it_agrees_with_brute_force(asked, solver):
    for seed in range(3) if solver.name == "highs" else range(3, 6):
        check_against_brute_force(seed, asked, solver)


def test_the_plain_solver_replans_too():
    for seed in range(2):
        check_against_brute_force(seed, {"plain": True}, "highs")


def test_an_integer_without_bounds_moves_and_the_result_says_how_far_it_may():
    today = model([1, 1, 1], [[1, 2, 0], [0, 1, 1]], [500, 0], INF, [0, 0, -INF], INF)
    result = bipc.solve(today, near=named(today, [3, 0, 5]))
    assert result.changes == (("x[1]", 0, 249),) and result.status == "optimal"
    assert "moved by more than 10,000" in result.problem


def test_helpers_of_special_constraints_are_no_changes():
    linear = model([0, 1, 0], [[0, 1, 1]], 6, INF, 0, [1, 9, 2])
    today = reformulate(linear, [Indicator(0, 0, (1,), (1.0,), -INF, 3), PiecewiseCost(1, (0, 4, 9), (0, 8, 9))])
    result = bipc.solve(today, near=named(linear, [0, 3, 2]))
    assert result.changes == (("x[0]", 0, 1), ("x[1]", 3, 4)) and result.objective == pytest.approx(12)


def test_columns_that_came_or_went_are_no_changes(tmp_path):
    before = model([1, 1, 1], [[1, 1, 1]], 1, 1, column_names=("a", "b", "gone"))
    today = model([5, 5, 1, -1], [[1, 1, 1, 0]], 1, 1, column_names=("b", "a", "new", "extra"))
    bipc.solve(before, near={"a": 0, "b": 0, "gone": 1}).write(tmp_path / "before.sol")
    with pytest.warns(bipc.BipcWarning) as said:
        result = bipc.solve(today, near=tmp_path / "before.sol")
    assert result.changes == () and result.values == {"a": 0, "b": 0, "new": 1, "extra": 1}
    assert [("(gone)" in str(one.message), "(new, extra)" in str(one.message)) for one in said] == [(1, 0), (0, 1)]
    assert {one.filename for one in said} == {__file__}


def test_a_file_without_zeros_means_zero_for_the_rest(tmp_path):
    (tmp_path / "ones.sol").write_text("x[0] 1\n")
    result = bipc.solve(model([1, 2, -1], [[1, 1, 0]], 1, 1, upper=[0, 1, 1]), near=tmp_path / "ones.sol")
    assert result.changes == (("x[0]", 1, 0), ("x[1]", 0, 1))


def shuffled(instance):
    order = np.random.default_rng(0).permutation(instance.num_columns)
    parts = {name: getattr(instance, name)[order] for name in ("cost", "lower", "upper", "integer")}
    names = tuple(instance.column_names[at] for at in order)
    return replace(instance, matrix=instance.matrix[:, order], column_names=names, **parts)


@pytest.mark.filterwarnings("ignore::bipc.BipcWarning")
@pytest.mark.parametrize("today", [shuffled(depots(8)), depots(8, customers=13)], ids=["reordered", "new columns"])
def test_a_bundle_gives_the_same_answer(today):
    asked = {"near": bipc.solve(depots(7)), "change_cost": 3, "freeze": "pick[2,*]", "time_limit": 20}
    alone, helped = bipc.solve(today, **asked), bipc.solve(today, BUNDLE, alternatives=2, **asked)
    assert alone.status == helped.status == "optimal" and helped.matched > 0.9
    assert helped.changes == alone.changes and helped.objective == pytest.approx(alone.objective)
    other = helped.alternatives[1]
    differing = [name for name, value in other.values.items() if value != helped.values[name]]
    assert 2 <= other.distance <= len(differing) and not any(name.startswith("pick[2,") for name in differing)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"near": {"y": 1, "z": 0, "x[0]": 1}}, "is of another model"),
        ({"near": {}}, "has no values"),
        ({"near": {"x[0]": 0.5}}, r"gives the integer column x\[0\] the value 0.5"),
        ({"near": [{"x[0]": 1}]}, "near must be one plan"),
        ({"near": {"x[0]": 1}, "freeze": "y*"}, "'y\\*' to freeze matches no column"),
        ({"near": {"x[0]": 1}, "freeze": "x[1]"}, "has no value for any column that the pattern"),
        ({"near": {"x[0]": 1}, "change_cost": -1}, "change_cost must be a number of at least 0"),
        ({"near": {"x[0]": 1}, "max_changes": 1.5}, "max_changes must be a whole number"),
        ({"freeze": "x*"}, "freeze needs near"),
        ({"alternatives": 0}, "alternatives must be a whole number of at least 1"),
        ({"stop": True}, "stop must be an event"),
    ],
)
@pytest.mark.filterwarnings("ignore::bipc.BipcWarning")
def test_bad_input_is_named(asked, message):
    with pytest.raises(bipc.InputError, match=message):
        bipc.solve(model([1, 1, 1], [[1, 1, 1]], 1, 1), **asked)


@pytest.mark.parametrize("kind", ["result", "plan.sol", "plan.csv"])
def test_a_replanned_plan_is_not_the_days_best(kind, tmp_path):
    today = depots(8)
    best = bipc.solve(today)
    plan = result = bipc.solve(today, near={**best.values, "trucks[0]": 20})
    assert result.objective > best.objective + 1
    if kind == "result":
        kept = bipc.record(result, tmp_path / "history")
        assert list(kept.parent.glob("[0-9]*")) == [kept]
    else:
        result.write(plan := tmp_path / kind)
    with pytest.warns(bipc.BipcWarning, match="re-planned"):
        done = bipc.update(bipc.load(BUNDLE), today, plan=plan, time_limit=20)
    assert done.bundle.history.objectives[-1] == pytest.approx(best.objective, rel=1e-3)


def test_the_command_replans_in_place(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    published = bipc.solve(ward())
    published.write("plan.csv")
    day = next(name for name, value in published.values.items() if value and "ann" in name)[9:12]
    write_mps(ward([("ann", day)]), tmp_path / "ill.mps")
    command = ["solve", "ill.mps", "--near", "plan.csv", "--out", "plan.csv", "--json"]

    assert main([*command, "--max-changes", "0"]) == 1
    assert json.loads(capsys.readouterr().out)["conflict"]["max_changes"] == 0
    assert not (tmp_path / "plan.csv").exists()

    assert main([*command, "--change-cost", "1", "--freeze", "work[bob,*]"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert {"column": f"work[ann,{day}]", "old": 1, "new": 0} in facts["changes"]
    assert facts["problem"] == "the best objective plus 1 for each change, with 7 columns frozen"
    assert facts["bound"] == pytest.approx(facts["objective"] + len(facts["changes"]))

    assert main([*command, "--change-cost", "-1"]) == 2
    assert "--change-cost must be a number of at least 0" in capsys.readouterr().err
