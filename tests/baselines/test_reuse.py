from dataclasses import replace

import numpy as np
import pytest

from bipc.baselines.focus import mip_focus
from bipc.baselines.nearest_plan import warm_start
from bipc.baselines.reuse.method import ReuseParams, Variant
from bipc.baselines.reuse.probe import PROBE_SHARE, probe_reuse, reuse
from bipc.baselines.reuse.tuning import tune_reuse
from bipc.history.labels import Label
from bipc.history.series import store_models
from bipc.mip.check import violation
from bipc.mip.instance import dense_row
from bipc.prediction.history import History
from bipc.racing.plain import mip
from bipc.racing.race import race
from bipc.racing.tuning import TuneParams
from bipc.solvers import Search, Solver, Status
from bipc.tasks import Resources, Runner, keys
from tests.models import depots, optimum, solved_set

HIGHS, PICKS = Solver("highs"), np.arange(48)


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    return solved_set(tmp_path_factory.mktemp("set"), [depots(seed) for seed in range(24)])


@pytest.fixture(scope="module")
def history(series):
    return History.fit(*series, PICKS)


@pytest.fixture(scope="module")
def runner():
    with Runner(Resources(jobs=1), progress=False) as runner:
        yield runner
    assert not runner.failures


def busy_day():
    """Twice the usual demand, for which no stored plan has enough trucks."""
    day = depots(100)
    matrix = day.matrix.copy()
    matrix.data[matrix.data == -10] = -5
    return replace(day, matrix=matrix)


def alone(history, variant, instance, solver, tools="default"):
    with Search(instance, solver, 30) as search:
        replace(reuse(history, f"{variant} {tools}").method, alone=True)(search)
    return search


@pytest.mark.parametrize("variant", ["in-turn", "agree-25", "forbid-unused"])
def test_reuse_gets_a_plan_where_the_nearest_plan_is_infeasible(history, solver, variant):
    day = busy_day()
    assert all(violation(day, dense_row(history.plans, row)) for row in range(len(history.points)))
    search = alone(history, variant, day, solver)
    assert violation(day, search.incumbent.values) is None
    assert search.start_accepted is True
    assert search.bound is None  # The full model took no part.


@pytest.mark.parametrize("variant", ["fix-integers", "starts"])
def test_a_start_that_gives_no_plan_is_recorded_and_the_optimum_is_still_reached(history, solver, variant):
    assert alone(history, variant, busy_day(), solver).start_accepted is False
    with Search(busy_day(), solver, 30) as search:
        reuse(history, f"{variant} default").method(search)
    assert search.status is Status.OPTIMAL
    assert search.incumbent.objective == pytest.approx(optimum(busy_day()).objective, rel=1e-4)


def test_each_variant_fixes_what_it_says(history, monkeypatch):
    day, asked = busy_day(), []
    monkeypatch.setattr(Search, "solve", lambda _, *bounds, **more: asked.append(bounds) or Status.INFEASIBLE)
    near = history.plans[history.nearest(history.embedding(day))].toarray().round()

    def fixed(variant):
        asked.clear()
        alone(history, variant, day, HIGHS)
        return [{int(at): lower[at] for at in np.flatnonzero(lower == upper)} for lower, upper in asked]

    def agreed(plans):
        return {at: values[0] for at, values in enumerate(plans.T) if len(set(values)) == 1}

    def distinct(columns):
        return [dict(zip(columns, plan, strict=True)) for plan in dict.fromkeys(map(tuple, near[:5, columns]))]

    assert fixed("fix-integers") == distinct(range(52))
    assert fixed("fix-outside-backdoor") == distinct(range(48, 52))
    assert fixed("agree-5") == [agreed(near[:5])] != fixed("agree-25") == [agreed(near)]
    assert fixed("forbid-unused") == [{at: 0 for at, value in agreed(near[:5]).items() if value == 0}]
    zeros = dict.fromkeys(tuple(np.flatnonzero(plan == 0)) for plan in near[:5])
    assert fixed("within-one-plan") == [dict.fromkeys(columns, 0) for columns in zeros]


@pytest.mark.parametrize(("wide", "tried"), [(51, True), (52, False)])
@pytest.mark.parametrize("variant", ["in-turn", "fix-integers"])
def test_on_a_wide_model_the_solver_first_gets_what_one_plan_uses(history, variant, wide, tried):
    with Search(busy_day(), HIGHS, 30) as search:
        replace(reuse(history, f"{variant} default").method, params=ReuseParams(wide=wide))(search)
    first = next(name for name, _, objective in search.stages if objective is not None)
    assert (first == Variant.WITHIN_ONE) is tried


def test_the_probe_tries_one_plans_columns_on_a_wide_model(series, history, runner, monkeypatch):
    monkeypatch.setattr("bipc.baselines.reuse.probe.ReuseParams", lambda: ReuseParams(wide=51))
    tuning = probe_reuse(history, *series, HIGHS, TuneParams(20, 4), runner)
    assert {score.name.split()[0] for score in tuning.scores} == set(Variant) - {Variant.STARTS}


@pytest.mark.parametrize("choice", [None, "", "agree-5", "agree-7 default", "agree-5 default+magic"])
def test_an_unknown_choice_tries_the_variants_in_turn(history, choice):
    entrant = reuse(history, choice)
    assert (entrant.name, entrant.method.variant) == ("reuse", Variant.IN_TURN)


