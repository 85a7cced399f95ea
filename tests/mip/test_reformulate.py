from dataclasses import replace

import gurobipy
import numpy as np
import pytest
from scipy.sparse import csr_array, vstack

from bipc.errors import InputError
from bipc.formats.read import read
from bipc.formats.write import write_mps
from bipc.history.matching.anonymous import anonymous
from bipc.history.matching.naming import Naming
from bipc.mip.check import violation
from bipc.mip.families import integer_families
from bipc.mip.reformulate import as_stated, reformulate, with_constraints, with_helpers, without_helpers
from bipc.mip.reformulation import bounds
from bipc.mip.special.constraints import (
    SOS,
    Abs,
    And,
    Indicator,
    Max,
    Min,
    Or,
    Piecewise,
    PiecewiseCost,
    SemiContinuous,
)
from bipc.mip.structure import Structure
from bipc.solvers import Search, Solver, Status
from tests.special import INF, Draft, gurobi_optimum, plants, random_draft

SEEDS = range(100)


@pytest.fixture(scope="module")
def env():
    with gurobipy.Env(params={"OutputFlag": 0}) as quiet:
        yield quiet


@pytest.fixture(scope="module")
def cases(env):
    """Each random model, reformulated, with Gurobi's native optimum and plan."""
    found = []
    for seed in SEEDS:
        draft = random_draft(seed)
        with draft.native(env) as model:
            found.append((draft.build(), *gurobi_optimum(model)))
    assert 0.05 < np.mean([objective is None for _, objective, _ in found]) < 0.5
    return found


def solved(instance, solver=Solver("highs")):
    with Search(instance, replace(solver, gap=0.0), 60) as search:
        search.solve()
    return search


def reversed_copy(instance):
    order = Structure(instance.column_names[::-1], instance.row_names[::-1], instance.integer[::-1], instance.maximize)
    return order.align(instance, "the test", "")


def test_random_models_have_gurobis_native_optimum(cases, solver, env):
    overruled = 0
    for seed, (instance, objective, _) in zip(SEEDS, cases, strict=True):
        search = solved(instance, solver)
        assert search.status is (Status.INFEASIBLE if objective is None else Status.OPTIMAL), instance.name
        if objective is not None:
            own = without_helpers(instance, search.incumbent.values)
            if instance.sense * (objective - search.incumbent.objective) > 1e-4:
                # Gurobi can miss the optimum of a cost with jumps. It must then accept our plan, at our price.
                with random_draft(seed).native(env) as model:
                    model.update()
                    model.addConstrs(x == own[x.index] for x in model.getVars())
                    objective, overruled = gurobi_optimum(model)[0], overruled + 1
            assert search.incumbent.objective == pytest.approx(objective, abs=1e-4), instance.name
            assert as_stated(instance).objective(own) == pytest.approx(objective, abs=1e-4), instance.name
    assert overruled <= 1


def test_gurobis_plans_get_helpers_that_fit_in_any_order_of_columns(cases):
    for instance, objective, plan in cases:
        if plan is not None:
            instance = reversed_copy(instance)
            whole = with_helpers(instance, plan)
            assert violation(instance, whole) is None, instance.name
            assert instance.objective(whole) == pytest.approx(objective, abs=1e-4), instance.name


def test_the_check_and_the_helper_rows_agree_on_changed_plans(cases):
    rng, verdicts = np.random.default_rng(0), []
    for instance, _, plan in cases:
        for _ in range(0 if plan is None else 5):
            changed = plan.copy()
            changed[rng.integers(len(plan))] = rng.integers(-2, 4)
            verdicts.append(violation(as_stated(instance), changed) is None)
            by_rows = violation(replace(instance, special=None), with_helpers(instance, changed)) is None
            assert by_rows == verdicts[-1], instance.name
    assert 0.1 < np.mean(verdicts) < 0.9


def test_gurobi_reads_a_written_model_with_its_own_columns_and_the_same_optimum(cases, env, tmp_path):
    for instance, objective, _ in cases:
        write_mps(reversed_copy(instance), path := tmp_path / "model.mps")
        with gurobipy.read(str(path), env) as model:
            names = [name for name in model.getAttr("VarName", model.getVars()) if not name.startswith("MPS_Rg")]
            assert tuple(names) == as_stated(instance).column_names
            assert gurobi_optimum(model)[0] == pytest.approx(objective, abs=1e-4), instance.name


