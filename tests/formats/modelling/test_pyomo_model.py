"""A Pyomo model is read as Pyomo's own solvers see it, or refused by name."""

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

import bipc
from bipc.formats.apply import apply_plan
from tests.modelling import assert_same, best, export


@pytest.fixture
def model():
    model = pyo.ConcreteModel("plant")
    model.need = pyo.Param(initialize=7, mutable=True)
    model.make = pyo.Var([("New York", 1), ("Köln", 2)], domain=pyo.NonNegativeIntegers, bounds=(0, 9))
    model.buy, model.only_priced, model.unused = pyo.Var(bounds=(0, 5)), pyo.Var(bounds=(-2, 3)), pyo.Var()
    model.rate = pyo.Var()
    model.rate.fix(2)
    model.made = pyo.Expression(expr=sum(model.make.values()))
    model.demand = pyo.Constraint(expr=model.rate * model.made + model.buy + model.rate >= model.need)
    model.mix = pyo.Constraint(expr=pyo.inequality(1, model.make["Köln", 2] + 1, 2))
    model.settled = pyo.Constraint(expr=model.rate <= 3)
    model.dropped = pyo.Constraint(expr=model.buy >= 4)
    model.dropped.deactivate()
    model.site = pyo.Block([1, 2])
    for at, site in model.site.items():
        site.open = pyo.Var(domain=pyo.Binary)
        site.link = pyo.Constraint(expr=model.make["New York", 1] <= at * site.open)
    model.site[1].deactivate()
    model.cost = pyo.Objective(expr=3 * model.made + 2 * model.buy + model.only_priced + model.site[2].open + 10)
    return model


def test_it_equals_its_lp_file_and_has_pyomos_optimum(model, tmp_path):
    live = bipc.read(model)
    assert_same(live, bipc.read(export(model, tmp_path / "plant.lp")))
    assert {"site(2)_open", "ONE_VAR_CONSTANT"} <= set(live.column_names)
    assert {"site(1)_open", "rate", "unused"}.isdisjoint(live.column_names)
    assert {"r_l_mix_", "r_u_mix_", "c_u_settled_"} <= set(live.row_names)
    pyo.SolverFactory("highs").solve(model)
    assert (live.name, best(live)[1]) == ("plant", pytest.approx(pyo.value(model.cost)))


def test_a_plan_goes_into_the_free_variables_alone(model):
    values, objective = best(bipc.read(model))
    model.unused.value = 4
    apply_plan(model, values)
    assert pyo.value(model.cost) == pytest.approx(objective)
    assert (model.rate.value, model.unused.value, model.site[1].open.value) == (2, 4, None)
    assert model.unused.stale and not model.buy.stale


def test_a_fixed_variable_that_breaks_a_row_leaves_no_plan(model):
    model.rate.fix(4)
    assert bipc.solve(model, solver="highs").status == "infeasible"


def test_variables_that_share_a_label_stay_apart():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(["a-b", "a+b"], bounds=lambda _, at: (0, 1 + (at == "a+b")))
    model.most = pyo.Objective(expr=sum(model.x.values()), sense=pyo.maximize)
    apply_plan(model, best(bipc.read(model))[0])
    assert model.x.extract_values() == {"a-b": 1, "a+b": 2}


@pytest.mark.parametrize(("level", "most"), [(1, 4), (2, 5)])
def test_sos_constraints_hold(level, most):
    model = pyo.ConcreteModel()
    model.x = pyo.Var([1, 2, 3], bounds=(0, 1))
    model.few = pyo.SOSConstraint(var=model.x, sos=level)
    model.most = pyo.Objective(expr=3 * model.x[1] + model.x[2] + 4 * model.x[3], sense=pyo.maximize)
    bipc.solve(model, solver="highs").apply(model)
    assert pyo.value(model.most) == pytest.approx(most)


def use_steps(model):
    model.buy.domain = pyo.RangeSet(0, 4, 2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.site[2].link.set_value(m.buy * m.made <= 1), r"a nonlinear constraint \(site\[2\]\.link\)"),
        (lambda m: m.cost.set_value(pyo.exp(m.buy)), r"a nonlinear objective \(cost\)"),
        (lambda m: m.add_component("other", pyo.Objective(expr=m.buy)), r"2 active objectives \(cost, other\)"),
        (lambda m: m.add_component("either", Disjunction(expr=[[m.buy <= 1], [m.buy >= 2]])), r"either.*gdp\.bigm"),
        (lambda m: m.rate.fix(None), "the constraint demand cannot be evaluated"),
        (use_steps, r"neither an interval nor the integers in one \(buy\)"),
    ],
)
def test_what_is_no_linear_model_is_refused_by_name(model, change, message):
    change(model)
    with pytest.raises(bipc.InputError, match=message):
        bipc.read(model)


def test_a_transformed_disjunction_is_read_and_an_abstract_model_is_not(model):
    model.either = Disjunction(expr=[[model.buy >= 4], [model.only_priced >= 3]])
    pyo.TransformationFactory("gdp.bigm").apply_to(model)
    live = bipc.read(model)
    pyo.SolverFactory("highs").solve(model)
    assert best(live)[1] == pytest.approx(pyo.value(model.cost))
    with pytest.raises(bipc.InputError, match="create_instance"):
        bipc.read(pyo.AbstractModel())
