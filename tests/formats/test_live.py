"""A live model is read whole or refused, and its settings are honoured or named."""

from dataclasses import replace

import gurobipy as gp
import highspy
import numpy as np
import pytest
from gurobipy import GRB

import bipc
from bipc.formats.live_settings import LiveSettings
from bipc.formats.write import write_mps
from bipc.history.series import store_models
from bipc.solving.adopting import adopt
from tests.models import depots, market_split, optimum, shuffled
from tests.stored import BUNDLE

pytestmark = pytest.mark.filterwarnings("error::bipc.BipcWarning")


@pytest.fixture
def live(tmp_path):
    """Loads an instance into a solver, as a user would."""

    def load(instance, solver="gurobi", **parameters):
        write_mps(instance, path := tmp_path / "model.mps")
        if solver == "gurobi":
            model = gp.read(str(path), environment)
        else:
            model = highspy.Highs()
            model.silent()
            model.readModel(str(path))
        for name, value in parameters.items():
            (model.setParam if solver == "gurobi" else model.setOptionValue)(name, value)
        return model

    with gp.Env(params={"OutputFlag": 0}) as environment:
        yield load


def set_start(model, values):
    given = np.flatnonzero(~np.isnan(values))
    if isinstance(model, gp.Model):
        model.setAttr("Start", [model.getVars()[at] for at in given], values[given].tolist())
        model.update()
    else:
        model.setSolution(len(given), given.astype(np.int32), values[given])


def adopted(model, solver, time_limit=None, threads_given=False, solver_given=False):
    bipc.read(model)
    return adopt(LiveSettings.of(model), solver, time_limit, threads_given=threads_given, solver_given=solver_given)


needs_14 = pytest.mark.skipif(gp.gurobi.version() < (14,), reason="new in Gurobi 14")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        pytest.param(lambda m, x: m.addConstr(gp.nlfunc.exp(x) <= 10), "nonlinear constraints", marks=needs_14),
        pytest.param(lambda m, x: m.setObjective(gp.nlfunc.exp(x)), "a nonlinear objective", marks=needs_14),
        (lambda m, x: m.addGenConstrNorm(m.addVar(), [x], 2, "size"), r"a norm or a nonlinear function \(size\)"),
        (lambda m, x: m.setObjectiveN(x + 1, 0, weight=-1), "multiple objectives"),
        (lambda m, x: m.setParam("LazyConstraints", 1), "LazyConstraints = 1, so a callback adds"),
    ],
)
def test_gurobi_parts_that_cannot_be_read_are_refused(live, change, message):
    model = live(depots(0))
    change(model, model.getVars()[-1])
    with pytest.raises(bipc.InputError, match=message):
        bipc.solve(model)


def test_a_feature_that_bipc_has_never_heard_of_is_refused(live, monkeypatch):
    from bipc.formats import live as reader

    model = live(depots(0))
    model.addQConstr(model.getVars()[0] ** 2 <= 1)
    monkeypatch.setattr(reader, "_GUROBI_FEATURES", {})
    with pytest.raises(bipc.InputError, match="a part that Gurobi reports as Is"):
        bipc.read(model)

    class Newer(highspy.Highs):
        cones = 0

        def getNumCones(self):
            return self.cones

    highs = Newer()
    highs.silent()
    highs.addIntegral(0, 3)
    assert bipc.read(highs).num_columns == 1
    highs.cones = 1
    with pytest.raises(bipc.InputError, match="HiGHS reports as getNumCones"):
        bipc.read(highs)


def test_gurobis_special_constraints_give_its_own_optimum(live):
    model = live(depots(0))
    picks, trucks = model.getVars()[:48], model.getVars()[48:]
    most, least, spread, apart, toll = (model.addVar(-30, 30, obj=cost) for cost in (2, -1, 0, 1, 1))
    model.addGenConstrMax(most, trucks, 4)
    model.addGenConstrMin(least, trucks[:2])
    model.addConstr(spread == trucks[0] - trucks[3])
    model.addGenConstrAbs(apart, spread)
    model.addGenConstrPWL(trucks[1], toll, [0, 1, 20], [0, 5, 9])
    model.addGenConstrAnd(model.addVar(vtype="B", obj=-9), picks[0:5:4])
    model.addGenConstrOr(model.addVar(vtype="B", obj=3), picks[1:6:4])
    model.addGenConstrIndicator(picks[2], False, trucks[2] + 1 >= 4)
    model.addSOS(GRB.SOS_TYPE2, trucks, [1, 3, 2, 4])
    model.setPWLObj(trucks[0], [0, 2, 20], [0, 30, 100])
    for kind in "SN":
        model.addConstr(model.addVar(2.5, 9, obj=1, vtype=kind) >= 1 - picks[3])
    model.Params.MIPGap = 0
    result = bipc.solve(model, solver="highs")
    model.optimize()
    assert result.objective == pytest.approx(model.ObjVal)
    assert list(result.values) == model.getAttr("VarName", model.getVars())