def test_a_written_model_reads_back_with_its_constraints(cases, tmp_path):
    for instance, _, plan in cases[:40]:
        write_mps(instance, path := tmp_path / "model.mps")
        again = read(path)
        assert set(again.column_names) == set(instance.column_names), instance.name
        if plan is not None:
            assert violation(again, whole := with_helpers(again, plan)) is None
            assert again.objective(whole) == pytest.approx(as_stated(instance).objective(plan), abs=1e-4)


@pytest.mark.parametrize(
    ("x", "y", "feasible"), [(0, 0, True), (0, 5, True), (0, 2, False), (1, 6, True), (4, 9, True)]
)
def test_a_jump_takes_its_points_and_nothing_between_them(x, y, feasible):
    draft = Draft()
    fixed_charge = Piecewise(draft.column("y", y, y), draft.column("x", x, x), (0, 0, 2), (0, 5, 7))
    assert (solved(draft.add(fixed_charge).build()).status is Status.OPTIMAL) == feasible


def test_a_model_as_stated_reformulates_to_the_same(cases):
    for instance, _, _ in cases[:20]:
        again = reformulate(as_stated(reversed_copy(instance)))
        assert (again.column_names, again.row_names) == (instance.column_names, instance.row_names)
        assert (again.matrix != instance.matrix).nnz == 0
        assert reformulate(instance) is instance


def test_what_a_big_m_lets_through_is_refused():
    draft = Draft()
    shut, tons = draft.binary("shut"), draft.column("tons", upper=1e6)
    instance = draft.add(Indicator(shut, 1, (tons,), (1.0,), -INF, 0.0, "idle")).build()
    leak = np.array([1, 5e-4])
    assert violation(replace(instance, special=None), leak) is None
    assert violation(instance, leak) == (
        "indicator constraint idle is broken: shut is 1, and its row is 0.0005, outside [-inf, 0]"
    )
    with Search(instance, Solver("highs"), 1) as search:
        assert not search.offer(leak)
        assert search.offer(np.array([1.0, 0.0]))


def test_huge_bounds_give_the_true_optimum(solver):
    draft = Draft()
    is_open, tons, bought = draft.binary("open", 1000), draft.column("tons", upper=1e10), draft.column("buy", cost=900)
    draft.row({tons: 1, bought: 1}, lower=3)
    search = solved(draft.add(Indicator(is_open, 0, (tons,), (1.0,), -INF, 0.0)).build(), solver)
    assert (search.status, search.incumbent.objective) == (Status.OPTIMAL, pytest.approx(1000))


@pytest.mark.parametrize(
    ("constraint", "plan", "message"),
    [
        (SOS(1, (0, 1, 2), (1, 2, 3)), [1, 0, 2], "the SOS1 constraint of a is broken: a is 1, c is 2"),
        (SOS(2, (0, 1, 2), (1, 3, 2)), [1, 2, 0], "the SOS2 constraint of a is broken: a is 1, b is 2"),
        (SemiContinuous(3), [0, 0, 0], "d is 1, neither 0 nor within [2, 5]"),
        (Piecewise(0, 1, (0, 1, 1, 2), (0, 1, 3, 4), "fee"), [3.5, 1, 0], "fee is broken: a is 3.5, but b is 1"),
        (Max(0, (1, 2), 4.0), [2, 1, 2], "the max constraint of a is broken"),
        (Min(0, (1, 2)), [0, 1, 2], "the min constraint of a is broken"),
        (Abs(0, 1), [2, -1, 0], "the abs constraint of a is broken"),
        (And(0, (1, 2)), [0, 1, 1], "the and constraint of a is broken"),
        (Or(0, (1, 2)), [1, 0, 0], "the or constraint of a is broken"),
    ],
)
def test_a_broken_constraint_is_named_as_the_model_states_it(constraint, plan, message):
    draft = Draft()
    for name in "abc":
        draft.column(name, -5, 5)
    draft.column("d", 2, 5)
    instance = draft.add(constraint).build()
    values = np.array([*plan, 1.0 if isinstance(constraint, SemiContinuous) else 2.0])
    assert message in violation(instance, with_helpers(instance, values))


