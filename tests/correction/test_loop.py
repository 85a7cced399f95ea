import time
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy.sparse import csr_array

from bipc.cases import course
from bipc.correction import neighbourhoods, starts
from bipc.correction.completion import in_order, start_operators
from bipc.correction.first_plan import Completion
from bipc.correction.incumbent import Incumbent
from bipc.correction.loop import correct
from bipc.correction.operators import Guide
from bipc.correction.params import CompletionParams, CorrectionParams, RoundParams
from bipc.correction.rounds import round_operators
from bipc.correction.schedule import Schedule
from bipc.history.operator_stats import OperatorStats
from bipc.mip.check import violation
from bipc.prediction.domains import Scope
from bipc.prediction.prediction import Prediction
from bipc.prediction.targets import TargetParams, fit_domains, prediction_from_plan
from bipc.solvers import Effort, Search, Solver, Status
from tests.correction.running import opening, rounds
from tests.models import INF, depots, market_split, model, optimum, random_mip, stored

PICKS = np.arange(48)


def with_history():
    instance, plan = depots(1), np.zeros(52)
    return replace(prediction_from_plan(instance, PICKS, plan), similar=stored(instance, [plan]))


def nonsense(instance, rng):
    """Random classes and probabilities over a random backdoor, often outside the bounds."""
    integers = np.flatnonzero(instance.integer)
    history = rng.integers(-1, 2, (9, len(integers))) * rng.integers(
        0, rng.choice([2, 200], len(integers)), (9, len(integers))
    )
    history = np.where(rng.random(len(integers)) < 0.3, history[0], history).astype(float)
    plans = np.zeros((3, instance.num_columns))
    plans[:, integers] = history[:3]
    backdoor = integers[: rng.integers(1, len(integers) + 1)]
    domains = fit_domains(instance, backdoor, csr_array(history), TargetParams())
    return replace(Prediction.decode(instance, domains, rng.random(domains.low.shape)), similar=stored(instance, plans))


@pytest.mark.parametrize("seed", range(42))
def test_any_prediction_reaches_the_optimum_with_a_valid_bound(solver, seed):
    instance, plans = random_mip(seed), []
    best = optimum(instance).objective
    schedule = (Schedule(), Schedule(kernel=None), Schedule(neighbourhoods=(), starts=()))[seed % 3]
    with Search(instance, replace(solver, gap=0), 30, plans.append) as search:
        prediction = nonsense(instance, np.random.default_rng(seed))
        correct(search, Guide(prediction, schedule, {}))
    assert search.status is Status.OPTIMAL
    assert search.incumbent.objective == pytest.approx(best, abs=1e-4)
    assert instance.sense * (search.bound - best) <= 1e-4
    assert all(violation(instance, plan.values) is None for plan in plans)
    assert np.all(np.diff([instance.sense * plan.objective for plan in plans]) < 0)


@pytest.mark.parametrize("value", [0.0, 1.0])
def test_the_solve_recovers_from_a_prediction_that_breaks_every_row(solver, value):
    instance = depots(1)
    prediction = prediction_from_plan(instance, PICKS, np.full(52, value))
    with Search(instance, solver, 30) as search:
        opening(search, prediction, Schedule(starts=(starts.FixAndPropagate(),)))
        assert (search.incumbent, search.status) == (None, Status.NO_PLAN)
        correct(search, Guide(prediction, Schedule(neighbourhoods=()), {}))
    assert search.incumbent.objective == pytest.approx(optimum(instance).objective, rel=1e-4)


def test_the_repair_frees_the_violated_row_and_keeps_the_rest(solver):
    instance = depots(1)
    plan = np.zeros(52)
    plan[4:48:4] = 1  # Everyone at depot 0, which is poor, and the first customer nowhere.
    with Search(instance, solver, 30) as search:
        opening(search, prediction_from_plan(instance, PICKS, plan), Schedule(starts=(starts.FixPrediction(),)), {})
    assert search.incumbent.values[:4].sum() == 1
    assert search.incumbent.values[4:48:4].sum() >= 8
    assert search.bound is None