@pytest.mark.parametrize(("kind", "least"), [("kSemiContinuous", 2.5), ("kSemiInteger", 3)])
def test_highs_semi_continuous_columns_are_zero_or_within_bounds(kind, least):
    highs = highspy.Highs()
    highs.silent()
    needed, _ = (highs.addVariable(2.5, 9, 1, getattr(highspy.HighsVarType, kind)) for _ in range(2))
    highs.addConstr(needed >= 1)
    assert bipc.solve(highs, solver="highs").values == pytest.approx({"c0": least, "c1": 0})


def test_highs_lazy_rows_are_refused_and_implicit_integers_are_integers(live):
    highs = live(depots(0), "highs")
    highs.changeColIntegrality(51, highspy.HighsVarType.kImplicitInteger)
    assert bipc.read(highs).integer.all()
    highs.cbMipDefineLazyConstraints.subscribe(print)
    with pytest.raises(bipc.InputError, match="callback adds lazy constraints"):
        bipc.read(highs)


def test_a_solved_model_with_lazy_rows_tags_and_a_log_needs_no_warning(live, solver, tmp_path):
    model, highs = live(depots(0), DisplayInterval=9), live(depots(0), "highs", log_file=str(tmp_path / "log"))
    model.setAttr("Lazy", model.getConstrs(), [1] * 16)
    model.getVars()[0].VTag = "first"
    highs.HandleKeyboardInterrupt = True
    model.optimize()
    highs.resetGlobalScheduler(True)
    highs.run()
    highs.resetGlobalScheduler(True)
    for one in (model, highs):
        assert bipc.solve(one, solver=solver).objective == pytest.approx(model.ObjVal, rel=1e-3)


@pytest.mark.parametrize(
    ("owner", "parameters", "option"),
    [
        ("gurobi", {"MIPGap": 0.02, "FeasibilityTol": 1e-8, "TimeLimit": 7, "Threads": 2, "Seed": 5}, {"Cuts": 2}),
        (
            "highs",
            {"mip_rel_gap": 0.02, "mip_feasibility_tolerance": 1e-8, "time_limit": 7.0, "threads": 2, "random_seed": 5},
            {"mip_allow_restart": False},
        ),
    ],
)
def test_settings_are_adopted_unless_the_caller_chose_others(live, solver, owner, parameters, option):
    model, same = live(depots(0), owner, **parameters, **option), solver.name == owner
    wanted = bipc.Solver(solver.name, 2, 5, 0.02, option if same else {}, tolerance=1e-8)
    assert adopted(model, solver) == (wanted, 7, [] if same else list(option))
    explicit = bipc.Solver(owner, 1, 5, 0.0, dict.fromkeys(option, 1), tolerance=1e-9)
    assert adopted(model, explicit, 3, threads_given=True, solver_given=True) == (explicit, 3, [])


@pytest.mark.parametrize(("owner", "gap"), [("gurobi", "MIPGap"), ("highs", "mip_rel_gap")])
def test_the_models_gap_ends_the_search(live, solver, owner, gap):
    hard = replace(market_split(), lower=np.where(np.arange(50) == 49, 1000.0, 0))
    result = bipc.solve(live(hard, owner, **{gap: 0.9}), solver=solver, time_limit=60)
    assert result.status == "optimal"
    assert result.objective - result.bound > 1e-3 * result.objective


def test_what_cannot_be_honoured_is_named_without_its_value(live):
    model = live(depots(0), FeasibilityTol=1e-3, Cutoff=5, IntFeasTol=1e-9, IntegralityFocus=1, WorkerPassword="secret")
    model.getVars()[0].VarHintVal = model.getVars()[1].BranchPriority = 1
    with pytest.warns(bipc.BipcWarning, match=r"model: Cutoff, FeasibilityTol, WorkerPassword, VarHintVal, BranchPri"):
        assert bipc.solve(model, solver="highs").status == "optimal"
    highs = live(depots(0), "highs", solve_relaxation=True, mip_max_nodes=1)
    highs.cbMipUserSolution.subscribe(print)
    with pytest.warns(bipc.BipcWarning, match=r"model: mip_max_nodes, solve_relaxation, cbMipUserSolution\."):
        assert bipc.solve(highs).status == "optimal"