def test_a_relaxed_or_scaled_copy_is_a_linear_model_of_its_own():
    draft = Draft()
    instance = draft.add(SOS(1, (draft.column("a", upper=2), draft.column("b", upper=2)), (1, 2))).build()
    assert violation(replace(instance, integer=np.zeros(4, bool)), np.array([1, 1, 0.5, 0.5])) is None
    assert violation(replace(instance, row_upper=2 * instance.row_upper), np.ones(4)) is None
    assert "SOS1" in violation(replace(instance, cost=np.ones(4)), np.ones(4))


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        (
            Indicator(0, 0, (1, 2), (1, 1), -INF, 0, "cap"),
            "column up needs an upper bound for indicator constraint cap",
        ),
        (Indicator(0, 0, (3,), (1,), 0, INF), "column free needs a lower bound for the indicator constraint of on"),
        (SOS(1, (1, 2), (1, 2)), "column up needs an upper bound for the SOS1"),
        (SemiContinuous(2), "column up needs an upper bound for the semi-continuous"),
        (Max(3, (1, 2)), "column up needs an upper bound for the max"),
        (Piecewise(3, 2, (0, 1, 2), (0, 2, 3)), "column up needs an upper bound for the piecewise-linear"),
        (PiecewiseCost(2, (0, 1, 2), (0, 2, 3)), "column up needs an upper bound for the piecewise-linear cost"),
        (Abs(2, 3), r"column free needs a lower bound for the abs constraint of up"),
        (SOS(3, (1, 2), (1, 2)), "Only types 1 and 2"),
        (SOS(1, (1, 1), (1, 2)), "lists a column twice"),
        (Abs(1, 4), "has column number 4"),
        (Indicator(0, 2, (1,), (1,), 0, 0), "A switch is 0 or 1"),
        (Indicator(0, 1, (1,), (np.nan,), 0, 0), "infinite or not a number"),
        (Piecewise(3, 1, (0, 2, 1), (0, 2, 3)), "Sort the points"),
        (Piecewise(3, 1, (0, 2), (0,)), "has 2 x and 1 y values"),
        (Piecewise(3, 1, (1, 1, 5), (0, 2, 3)), "no value below 1. Give column boxed that lower bound"),
        (Piecewise(3, 1, (0, 4, 4), (0, 2, 3)), "no value above 4. Give column boxed that upper bound"),
        (Max(3, ()), "neither a column nor a constant"),
    ],
)
def test_a_missing_bound_or_a_malformed_constraint_is_named(constraint, message):
    draft = Draft()
    draft.binary("on"), draft.column("boxed", 0, 5), draft.column("up", 1), draft.column("free", -INF)
    with pytest.raises(InputError, match=message):
        draft.add(constraint).build()


def test_bounds_come_through_a_long_chain_of_rows_and_constraints():
    draft = Draft(maximize=True)
    stock = draft.column("stock[0]", 0, 0)
    for t in range(1, 31):
        on, made, net = draft.binary(f"on[{t}]"), draft.column(f"made[{t}]"), draft.column(f"net[{t}]", -INF)
        draft.add(Indicator(on, 0, (made,), (1.0,), 0.0, 0.0), Indicator(on, 1, (made,), (1.0,), -INF, 5.0))
        draft.row({net: 1, stock: -1, made: -1}, -3, -3)
        draft.add(Max(stock := draft.column(f"stock[{t}]", -INF, cost=t == 30), (net,), 0.0))
    assert solved(draft.build()).incumbent.objective == pytest.approx(60)


