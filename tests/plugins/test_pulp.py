"""`BIPC` behaves as PuLP's other solvers do. These tests hold for PuLP 3 and 4."""

import shutil
from dataclasses import replace

import numpy as np
import pulp
import pytest

import bipc
from bipc.formats.modelling.pulp_model import PULP_4
from bipc.plugins.pulp import BIPC
from tests.modelling import best, export, in_pulp
from tests.models import depots, market_split, model
from tests.stored import BUNDLE

pytestmark = pytest.mark.filterwarnings("error::bipc.BipcWarning")


def solved(problem, **options):
    """The status by name, whether there is a plan, and the solver."""
    outcome = problem.solve(solver := BIPC(**{"solver": "highs", "msg": False} | options))
    if PULP_4:
        return outcome.status_str, outcome.has_solution, solver
    assert outcome == problem.status
    return pulp.LpStatus[outcome], problem.sol_status > 0, solver


def test_the_plan_and_its_slacks_are_in_the_problem(capsys, tmp_path):
    problem = in_pulp(day := replace(depots(0), offset=7.0))
    status, has_plan, solver = solved(problem, logPath=tmp_path / "log", keepFiles=False, options=["threads 1"])
    assert (status, has_plan, capsys.readouterr().out) == ("Optimal", True, "")
    assert pulp.value(problem.objective) == pytest.approx(best(day)[1], rel=1e-3) == solver.result.objective
    assert [row.slack for row in problem.constraints()] == pytest.approx(
        [-row.value() for row in problem.constraints()]
    )
    assert "found by" in (tmp_path / "log").read_text()
    solved(problem, mip=False, msg=True)
    assert pulp.value(problem.objective) == pytest.approx(best(replace(day, integer=~day.integer))[1])
    assert "found by" in capsys.readouterr().out


def test_only_a_proof_is_called_optimal():
    hard = in_pulp(replace(market_split(), offset=1e4))
    assert solved(hard, timeLimit=0.5)[:2] == ("TimeLimit" if PULP_4 else "Not Solved", True)
    assert hard.valid(1e-5)
    near_its_bound = in_pulp(replace(market_split(), lower=np.where(np.arange(50) == 49, 1000.0, 0), offset=1e4))
    assert solved(near_its_bound, gapRel=0.5)[:2] == ("Optimal", True)
    assert solved(in_pulp(model([1, 1], [1, 1], 3, 3)))[:2] == ("Infeasible", False)
    assert solved(in_pulp(model([-1, 1], [0, 1], 0, 3, upper=np.inf)))[:2] == ("Unbounded", False)


def test_a_problem_without_an_objective_gets_a_plan():
    problem = pulp.LpProblem()
    problem += (x := problem.add_variable("x", cat="Integer")) * 2 == 6
    assert solved(problem)[:2] == ("Optimal", True) and x.value() == 3
    bipc.solve(problem, solver="highs").apply(problem)


def test_initial_values_are_a_start():
    problem = in_pulp(depots(0))
    for at, trucks in enumerate((20, 19, 18, 17), 48):
        problem.variablesDict()[f"x_{at}"].setInitialValue(trucks)
    assert solved(problem, warmStart=True)[2].result.trace[0][1] > 12 * (20 + 19 + 18 + 17)


@pytest.mark.parametrize(("kind", "most"), [(1, 4), (2, 5)])
def test_special_ordered_sets_hold_and_are_recorded(kind, most, tmp_path):
    problem = in_pulp(model([3, 1, 4], [1, 1, 1], 0, 3, integer=False, maximize=True))
    weights = {variable: at + 1 for at, variable in enumerate(problem.variables())}
    if PULP_4:
        problem.add_sos_group(getattr(pulp._rustcore.SosKind, f"Sos{kind}"), "few", weights)
    else:
        getattr(problem, f"sos{kind}")["few"] = weights
    solved(problem, record=tmp_path)
    assert pulp.value(problem.objective) == pytest.approx(most)
    assert best(bipc.read(next(tmp_path.glob("*.mps.gz"))))[1] == pytest.approx(most)


