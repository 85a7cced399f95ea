"""`SolverFactory("bipc")` behaves as Pyomo's other solvers do."""

import shutil
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

import bipc
import bipc.plugins.pyomo
from bipc.history.series import store_models
from tests.modelling import best, export, in_pyomo
from tests.models import depots, market_split, model
from tests.stored import BUNDLE

pytestmark = pytest.mark.filterwarnings("error::bipc.BipcWarning")


def factory(**settings):
    return pyo.SolverFactory("bipc", solver="highs", **settings)


def test_the_plan_is_loaded_at_once_or_when_asked(capsys):
    day, solver = in_pyomo(replace(depots(0), maximize=True, cost=-depots(0).cost, offset=3.0)), factory()
    assert solver.available() and solver.warm_start_capable() and len(solver.version()) == 3
    results = solver.solve(day, load_solutions=False, symbolic_solver_labels=True)
    assert pyo.check_optimal_termination(results) and day.x[0].value is None
    day.solutions.load_from(results)
    assert day.total() == pytest.approx(3 - best(depots(0))[1], rel=1e-3) == results.problem.lower_bound
    assert results.problem.lower_bound <= results.problem.upper_bound + 1e-6
    assert capsys.readouterr().out == ""

    outer = pyo.ConcreteModel()
    outer.day = pyo.Block()
    outer.day.transfer_attributes_from(in_pyomo(depots(0)))
    solver.solve(outer.day, tee=True)
    assert outer.day.total() == pytest.approx(solver.result.objective)
    assert "found by" in capsys.readouterr().out


def test_a_plan_at_the_limit_is_not_optimal_but_one_within_the_gap_is():
    # One more column, which costs at least 10,000 and is in no row, brings any plan within a relative gap.
    split = market_split(6)
    parts = np.append(split.cost, 1), np.pad(split.matrix.toarray(), ((0, 0), (0, 1))), split.row_lower, split.row_upper
    bounds = np.append(split.lower, 1e4), np.append(split.upper, 2e4), np.append(split.integer, False)
    hard = in_pyomo(model(*parts, *bounds))
    solver = factory(options={"TimeLimit": 60, "mip_rel_gap": "0"})
    results = solver.solve(hard, timelimit=0.5)
    assert (results.solver.termination_condition, results.solver.status) == ("maxTimeLimit", "ok")
    assert hard.total() == pytest.approx(results.problem.upper_bound)
    assert pyo.check_optimal_termination(solver.solve(hard, options_string="mipgap=0.5 threads=1 seed=3"))
    assert solver.options["TimeLimit"] == 60


def test_an_infeasible_model_keeps_its_values_and_is_not_recorded(tmp_path):
    day = in_pyomo(model([1, 1], [1, 1], 3, 3))
    day.x[0].value = 1
    assert factory(record=tmp_path).solve(day).solver.termination_condition == "infeasible"
    assert (day.x[0].value, list(tmp_path.iterdir())) == (1, [])


def test_present_values_are_a_start_only_when_asked():
    day, solver = in_pyomo(depots(0)), factory()
    for warmstart in (False, True):
        day.x.set_values(dict(enumerate([1, 0, 0, 0] * 12 + [20, 19, 18, 17])))
        dear = day.total()
        solver.solve(day, warmstart=warmstart)
        assert (solver.result.trace[0][1] == pytest.approx(dear)) == warmstart


def test_what_goes_unused_is_named_and_a_bad_value_is_refused():
    day = in_pyomo(depots(0))
    day.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    with pytest.warns(bipc.BipcWarning) as caught, pytest.raises(bipc.InputError, match=r"time_limit .* not 'soon'"):
        factory().solve(day, options={"MIPFocus": 1, "sec": "soon"})
    assert ["MIPFocus" in str(caught[0].message), "(dual)" in str(caught[1].message)] == [True, True]
    with pytest.raises(bipc.InputError, match="update=True needs a bundle"):
        factory(update=True).solve(day)


def test_recorded_days_are_a_history_with_plans(tmp_path):
    solver, objectives = factory(record=tmp_path / "days"), []
    for day in (2, 1, 2):
        solver.solve(in_pyomo(replace(depots(day), offset=4.0)))
        objectives.append(solver.result.objective)
    _, labels = store_models(tmp_path / "days", tmp_path / "set", progress=False)
    assert [label.objective for label in labels.values()] == pytest.approx(objectives[:2])


