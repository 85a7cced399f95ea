"""`start=`: feasible, partial and infeasible plans, from files, mappings and results."""

from contextlib import nullcontext
from dataclasses import replace

import highspy
import numpy as np
import pytest

import bipc
from bipc.formats.write import write_mps
from bipc.mip.check import violation
from bipc.solvers import Search
from bipc.solving.repair import RepairParams, Start, take_starts
from bipc.solving.starts import given_starts, own_starts
from tests.models import INF, depots, market_split, model, optimum, random_mip, shuffled
from tests.special import plants
from tests.stored import BUNDLE

pytestmark = pytest.mark.filterwarnings("error::bipc.BipcWarning")

TODAY = depots(99)
ONE_DEPOT = np.concatenate([np.tile([1.0, 0, 0, 0], 12), [20, 0, 0, 0]])


def named(values, instance=TODAY):
    return dict(zip(instance.column_names, values.tolist(), strict=True))


def plan_from(instance, solver, *starts, time_limit=60, **params):
    with Search(instance, solver, time_limit) as search:
        take_starts(search, [Start(values, "The start", "start") for values in starts], RepairParams(**params))
    return None if search.incumbent is None else search.incumbent.values


@pytest.mark.parametrize("bundle", [None, BUNDLE])
@pytest.mark.parametrize("kind", ["file", "mapping", "result"])
def test_a_feasible_start_is_the_first_plan(kind, bundle, tmp_path):
    result = bipc.Result(bipc.Status.FEASIBLE, 0, None, 0, (), "highs", TODAY, ONE_DEPOT)
    result.write(path := tmp_path / "old.sol")
    start, seen = {"file": path, "mapping": named(ONE_DEPOT), "result": result}[kind], []
    result = bipc.solve(shuffled(TODAY), bundle, start=start, time_limit=0.3, on_plan=seen.append)
    assert seen[0].values == named(ONE_DEPOT)
    assert result.operators[0] == (f"start {path}" if kind == "file" else "start")
    assert np.all(np.diff([objective for _, objective in result.trace]) < 0)


@pytest.mark.parametrize("bundle", [None, BUNDLE])
def test_the_search_goes_on_from_the_best_of_several_starts(bundle, solver):
    best = optimum(TODAY)
    starts = [{"trucks[0]": 20}, named(ONE_DEPOT), named(best.values)]
    result = bipc.solve(TODAY, bundle, solver=solver, start=starts, time_limit=0.5)
    assert result.operators == ("start 2", "start 3")
    assert result.objective == pytest.approx(best.objective)


@pytest.mark.parametrize("how", [{"plain": True}, {}, {"bundle": BUNDLE}], ids=["plain", "no bundle", "bundle"])
def test_an_optimal_start_is_kept_and_proved(how):
    result = bipc.solve(TODAY, **how, start=named(optimum(TODAY).values), gap=0.2, time_limit=20)
    assert (result.status, result.operators) == ("optimal", ("start",))


def test_a_start_is_kept_however_short_the_limit():
    result = bipc.solve(TODAY, BUNDLE, start=named(ONE_DEPOT), time_limit=1e-6)
    assert (result.status, result.values) == ("feasible", named(ONE_DEPOT))


@pytest.mark.parametrize("matches", [True, False])
def test_a_poor_start_does_not_displace_the_start_heuristics(matches):
    today = TODAY if matches else replace(TODAY, column_names=tuple(f"other_{name}" for name in TODAY.column_names))
    bundle, passable = bipc.load(BUNDLE), np.rint(optimum(today).values)
    passable[48:] += [1, 1, 1, 0]
    heuristics = {"kernel start", *(one.name for one in bundle.schedule.starts)}
    with nullcontext() if matches else pytest.warns(bipc.BipcWarning, match="solved without history"):
        without = bipc.solve(today, bundle, time_limit=20, gap=0.5)
        started = bipc.solve(today, bundle, time_limit=20, gap=0.5, start=named(passable, today))
    ran = [[step.name for step in result.steps if step.name in heuristics] for result in (without, started)]
    assert ran[0] == ran[1] != []