def test_tuning_tries_every_variant_on_four_instances_within_the_budget(series, history, runner):
    tuning = tune_reuse(history, *series, Solver("gurobi"), TuneParams(20, 24), runner)
    probed = [score for score in tuning.scores if score.name.endswith("(probe)")]
    assert {score.name.split()[0] for score in probed} == set(Variant) - {Variant.WITHIN_ONE}
    assert min(score.instances for score in tuning.scores) == 4
    assert 20 < sum(score.instances * (PROBE_SHARE if score in probed else 1) for score in tuning.scores) <= 24
    method = reuse(history, tuning.winner).method
    assert f"{method.variant} {method.tools.name}" == tuning.winner


def test_the_probes_winner_is_a_whole_method(series, history, runner):
    tuning = probe_reuse(history, *series, HIGHS, TuneParams(20, 4), runner)
    with Search(busy_day(), HIGHS, 30) as search:
        (method := reuse(history, tuning.winner).method)(search)
    assert tuning.winner.startswith(method.variant)
    assert search.status is Status.OPTIMAL


def test_runs_record_the_start_and_the_set_up(series, history, runner):
    instances, _ = series
    runs = race([mip(), warm_start(history), reuse(history)], instances, instances.members[:1], HIGHS, 20, runner)
    assert [run.start_accepted for run in runs] == [None, True, True]
    assert all(run.setup_seconds > 0 for run in runs)


@pytest.mark.parametrize(("backdoor", "accepted"), [(PICKS, True), (np.arange(52), False)])
def test_warm_start_is_accepted_only_if_its_backdoor_can_be_completed(series, solver, backdoor, accepted):
    with Search(busy_day(), solver, 30) as search:
        warm_start(History.fit(*series, backdoor)).method(search)
    assert (search.start_accepted, search.status) == (accepted, Status.OPTIMAL)


def test_edits_to_the_correction_keep_the_stored_solves(history, monkeypatch):
    read, source = [], keys._source
    monkeypatch.setattr(keys, "_source", lambda file: read.append(file) or source(file))
    for entrant in (reuse(history), mip_focus()):
        keys.code_key.__wrapped__(entrant.method.__module__)
    assert {"reuse", "solvers"} <= {file.parent.name for file in read}
    assert "correction" not in {file.parent.name for file in read}


def orders(seed, present):
    """A day of `depots` that has only these of its customers."""
    day, present = depots(seed, 30), np.array(present)
    columns = np.append((4 * present[:, None] + np.arange(4)).ravel(), 120 + np.arange(4))
    rows = np.append(present, 30 + np.arange(4))
    return replace(
        day,
        **{part: getattr(day, part)[columns] for part in ("cost", "lower", "upper", "integer")},
        **{part: getattr(day, part)[rows] for part in ("row_lower", "row_upper")},
        matrix=day.matrix[rows][:, columns],
        column_names=tuple(day.column_names[at] for at in columns),
        row_names=tuple(day.row_names[at] for at in rows),
    )


@pytest.fixture(scope="module")
def changing(tmp_path_factory):
    """Eight days that share ten customers and have one of their own, and a test day with a customer that is new."""
    days = [orders(day, [*range(10), 10 + day]) for day in range(8)] + [orders(8, [*range(9), 29])]
    instances, _ = store_models(
        days, tmp_path_factory.mktemp("set"), lambda at: "train" if at < 8 else "test", progress=False
    )
    best = {one.name: optimum(instances.instance(one)) for one in instances.split("train")}
    labels = {name: Label.of([one.values], [one.objective], one.bound) for name, one in best.items()}
    picks = np.flatnonzero([name.startswith("pick") for name in instances.reference.column_names])
    return History.fit(instances, labels, picks), instances.instance(instances.members[-1])


@pytest.mark.parametrize("variant", ["in-turn", "agree-5", "agree-25", "forbid-unused"])
def test_a_new_order_is_left_to_the_solver(changing, solver, variant):
    history, day = changing
    assert all(violation(day, dense_row(history.plans, row)) for row in range(len(history.points)))
    search = alone(history, variant, day, solver)
    assert search.start_accepted is True
    assert violation(day, search.incumbent.values) is None


@pytest.mark.parametrize("variant", ["fix-integers", "fix-outside-backdoor"])
def test_fixing_a_whole_plan_leaves_a_new_order_free(changing, monkeypatch, variant):
    (history, day), asked = changing, []
    monkeypatch.setattr(Search, "solve", lambda _, *bounds, **more: asked.append(bounds) or Status.INFEASIBLE)
    alone(history, variant, day, HIGHS)
    new, trucks = (
        [day.column_names.index(name.format(at)) for at in range(4)] for name in ("pick[29,{}]", "trucks[{}]")
    )
    assert asked
    for lower, upper in asked:
        assert lower[trucks].tolist() == upper[trucks].tolist()
        assert (lower[new].tolist(), upper[new].tolist()) == ([0] * 4, [1] * 4)


def test_a_plan_says_nothing_of_an_order_that_its_day_lacked(changing, monkeypatch):
    """So the one plan that had customer 10 decides its depot."""
    (history, padded), asked = changing, []
    monkeypatch.setattr(Search, "solve", lambda _, *bounds, **more: asked.append(bounds) or Status.INFEASIBLE)
    own, new = ([padded.column_names.index(f"pick[{who},{at}]") for at in range(4)] for who in (10, 29))
    upper = padded.upper.copy()
    upper[own] = 1
    alone(history, "agree-25", replace(padded, upper=upper), HIGHS)
    ((lower, upper),) = asked
    assert lower[own].tolist() == upper[own].tolist() == dense_row(history.plans, 0)[own].round().tolist()
    assert (lower[own].sum(), lower[new].tolist(), upper[new].tolist()) == (1, [0] * 4, [1] * 4)