@pytest.mark.parametrize("as_object", [False, True])
def test_each_day_joins_the_bundle(tmp_path, as_object):
    folder, day = shutil.copytree(BUNDLE, tmp_path / "planner"), depots(99)
    problem, before = in_pulp(day), bipc.load(folder)
    # PuLP has no brackets in names, so the stored bundle's are put in their place.
    renamed = replace(before.structure, column_names=tuple(f"x_{at}" for at in range(day.num_columns)))
    renamed = replace(renamed, row_names=tuple(f"row_{at}" for at in range(day.num_rows)))
    (before := replace(before, structure=renamed)).save(folder)
    options = {"bundle": before if as_object else folder, "features": lambda _: day.features, "strict": True}
    solver = solved(problem, update=True, timeLimit=0.5, **options)[2]
    after = solver.optionsDict["bundle"] if as_object else bipc.load(folder)
    assert solver.result.matched == 1
    assert len(after.history.objectives) == len(before.history.objectives) + 1
    assert after.history.objectives[-1] == pytest.approx(pulp.value(problem.objective))


def test_an_earlier_solves_duals_go():
    problem = in_pulp(model([2, 5], [1, 1], 1, np.inf, upper=4, integer=False))
    problem.solve(pulp.HiGHS(msg=False))
    (need,) = problem.constraints()
    assert (need.pi, [one.dj for one in problem.variables()]) == (2, [0, 3])
    problem.variables()[0].upBound = 0
    solved(problem)
    assert (pulp.value(problem.objective), need.slack) == (5, 0)
    assert np.isnan(np.array([need.pi, *(one.dj for one in problem.variables())], float)).all()


@pytest.mark.skipif(not PULP_4, reason="in PuLP 3 an unused variable is no part of a problem")
def test_a_variable_that_nothing_uses_gets_a_value_that_it_may_take():
    problem = in_pulp(model([1, 0], [1, 0], 2, np.inf, upper=3))
    problem.add_variable("whole", 1.5, 9, "Integer").varValue = 20
    problem.add_variable("debt", None, -2)
    assert solved(problem)[2].result.values == {"x_0": 2}
    assert [one.value() for one in problem.variables()] == [2, 0, 2, -2] and problem.valid()
    problem.add_variable("impossible", 0.2, 0.8, "Integer")
    assert solved(problem)[:2] == ("Infeasible", False)


@pytest.mark.skipif(not PULP_4, reason="PuLP 3 refuses a second row of one name")
def test_a_special_ordered_set_goes_with_rows_of_one_name():
    problem = pulp.LpProblem("pick", pulp.LpMaximize)
    unused, *x = (problem.add_variable(f"x{at}", 0, 5) for at in range(4))
    problem += pulp.lpDot([3, 1, 4], x)
    for one in x:
        problem += one <= 2, "cap"
    problem.add_sos_group(pulp._rustcore.SosKind.Sos2, "few", dict(zip(x, (1, 2, 3), strict=True)))
    solved(problem)
    assert [one.value() for one in (unused, *x)] == [0, 0, 2, 2]


def test_the_log_does_not_replace_the_problems_file(tmp_path):
    problem = in_pulp(depots(0))
    before = export(problem, path := tmp_path / "day.lp").read_bytes()
    with pytest.raises(bipc.InputError, match="is not a log that bipc wrote"):
        solved(problem, logPath=path)
    assert path.read_bytes() == before


@pytest.mark.skipif(PULP_4, reason="a problem of PuLP 4 has no status")
@pytest.mark.parametrize("from_file", [False, True])
def test_apply_says_optimal_only_of_the_data_that_were_solved(from_file, tmp_path):
    van = model([3, 4, 6], [2, 3, 4], -np.inf, 5, maximize=True, offset=1)
    problem = in_pulp(van)
    result = bipc.solve(export(problem, tmp_path / "van.lp") if from_file else problem, solver="highs")
    result.apply(problem)
    assert (problem.status, problem.sol_status) == (pulp.LpStatusOptimal, pulp.LpSolutionOptimal)
    problem.constraints()[0].changeRHS(9)
    # In each of these the plan is still feasible and costs the same, but another is better.
    for changed in (problem, *map(in_pulp, (replace(van, cost=np.array([3.0, 4, 9])), replace(van, maximize=False)))):
        result.apply(changed)
        assert (changed.status, changed.sol_status) == (pulp.LpStatusNotSolved, pulp.LpSolutionIntegerFeasible)
        assert pulp.value(changed.objective) == 8


def test_the_search_runs_with_no_bundle_and_plain_gives_the_solver_alone():
    problem = in_pulp(depots(0))
    assert solved(problem)[2].result.operators[0] != "full model"
    assert set(solved(problem, plain=True)[2].result.operators) == {"full model"}
    with pytest.raises(bipc.InputError, match="no use for a bundle"):
        solved(problem, plain=True, bundle=BUNDLE)
