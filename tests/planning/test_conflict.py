from dataclasses import replace

import numpy as np
import pytest

import bipc
from bipc.mip.reformulate import reformulate
from bipc.mip.special.constraints import Indicator
from tests.models import INF, market_split, model
from tests.planning.ward import DAYS, ward

ILL = [("eva", day) for day in DAYS[:4]]


def test_an_absence_that_clashes_with_a_contract_is_named_alone(solver):
    conflict = bipc.solve(ward(ILL), solver=solver).conflict
    assert conflict.proved and conflict.rows == ("contract[eva]",)
    assert conflict.bounds == tuple((f"work[eva,{day}]", "upper", 0) for day in DAYS[:4])
    assert "work[eva,mon] <= 0" in str(conflict)


def test_the_cap_and_frozen_columns_are_not_blamed_for_the_models_own_conflict(solver):
    result = bipc.solve(ward(ILL), near=bipc.solve(ward()), max_changes=0, freeze="work*", solver=solver)
    assert result.conflict == bipc.solve(ward(ILL), solver=solver).conflict


def test_a_frozen_column_or_the_cap_is_named_where_it_is_the_cause(solver):
    today = model([1, 1, 1], [[1, 1, 0], [0, 0, 1]], [1, 0], 1, upper=[0, 1, 1])
    asked = {"near": {"x[0]": 1, "x[1]": 0, "x[2]": 0}, "solver": solver}
    absent = (("x[0]", "upper", 0),)
    for more, expected in [
        ({"freeze": "x[0]"}, ((), absent, {"x[0]": 1}, None)),
        ({"freeze": "x[1]", "max_changes": 1}, (("row[0]",), absent, {"x[1]": 0}, None)),
        ({"freeze": "x[2]", "max_changes": 1}, (("row[0]",), absent, {}, 1)),
    ]:
        found = bipc.solve(today, **asked, **more).conflict
        assert (found.rows, found.bounds, found.frozen, found.max_changes) == expected


def test_a_conflict_that_only_the_integers_cause(solver):
    today = model([1] * 4, [[1, 0, 0, 1], [2, 2, 0, 0], [0, 1, 1, 0]], [0, 3, 1], [2, 3, 5], 0, 4)
    conflict = bipc.solve(today, solver=solver).conflict
    assert conflict.rows == ("row[1]",) and conflict.bounds == ()


def test_a_special_constraint_goes_by_its_own_name(solver):
    linear = model([1, 1, 1], [[1, 1, 0], [1, 0, 0], [0, 1, 1]], [6, 1, 0], INF, 0, [1, 9, 1])
    today = reformulate(linear, [Indicator(0, 1, (1,), (1.0,), -INF, 3, "limit")])
    assert any(name.endswith(" limit") for name in bipc.solve(today, solver=solver).conflict.rows)


@pytest.mark.parametrize("seed", range(2))
def test_a_conflict_has_no_plan_and_needs_each_of_its_rows(seed, solver):
    rng = np.random.default_rng(seed)
    sides = rng.integers(-4, 9, 9)
    today = model(np.ones(5), rng.integers(-3, 4, (9, 5)), sides, sides + 2, -2, 3, [1, 1, 1, 0, 0])
    conflict = bipc.solve(today, solver=solver).conflict

    def status(rows):
        ends, kept = {"lower": np.full(5, -INF), "upper": np.full(5, INF)}, np.isin(today.row_names, rows)
        for column, side, value in conflict.bounds:
            ends[side][today.column_names.index(column)] = value
        sides = {"row_lower": np.where(kept, today.row_lower, -INF), "row_upper": np.where(kept, today.row_upper, INF)}
        return bipc.solve(replace(today, cost=0, **ends, **sides), plain=True).status

    assert status(conflict.rows) == "infeasible"
    assert {status([one for one in conflict.rows if one != left_out]) for left_out in conflict.rows} == {"optimal"}


def test_without_time_the_nearest_attempt_is_told_as_no_proof():
    hard = market_split(6)
    result = bipc.solve(replace(hard, upper=hard.integer * 1.0), time_limit=0.3, solver="highs")
    assert result.status == "no-plan" and not result.conflict.proved
    assert result.conflict.rows and set(result.conflict.rows) <= set(hard.row_names)
    assert "no proof" in str(result.conflict)