@pytest.mark.parametrize("link", ["row", "max", "indicators", "forced"])
def test_a_chain_takes_few_passes_however_long_it_is(monkeypatch, link):
    draft, hours, passes = Draft(), 300, []
    stocks, mode = [draft.column("stock[0]", 0, 10)], draft.binary("mode")
    for t in range(1, hours + 1):
        made, stock, on = draft.column(f"made[{t}]", 0, 3), draft.column(f"stock[{t}]"), draft.binary(f"on[{t}]")
        balance = (stock, stocks[-1], made), (1.0, -1.0, -1.0)
        if link == "row":
            draft.row(dict(zip(*balance, strict=True)), -1, -1)
        elif link == "max":
            draft.row({(net := draft.column(f"net[{t}]", -INF)): 1, stocks[-1]: -1, made: -1}, -1, -1)
            draft.add(Max(stock, (net,), 0.0))
        elif link == "indicators":
            draft.add(Indicator(mode, 0, *balance, -2.0, -2.0), Indicator(mode, 1, *balance, -1.0, -1.0))
        else:  # The last stock's bound shuts a switch, which then bounds this one.
            draft.row({(shut := draft.binary(f"shut[{t}]")): 1e4, stocks[-1]: -1}, upper=0)
            draft.add(Indicator(shut, 0, (stock,), (1.0,), -INF, 10.0 + 2 * t))
        draft.add(Indicator(on, 0, (stock,), (1.0,), -INF, 5.0))
        stocks.append(stock)
    draft.row(dict.fromkeys(stocks, 1) | {(total := draft.column("total")): -1}, 0, 0)
    stated, propagate = with_constraints(draft.linear(), draft.special), bounds.propagate
    monkeypatch.setattr(bounds, "propagate", lambda *given, rounds: passes.append(1) or propagate(*given, rounds))
    upper = bounds.implied_bounds(stated, stated.special.table).upper
    assert upper[stocks].tolist() == [10 + 2 * t for t in range(hours + 1)]
    assert upper[total] == upper[stocks].sum()
    assert len(passes) < 15


def test_following_chains_cuts_off_no_optimum(cases):
    tightened = 0
    for instance, objective, _ in cases:
        if objective is not None:
            stated, plan = as_stated(instance), without_helpers(instance, solved(instance).incumbent.values)
            # With bounds missing, there is something to find.
            loose = np.arange(len(plan)) % 2 * ~stated.integer > 0
            found = bounds.Bounds(np.where(loose, -INF, stated.lower), np.where(loose, INF, stated.upper))
            assert bounds._along_chains(stated, stated.special.table, found, ~loose), instance.name
            assert np.all((found.lower - 1e-5 <= plan) & (plan <= found.upper + 1e-5)), instance.name
            tightened += np.isfinite(found.upper[loose]).sum()
    assert tightened > 20


def test_a_convex_cost_needs_no_bounds_and_no_free_binaries(solver):
    draft = Draft()
    x = draft.column("x", -INF)
    draft.row({x: 1, draft.column("spare"): -1}, 7, 7)
    instance = draft.add(PiecewiseCost(x, (0.0, 1.0, 2.0), (1.0, 0.0, 2.0))).build()
    assert not (instance.integer & (instance.lower < instance.upper)).any()
    assert solved(instance, solver).incumbent.objective == pytest.approx(12)


def test_a_model_without_a_plan_needs_no_bounds():
    draft = Draft()
    x, y = draft.column("x"), draft.column("y")
    draft.row({x: 1, y: 1}, upper=-1)
    assert solved(draft.add(SOS(1, (x, y), (1, 2))).build()).status is Status.INFEASIBLE


def test_the_shape_does_not_depend_on_the_data():
    def shape(lower, upper, y):
        draft = Draft()
        a, b, c = (draft.column(name, lower, upper) for name in "abc")
        r = [draft.column(f"r[{at}]", -INF) for at in range(3)]
        draft.add(
            Abs(r[0], a), Max(r[1], (a, b), upper), Piecewise(r[2], b, (0, 1, 2), y), PiecewiseCost(c, (0, 1, 2), y)
        )
        draft.add(
            SOS(2, (a, b, c), (1, 2, 3)), SemiContinuous(c), Indicator(draft.binary("on"), 1, (a,), (1,), -INF, 3)
        )
        instance = draft.build()
        return instance.column_names, instance.row_names, instance.integer.tolist()

    assert shape(-4, 9, (0, 3, 4)) == shape(0, 1, (0, 1, 4)) == shape(2, 2, (1, 1, 1))