def test_a_partial_start_keeps_its_values(solver):
    values = np.where(np.arange(52) < 48, np.nan, [*[0] * 48, 0, 9, 0, 7])
    assert plan_from(TODAY, solver, values)[48:].tolist() == [0, 9, 0, 7]


def test_given_continuous_values_stay_where_they_can_and_move_where_they_must(solver):
    opened = model([1, 5], [[1, -10], [1, 0]], [-INF, 2], [0, INF], 0, [10, 1], [False, True])
    assert plan_from(opened, solver, np.array([7, np.nan])).tolist() == [7, 1]
    assert plan_from(opened, solver, np.array([1.0, 1])).tolist() == [2, 1]


def test_values_beyond_the_bounds_or_between_whole_numbers_are_mended(solver):
    values = ONE_DEPOT.copy()
    values[[0, 1, 48]] = 0.5, 0.5, 25
    plan = plan_from(TODAY, solver, values)
    assert plan[2:].tolist() == ONE_DEPOT[2:].tolist()


def test_a_repair_changes_little_beyond_the_broken_row(solver):
    large = depots(0, customers=60)
    values = np.concatenate([np.tile(np.eye(4).ravel(), 15), [12, 12, 12, 12]])
    assert violation(large, values) is None
    values[0] = 0
    assert np.flatnonzero(plan_from(large, solver, values) != values).max(initial=0) < 4


def test_a_repair_follows_the_rows_as_far_as_it_must(solver):
    """x[0] must be 1, and each of the first 30 columns is at least the one before it."""
    steps = (np.eye(100, k=1) - np.eye(100))[:29]
    chain = model(-np.ones(100), np.vstack([np.eye(100)[:1], steps]), [1, *[0] * 29], INF)
    assert plan_from(chain, solver, np.zeros(100)).tolist() == [1] * 30 + [0] * 70


@pytest.mark.filterwarnings("ignore:The start is not used")
def test_random_starts_give_checked_plans_and_partial_ones_always_do(solver):
    repaired = 0
    for seed in range(25):
        instance, rng = random_mip(seed), np.random.default_rng(seed)
        best = optimum(instance).values
        partial = np.where(rng.random(len(best)) < 0.5, np.nan, best)
        assert instance.objective(plan_from(instance, solver, partial, gap=0)) == pytest.approx(
            instance.objective(best)
        )
        moved = best + np.eye(len(best))[0] * (1 if best[0] < instance.upper[0] else -1)
        if (plan := plan_from(instance, solver, moved)) is not None:
            assert violation(instance, plan) is None
            repaired += violation(instance, moved) is not None
    assert repaired >= 5


def test_a_hopeless_start_is_named_with_its_fault_and_the_solve_goes_on():
    with pytest.warns(bipc.BipcWarning, match=r"start is not used, because .* near them\. In it, row row\[0\]"):
        assert bipc.solve(TODAY, start=named(np.zeros(52))).status == "optimal"


def test_a_start_gets_only_its_share_of_the_time(solver):
    hard = market_split()
    hard = replace(hard, upper=np.where(hard.integer, 1.0, 0))
    with pytest.warns(bipc.BipcWarning, match="its time ran out"):
        assert plan_from(hard, solver, np.where(np.arange(50) == 0, 0, np.nan), time_limit=3600, share=5e-5) is None