def test_a_truly_infeasible_instance_is_called_so(solver):
    instance = model([1, 1], [[2, 2]], 1, 1)
    with Search(instance, solver, 30) as search:
        correct(search, Guide(prediction_from_plan(instance, np.arange(2), np.zeros(2)), Schedule(), {}))
    assert search.status is Status.INFEASIBLE


def test_propagation_completes_a_plan_with_no_solver(solver, monkeypatch):
    instance = depots(1)
    prediction = prediction_from_plan(instance, PICKS, optimum(depots(2)).values)
    monkeypatch.setattr(type(solver), "load", None)
    search = Search(instance, solver, 30)
    prediction = replace(prediction, similar=stored(instance, [np.zeros(52)]))
    opening(search, replace(prediction, similar=replace(prediction.similar, objectives=np.array([1e3]))))
    assert list(search.incumbent.values[PICKS]) == list(prediction.lower[PICKS])
    assert search.incumbent.operator == "fix and propagate"


def test_the_start_that_served_before_goes_first(solver):
    instance = depots(1)
    operator_stats = {one.name: OperatorStats(10, 1, 9 * (one.name == "fix zeros")) for one in starts.STARTS}
    plan = optimum(instance).values
    prediction = replace(prediction_from_plan(instance, PICKS, plan), similar=stored(instance, [plan]))
    attempts = opening(Search(instance, solver, 30), prediction, Schedule(), operator_stats)
    assert attempts == ["fix zeros"]


@pytest.mark.parametrize(("reward", "seconds", "expected"), [(9, 10, 3), (2, 10, 1.5), (9, 1, 1.5), (9, 100, 18)])
def test_a_proven_start_gets_the_time_that_it_usually_needs(reward, seconds, expected):
    given, instance = [], depots(1)

    class Noting(starts.Start):
        name = "noting"

        def run(self, completion):
            given.append(completion.seconds)

    prediction, priors = prediction_from_plan(instance, PICKS, np.zeros(52)), OperatorStats(10, seconds, reward)
    search = Search(instance, Solver("highs"), 30)
    opening(search, prediction, Schedule(starts=(Noting(),)), {"noting": priors})
    assert given == [pytest.approx(expected, abs=0.5)]


@pytest.mark.parametrize(("rounds", "seconds", "first"), [(4, 0.1, True), (10, 0.1, False), (4, 1.5, False)])
def test_a_start_without_a_solver_goes_first_until_it_has_wasted_enough(rounds, seconds, first):
    priors = {"greedy repair": OperatorStats(rounds, seconds), "fix zeros": OperatorStats(4, 1, 4)}
    schedule = Schedule(starts=(starts.GreedyRepair(), starts.FixZeros()))
    order = in_order(Search(depots(1), Solver("highs"), 30), Guide(with_history(), schedule, priors), schedule.starts)
    assert (order[0].name == "greedy repair") == first


@pytest.mark.parametrize("start", starts.STARTS, ids=lambda one: one.name)
def test_each_start_gives_a_plan_from_good_advice(solver, start):
    instance, best = depots(1), optimum(depots(1))
    prediction = replace(prediction_from_plan(instance, PICKS, best.values), similar=stored(instance, [best.values]))
    with Search(instance, solver, 30) as search:
        opening(search, prediction, Schedule(starts=(start,)), {})
    assert search.incumbent.objective <= (2 if start.name == "repair doing nothing" else 1.25) * best.objective


def test_the_rounds_go_on_from_the_full_models_first_plan_where_no_start_gives_one(solver):
    instance = market_split(4)
    prediction = prediction_from_plan(instance, np.arange(30), np.zeros(38))
    with Search(instance, solver, 1) as search:
        fared = correct(search, Guide(prediction, Schedule(starts=(), kernel=None), {}))
    assert next(name for name, _, objective in search.stages if objective is not None) == "full model"
    assert any(one.name in fared for one in neighbourhoods.NEIGHBOURHOODS)