def test_options_that_only_highs_has_choose_highs(live):
    assert bipc.solve(live(depots(0), "highs", presolve="off")).solver == "highs"


def dear_plan():
    """Everything goes through the first depot, in far too many trucks."""
    return np.concatenate([np.tile([1.0, 0, 0, 0], 12), [20, 19, 18, 17]])


@pytest.mark.parametrize("owner", ["gurobi", "highs"])
def test_a_start_is_the_first_plan_and_a_partial_one_is_completed(live, solver, owner):
    for start in (dear_plan(), np.where(np.arange(52) < 48, np.nan, dear_plan())):
        set_start(model := live(depots(0), owner), start)
        seen = []
        result = bipc.solve(model, solver=solver, on_plan=seen.append)
        assert seen[0].vector[48:].tolist() == [20, 19, 18, 17]
        assert result.objective == pytest.approx(optimum(depots(0)).objective, rel=1e-3)


def test_a_start_follows_its_columns_into_a_bundles_order(live, solver):
    today, plan = shuffled(depots(99)), dict(zip(depots(99).column_names, dear_plan(), strict=True))
    set_start(model := live(today), np.array([plan[name] for name in today.column_names]))
    seen = []
    result = bipc.solve(
        model, BUNDLE, solver=solver, time_limit=1, features=lambda _: today.features, on_plan=seen.append
    )
    assert seen[0].values == plan
    assert result.objective == pytest.approx(optimum(today).objective, rel=1e-3)


def test_every_gurobi_start_is_tried_and_the_model_stays_as_it_was(live, solver):
    model, best = live(depots(0)), optimum(depots(0))
    model.NumStart = 3
    model.update()
    for number, start in enumerate((dear_plan(), np.rint(best.values), np.zeros(52))):
        model.Params.StartNumber = number
        set_start(model, start)
    model.Params.StartNumber = 1
    before = model.Fingerprint
    with pytest.warns(bipc.BipcWarning, match=r"start \(3 of 3\) is not used, because no plan has its integer"):
        result = bipc.solve(model, solver=solver)
    assert [value for _, value in result.trace[:2]] == pytest.approx([depots(0).objective(dear_plan()), best.objective])
    assert (model.Params.StartNumber, model.NumStart, model.Fingerprint) == (1, 3, before)


def test_a_series_of_live_models_warns_once(live, tmp_path):
    models = [live(depots(0), MIPGap=0.1), live(depots(1), MIPGap=0.2), live(depots(2), "highs", presolve="off")]
    set_start(models[1], dear_plan())
    with pytest.warns(bipc.BipcWarning, match=r"own settings: MIPGap, Start, presolve\.") as caught:
        store_models(models, tmp_path / "set", progress=False)
    assert len(caught) == 1


def test_columns_that_gurobi_named_alike_are_told_apart():
    with gp.Env(params={"OutputFlag": 0}) as environment, gp.Model(env=environment) as model:
        x = [model.addVar(ub=9, obj=-1, vtype="I", name=name) for name in ("C1", "")]
        for at, one in enumerate(x):
            model.addRange(1 * one, 1, 4 + at, name="shift")
        result = bipc.solve(model, solver="highs")
        assert result.values == {"C1": 4, "C1#2": 5, "Rgshift": 0, "Rgshift#2": 0}
        result.apply(model)
        assert model.getAttr("Start", x) == [4, 5]
        model.feasRelaxS(0, False, False, True)
        assert {"ArtP_shift", "ArtP_shift#2"} <= set(bipc.read(model).column_names)
        for _ in range(2):
            model.addVar(name="mine")
        with pytest.raises(bipc.InputError, match=r"one name \(mine\)"):
            bipc.read(model)


def test_an_unnamed_highs_column_does_not_take_the_name_of_another():
    model = highspy.Highs()
    model.silent()
    for name, most in ((None, 2), ("c0", 3)):
        model.addVariable(ub=most, obj=-1, name=name)
    result = bipc.solve(model, solver="highs")
    assert result.values == {"c0#2": 2, "c0": 3}
    result.apply(model)
    assert model.getSolution().col_value == [2, 3]