def test_helpers_keep_their_names_when_unnamed_constraints_come_and_go():
    def rows(jobs):
        draft = Draft()
        x = {(i, j): draft.column(f"x[{i},{j}]", upper=1 + i + 10 * j) for i in jobs for j in range(3)}
        sets = [[x[i, j] for j in range(3)] for i in jobs] + [[x[i, j] for i in jobs] for j in range(3)]
        draft.add(*(SOS(1, tuple(own), tuple(range(len(own))), f"s{at}") for at, own in enumerate(sets)))
        on = draft.binary("on")
        draft.add(*(Indicator(on, 0, (own,), (1.0,), -INF, 0.0, f"GC{at}") for at, own in enumerate(x.values())))
        instance = draft.build()
        names, matrix = np.array(instance.column_names), instance.matrix.toarray()
        return {
            name: dict(zip(names[row != 0], row[row != 0], strict=True))
            for name, row in zip(instance.row_names, matrix, strict=True)
            if "_one_" not in name
        }

    fewer, all_of_them = rows([1, 3, 4]), rows([0, 1, 2, 3, 4])
    assert len(fewer) == 45
    assert fewer.items() <= all_of_them.items()


def test_helpers_form_families_of_their_own_and_take_no_name_of_the_users():
    draft = plants(0)
    taken = draft.build().column_names[-1]
    draft.binary(taken)
    instance = draft.build()
    assert taken == "aux_cost_past_short[5,1]"
    assert len(set(instance.column_names)) == instance.num_columns
    families = integer_families(instance)
    assert np.isin(families["aux_cost_past_short"], instance.special.helper_columns).tolist() == [True] * 6
    assert families["open"].tolist() == [0, 1, 2, 3]


def test_a_model_with_numbered_names_stays_anonymous():
    draft = Draft()
    instance = draft.add(*(SemiContinuous(draft.column(f"C{at}", 1, 2)) for at in range(5))).build()
    assert instance.num_columns == len(set(instance.column_names)) == 10
    assert anonymous(instance)


def test_an_open_column_leaves_only_its_own_helpers_open():
    draft = Draft()
    instance = draft.add(*(SemiContinuous(draft.column(name, 1, 2)) for name in ("a", "b"))).build()
    np.testing.assert_array_equal(with_helpers(instance, np.array([np.nan, 1.5])), [np.nan, 1.5, np.nan, 1])


def test_a_cost_that_a_big_m_lets_off_is_refused():
    draft = Draft()
    instance = draft.add(PiecewiseCost(draft.column("x", -1e6, 5), (0, 1, 2), (0, 10, 11))).build()
    leak = np.array([1.5, 10.5 - 9 * 5e-4, 1 - 5e-4, 0.5 + 5e-4, 1])
    assert violation(replace(instance, special=None), leak) is None
    assert "the piecewise-linear cost of x" in violation(instance, leak)


def test_a_row_that_is_added_later_counts_as_the_models_own():
    for instance in (plants(0).build(), as_stated(plants(0).build())):
        longer = replace(
            instance,
            matrix=vstack([instance.matrix, csr_array(np.eye(1, instance.num_columns))], format="csr"),
            row_lower=np.append(instance.row_lower, 1),
            row_upper=np.append(instance.row_upper, 1),
            row_names=(*instance.row_names, "keep"),
        )
        assert as_stated(reformulate(longer)).row_names[-1] == "keep"


def test_helpers_move_with_a_rolling_horizon():
    def day(first):
        draft = Draft()
        for hour in range(first, first + 6):
            stamp = f"2030-01-01T{hour:02}:00"
            power, fuel = draft.column(f"power[g1,{stamp}]", 2, 9), draft.column(f"fuel[g1,{stamp}]")
            draft.add(SemiContinuous(power), Piecewise(fuel, power, (0, 4, 9), (0, 5, 7)))
            draft.add(Max(draft.column(f"peak[{stamp}]"), (power, fuel)))
        return draft.build()

    naming = Naming.learn([day(first) for first in range(4)])
    assert day(0).column_names[-1] != day(9).column_names[-1]
    early, late = naming.keys(day(0)), naming.keys(day(9))
    assert (early.columns, early.rows) == (late.columns, late.rows)