@pytest.mark.parametrize(
    "neighbourhood",
    [one for one in neighbourhoods.NEIGHBOURHOODS if one.scope == Scope.BACKDOOR and "bound" not in one.name]
    + [neighbourhoods.Rins()],
    ids=lambda one: one.name,
)
def test_each_neighbourhood_improves_a_poor_plan(solver, neighbourhood):
    instance, poor = depots(1), np.concatenate([np.tile([1.0, 0, 0, 0], 12), [20, 0, 0, 0]])
    prediction = prediction_from_plan(instance, PICKS, poor)
    with Search(instance, solver, 30) as search:
        search.offer(poor)
        prediction = replace(prediction, similar=stored(instance, [optimum(depots(2)).values]))
        completed = search.incumbent.objective
        outcomes = rounds(search, prediction, neighbourhood, 5)
    assert search.incumbent.objective < 0.9 * completed
    assert outcomes[0].before == completed and outcomes[-1].after == search.objective


def wide_prediction(demand):
    instance = model([1, 3], [[1, 1]], demand, INF, 0, [700, 700])
    history = csr_array(np.array([[value, 5.0 * value] for value in range(100, 180, 10)]))
    domains = fit_domains(instance, np.arange(2), history, TargetParams())
    return instance, Prediction.decode(instance, domains, np.array([[1.0, 0, 0, 0], [0, 1, 0, 0]]))


def test_bound_adjustment_alone_leaves_the_predicted_intervals(solver):
    instance, prediction = wide_prediction(650.5)
    with Search(instance, solver, 30) as search:
        opening(search, prediction, Schedule(starts=(starts.FixPrediction(),)))
        assert search.incumbent.values[1] >= 600
        rounds(search, prediction, neighbourhoods.BoundAdjustment(), 8)
    assert list(search.incumbent.values) == [651, 0]


def test_no_start_waits_for_a_full_model_that_is_too_large_for_the_limit(solver):
    slow = CorrectionParams(rounds=RoundParams(seconds_per_entry=1))
    chosen = starts.Rens(), starts.SolverHeuristics(), starts.FixPrediction()
    instance, schedule = depots(1), Schedule(starts=chosen, params=slow)
    attempts = opening(Search(instance, solver, 30), prediction_from_plan(instance, PICKS, np.zeros(52)), schedule, {})
    assert attempts == ["fix prediction"]


def with_usual_objective(prediction, instance, plan, objective):
    return replace(prediction, similar=replace(stored(instance, [plan]), objectives=np.array([objective])))


def test_a_start_that_runs_out_of_time_doubles_the_time_of_the_next():
    allowed = []

    @dataclass
    class Slow(starts.Start):
        name: str

        def run(self, completion):
            allowed.append(completion.seconds)
            time.sleep(completion.seconds)

    instance, plan = depots(1), np.concatenate([np.tile([1.0, 0, 0, 0], 12), [20, 0, 0, 0]])
    prediction = with_usual_objective(prediction_from_plan(instance, PICKS, plan), instance, plan, 50.0)
    with Search(instance, Solver("highs"), 100) as search:
        opening(search, prediction, Schedule(starts=tuple(map(Slow, "abc")), round_share=1e-5))
    assert allowed == pytest.approx([0.001, 0.002, 0.004])


def test_the_completion_lasts_longer_while_there_is_no_plan():
    instance, plan = depots(1), np.concatenate([np.tile([1.0, 0, 0, 0], 12), [20, 0, 0, 0]])
    seen = []

    @dataclass
    class Poor(starts.Start):
        name: str

        def run(self, completion):
            seen.append(completion.deadline)
            completion.search.offer(plan)

    prediction = with_usual_objective(prediction_from_plan(instance, PICKS, plan), instance, plan, 50.0)
    with Search(instance, Solver("highs"), 100) as search:
        opening(search, prediction, Schedule(starts=tuple(map(Poor, "ab"))))
    assert seen == pytest.approx([60, 30], abs=5)