def test_yesterdays_plan_serves_a_model_with_other_columns(tmp_path):
    yesterday, today = depots(0, customers=13), depots(0, customers=13)
    today = replace(today, column_names=tuple(name.replace("[12,", "[13,") for name in today.column_names))
    (old := bipc.solve(yesterday)).write(path := tmp_path / "old.sol")
    seen = []
    with pytest.warns(bipc.BipcWarning, match=r"Skipped 4 names of the start .* lacks \(pick\[12,0\], ") as caught:
        bipc.solve(today, BUNDLE, start=path, time_limit=5, gap=0.5, on_plan=seen.append)
    assert caught[0].filename == __file__
    assert seen[0].operators == (f"start {path}",)
    assert all(old.values.get(name, value) == value for name, value in seen[0].values.items())


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("zeros.sol", "x[0] 1\n", [1, 0, 0]),
        ("part.sol", "x[1] 1\n", [np.nan, 1, np.nan]),
        ("part.mst", "x[0] 1\n", [1, np.nan, np.nan]),
        ("blank.csv", "x[0],1\nx[1],\nx[2],0\n", [1, np.nan, 0]),
        ("miplib.sol", "=obj= 77\nx[1] 1\n", [0, 1, 0]),
        ("scip.sol", "solution status: optimal solution found\nobjective value: 77\nx[1] 1 (obj:77)\n", [0, 1, 0]),
        ("sheet.csv", "\ufeffname;value\r\nx[1];1,0\r\nx[2];0\r\n", [np.nan, 1, 0]),
    ],
)
def test_what_a_file_means_by_leaving_a_column_out(tmp_path, name, text, expected):
    (tmp_path / name).write_text(text, "utf-8")
    (start,) = given_starts(tmp_path / name, model([1, 1, 1], [[1, 0, 1]], 1, 1))
    assert start.values == pytest.approx(np.array(expected), nan_ok=True)


@pytest.mark.parametrize("style", range(5))
def test_each_of_the_files_of_highs_is_a_start(tmp_path, style):
    write_mps(TODAY, tmp_path / "today.mps")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "today.mps"))
    highs.run()
    highs.writeSolution(str(tmp_path / "today.sol"), style)
    (start,) = given_starts(tmp_path / "today.sol", TODAY)
    assert start.values == pytest.approx(np.array(highs.getSolution().col_value), abs=1e-6)


def test_a_start_needs_no_helper_columns():
    earlier, seen = bipc.solve(plants(0).build()), []
    assert bipc.solve(plants(0).build(), start=earlier, time_limit=1e-6).values == earlier.values
    partial = {name: value for name, value in earlier.values.items() if name.startswith("open")}
    bipc.solve(plants(1).build(), start=partial, on_plan=seen.append)
    assert (seen[0].operators, seen[0].values.keys()) == (("start",), earlier.values.keys())
    assert partial and partial.items() <= seen[0].values.items()
    (start,) = own_starts([earlier.vector], plants(0).build())
    assert violation(plants(0).build(), start.values) is None


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        ({"other": 1}, r"day_99 has none of its columns \(other\)"),
        ({"trucks[0]": None}, "it has no values"),
        (bipc.Result(bipc.Status.NO_PLAN, None, None, 0, (), "highs", TODAY, None), "it has no values"),
    ],
)
def test_a_start_with_nothing_to_use_gets_a_warning(start, cause):
    with pytest.warns(bipc.BipcWarning, match=f"The start is not used, because {cause}"):
        assert given_starts(start, TODAY) == []


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (ONE_DEPOT, "not a ndarray"),
        ([1, 0], "not a int"),
        ({0: 1}, "names of the columns"),
        ({"trucks[0]": "1"}, r"column trucks\[0\] the value '1'"),
        ({"trucks[0]": np.inf}, "finite number"),
        ("trucks[0] many\n", "line 1.*needs a number"),
        ("trucks[0] 1\ntrucks[0] 2\n", "line 2.*has a value already"),
    ],
)
def test_a_malformed_start_is_refused(start, message, tmp_path):
    if isinstance(start, str):
        (tmp_path / "start.sol").write_text(start)
        start = tmp_path / "start.sol"
    with pytest.raises(bipc.InputError, match=message):
        bipc.solve(TODAY, start=start)