def test_the_plan_stands_where_history_cannot_be_kept(tmp_path):
    (tmp_path / "days").touch()
    with pytest.warns(bipc.BipcWarning, match="The plan stands, but it was not recorded"):
        factory(record=tmp_path / "days").solve(day := in_pyomo(depots(0)))
    assert day.total() == pytest.approx(best(depots(0))[1], rel=1e-3)


@pytest.mark.parametrize("how", ["plug-in", "later", "apply", "block"])
def test_a_variable_whose_coefficients_are_zero_today_gets_a_value_that_it_may_take(how):
    outer = pyo.ConcreteModel()
    outer.x = pyo.Var(range(4), domain=pyo.Integers, bounds=(0.5, 9), initialize={2: 20, 3: 5})
    outer.size = pyo.Param(range(3), initialize={0: 3, 1: 0, 2: 0}, mutable=True)
    day = outer.day = pyo.Block()
    day.need = pyo.Constraint(expr=outer.size[0] * outer.x[0] + outer.size[1] * outer.x[1] >= 6)
    day.cost = pyo.Objective(expr=outer.x[0] + outer.size[2] * outer.x[2])
    if how == "apply":
        bipc.solve(outer, solver="highs").apply(outer)
    elif how == "later":
        outer.solutions.load_from(factory().solve(outer, load_solutions=False))
    else:
        factory().solve(day if how == "block" else outer)
    assert outer.x.extract_values() == {0: 2, 1: 1, 2: 1, 3: 5}
    assert [one.stale for one in outer.x.values()] == [False, False, False, True]
    outer.x[1].setub(0.7)
    assert factory().solve(outer).solver.termination_condition == "infeasible"


@pytest.mark.parametrize("how", ["plug-in", "apply", "block"])
def test_an_earlier_solves_duals_go(how):
    outer = pyo.ConcreteModel()
    day = outer.day = in_pyomo(model([2, 5], [1, 1], 1, np.inf, upper=4, integer=False))
    outer.dual, outer.rc, day.slack = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(3))
    outer.note = pyo.Suffix()
    pyo.SolverFactory("highs").solve(outer)
    day.slack[day.row[0]], outer.note[day.row[0]] = 0, "mine"
    assert (outer.dual[day.row[0]], outer.rc[day.x[1]]) == (2, 3)
    day.x[0].setub(0)
    if how == "apply":
        bipc.solve(outer, solver="highs").apply(outer)
    else:
        with pytest.warns(bipc.BipcWarning, match="suffixes"):
            factory().solve(day if how == "block" else outer)
    assert (day.total(), len(outer.dual), len(outer.rc), len(day.slack), len(outer.note)) == (5, 0, 0, 0, 1)


def test_apply_leaves_no_earlier_solution_to_be_stored():
    day = in_pyomo(model([1], [1], 1, np.inf, upper=4))
    factory().solve(day)
    assert len(day.solutions) == 1
    day.x[0].setlb(3)
    bipc.solve(day, solver="highs").apply(day)
    assert (day.x[0].value, len(day.solutions)) == (3, 0)


def test_a_log_replaces_only_a_log(tmp_path):
    day, folder = in_pyomo(model([1], [1], 1, 1)), shutil.copytree(BUNDLE, tmp_path / "planner")
    (link := tmp_path / "link.log").symlink_to(export(day, tmp_path / "day.lp"))
    for path in (tmp_path / "day.lp", link, *folder.iterdir()):
        before = path.read_bytes()
        with pytest.raises(bipc.InputError, match="is not a log that bipc wrote"):
            factory().solve(day, logfile=str(path))
        assert path.read_bytes() == before
    for _ in range(2):
        factory().solve(day, logfile=tmp_path / "log")
    assert (tmp_path / "log").read_text().count("bipc: ") == 1
    with (tmp_path / "day.lp").open("a") as redirected:
        before = link.read_text()
        factory().solve(day, logfile=f"/dev/fd/{redirected.fileno()}")
    assert link.read_text().startswith(f"{before}bipc: ")


def test_the_search_runs_with_no_bundle_and_plain_gives_the_solver_alone():
    day, solver = in_pyomo(depots(0)), factory()
    solver.solve(day)
    assert solver.result.operators[0] != "full model"
    solver.solve(day, options={"plain": True})
    assert set(solver.result.operators) == {"full model"}
    with pytest.raises(bipc.InputError, match="no use for a bundle"):
        factory(plain=True, bundle=BUNDLE).solve(day)