def test_a_start_on_trial_gets_half_of_the_completion():
    seen = []

    @dataclass
    class Failing(starts.Start):
        name: str

        def run(self, completion):
            seen.append(completion.deadline)

    instance, prediction = depots(1), with_history()
    with Search(instance, Solver("highs"), 100) as search:
        opening(search, prediction, Schedule(starts=tuple(map(Failing, "ab"))), explore=np.random.default_rng(0))
    assert seen == pytest.approx([30, 60], abs=5)


@pytest.mark.parametrize(("seconds_per_entry", "solved"), [(1e-6, True), (1, False)])
def test_a_start_leaves_out_a_sub_mip_whose_set_up_would_overrun(seconds_per_entry, solved):
    instance, params = depots(1), CorrectionParams(rounds=RoundParams(seconds_per_entry=seconds_per_entry))
    with Search(instance, Solver("highs"), 30) as search:
        completion = Completion(search, prediction_from_plan(instance, PICKS, np.zeros(52)), 5, 5, params)
        completion.solve([(instance.lower, instance.upper)])
    assert (search.incumbent is not None) == solved


def test_poor_starts_give_way_to_those_that_ignore_history(solver):
    """A poor plan from a heuristic with no solver does not count: a solver may do much better with the same plans."""
    chosen = starts.StoredSolution(), starts.FixSimilar(), starts.FixZeros(), starts.SolverHeuristics()
    schedule = Schedule(starts=chosen, params=CorrectionParams(CompletionParams(poor_plans=1)))
    instance, poor = depots(1), np.concatenate([np.tile([1.0, 0, 0, 0], 12), [20, 0, 0, 0]])
    prediction = with_usual_objective(prediction_from_plan(instance, PICKS, poor), instance, poor, 50.0)
    with Search(instance, solver, 30) as search:
        attempts = opening(search, prediction, schedule)
    assert attempts == ["stored solution", chosen[1].name, "solver heuristics"]
    assert search.incumbent.objective == pytest.approx(optimum(instance).objective, rel=1e-3)


@pytest.mark.parametrize(("kernel", "tried"), [(1, True), (9, False)])
def test_a_poor_plan_is_left_to_a_kernel_that_has_earned_most(kernel, tried):
    instance, poor = depots(1), np.concatenate([np.tile([1.0, 0, 0, 0], 12), [20, 0, 0, 0]])
    prediction = with_usual_objective(prediction_from_plan(instance, PICKS, poor), instance, poor, 50.0)
    priors = {"kernel": OperatorStats(1, 1, kernel, 1), "RINS (all)": OperatorStats(1, 1, 5, 1)}
    search = Search(instance, Solver("highs"), 30)
    search.offer(poor)
    (start,) = start_operators(search, Guide(prediction, Schedule(starts=(starts.Rens(),)), priors), [], lead=True)
    assert start.urgent() == tried


def test_a_plan_near_the_bound_is_not_poor_however_cheap_history_was(solver):
    instance = depots(1)
    plan = optimum(instance).values
    prediction = with_usual_objective(prediction_from_plan(instance, PICKS, plan), instance, plan, 1.0)
    with Search(instance, solver, 30) as search:
        attempts = opening(
            search, prediction, Schedule(starts=(starts.StoredSolution(), starts.Rens(), starts.SolverHeuristics())), {}
        )
    assert attempts == ["stored solution", "RENS"]


def test_a_perturbation_changes_the_linking_columns(solver):
    """Two sites, either of which can serve both customers. Only swapping them helps."""
    rows = [[1, 1, 0, 0, 0, 0], [0, 0, 1, 1, 0, 0], [1, 0, 1, 0, -2, 0], [0, 1, 0, 1, 0, -2]]
    instance, poor = model([1, 1, 1, 1, 9, 4], rows, [1, 1, -INF, -INF], [1, 1, 0, 0]), np.array([1.0, 0, 1, 0, 1, 0])
    with Search(instance, solver, 30) as search:
        search.offer(poor)
        rounds(search, prediction_from_plan(instance, np.arange(4), poor), neighbourhoods.Perturbation(), 20)
    assert list(search.incumbent.values) == [0, 1, 0, 1, 0, 1]
    assert not neighbourhoods.Perturbation(most_columns=1).supports(prediction_from_plan(instance, np.arange(4), poor))


def in_given_order(instance, blocks):
    """The plan of a COURSE instance that takes its blocks as they are numbered."""
    names = [f"x[{k},{(k + 1) % blocks},{(k + 2) % blocks},{k}]" for k in range(blocks)]
    lower = instance.lower.copy()
    lower[[instance.column_names.index(name) for name in names]] = 1
    with Search(instance, Solver("highs"), 60) as search:
        search.solve(lower)
    return search.incumbent


def test_taking_out_non_zeros_reorders_a_sequence():
    instance = course.generate(course.Size(exams=80, blocks=8)).instance(0)
    first, rng = in_given_order(instance, 8), np.random.default_rng(0)
    prediction = prediction_from_plan(instance, instance.families["x"], first.values)

    def after_rounds(neighbourhood, size):
        with Search(instance, Solver("highs"), 60) as search:
            search.offer(first.values)
            incumbent = Incumbent(search, prediction, RoundParams())
            for _ in range(6):
                incumbent.refresh()
                submip = neighbourhood.propose(incumbent, size, rng)
                search.solve(submip.lower, submip.upper, effort=Effort.LIGHT)
        return search.incumbent.objective

    assert after_rounds(neighbourhoods.SelectiveRelaxation(), 200) == first.objective
    assert after_rounds(neighbourhoods.NonZeroFixing(), 30) < first.objective


@pytest.mark.parametrize("size", [2, 9, 30])
def test_non_zero_fixing_frees_few_non_zeros_and_a_limited_number_of_zeros(size):
    instance = model(np.arange(1, 401), [np.ones(400)], 20, INF)
    plan = (np.arange(400) >= 380).astype(float)
    with Search(instance, Solver("highs"), 60) as search:
        search.offer(plan)
        incumbent = Incumbent(search, prediction_from_plan(instance, np.arange(400), plan), RoundParams())
        submip = neighbourhoods.NonZeroFixing(zeros=3, spots=1).propose(incumbent, size, np.random.default_rng(size))
    free = submip.lower < submip.upper
    assert np.array_equal(submip.lower[~free], plan[~free])
    assert (free[380:].sum(), free[:380].sum()) == (round(size**0.5), 3 * size)


def test_a_size_settles_between_trivial_and_too_hard(monkeypatch):
    instance = depots(1)
    with Search(instance, Solver("highs"), 60) as search:
        search.offer(plan := optimum(instance).values)
        guide = Guide(prediction_from_plan(instance, PICKS, plan), Schedule((neighbourhoods.ZeroFixing(),)), {})
        (operator,) = round_operators(search, guide)
        verdict = lambda *_: Status.OPTIMAL if operator.size < 200 else Status.FEASIBLE  # noqa: E731
        monkeypatch.setattr("bipc.correction.rounds.solve_submip", verdict)
        sizes = [operator.run(1.0).size for _ in range(30)]
    assert sizes[1] == pytest.approx(1.6 * sizes[0])
    assert 200 / 1.25 < min(sizes[-10:]) < 200 < max(sizes[-10:]) < 200 * 1.25


@pytest.mark.parametrize(("usual", "far"), [(100.0, False), (5.0, True)])
def test_far_from_the_best_similar_plan_rins_has_a_weight_whatever_it_did_before(usual, far):
    search, plan = Search(instance := depots(1), Solver("highs"), 30), optimum(instance).values
    search.offer(plan)
    prediction = with_usual_objective(prediction_from_plan(instance, PICKS, plan), instance, plan, usual)
    both = Schedule((neighbourhoods.Rins(), neighbourhoods.GraphNeighbourhood()))
    assert [one.promise() > 0.5 for one in round_operators(search, Guide(prediction, both, {}))] == [far, False]
