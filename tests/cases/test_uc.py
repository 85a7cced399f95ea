import itertools
import json
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import bipc
from bipc.cases import Perturbation, load_case, uc
from bipc.cases.grid_days import read_day
from bipc.cases.uc_model import formulate
from bipc.errors import InputError
from bipc.mip.check import violation
from bipc.solvers import Solver, Status
from tests.cases import grids
from tests.cases.grids import PUBLIC, audited_cost, needs_data
from tests.cases.solving import named, optimum


@pytest.fixture
def folder(tmp_path):
    return grids.write_grid(tmp_path / "my grid")


@pytest.fixture(scope="module")
def year():
    return load_case("uc", data=PUBLIC)


def from_file(path):
    grid, forecast = read_day(path)
    return formulate(grid)(forecast)


def from_json(day, tmp_path):
    (tmp_path / "day.json").write_text(json.dumps(day))
    return from_file(tmp_path / "day.json")


def assert_same_numbers(one, other):
    for part in ("cost", "lower", "upper", "row_lower", "row_upper", "integer"):
        assert np.array_equal(getattr(one, part), getattr(other, part)), part
    assert (one.matrix != other.matrix).nnz == 0


def committed(instance, on):
    """The instance with `u` fixed, within its bounds."""
    lower, upper, u = instance.lower.copy(), instance.upper.copy(), instance.families["u"]
    lower[u], upper[u] = np.maximum(lower[u], on), np.minimum(upper[u], on)
    return replace(instance, lower=lower, upper=upper)


def solved(instance, gap=0):
    model = Solver("highs").load(instance)
    solution = model.solve(300, gap=gap)
    model.close()
    return solution


@pytest.mark.parametrize("k", range(3))
def test_an_optimal_plan_passes_an_operators_check_and_costs_what_the_model_says(folder, k):
    instance = load_case("uc", data=folder).instance(k)
    objective, plan = optimum(instance)
    assert audited_cost(grids.day(k), instance, plan) == pytest.approx(objective)
    assert len(named(instance, plan, "v")) >= 3


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [
        ("demand", "demand is not met"),
        ("reserve", "reserve is short"),
        ("min_up", "minimum times"),
        ("ramp_up", "ramp up"),
        ("ramp_down", "ramp down"),
        ("starting", "start-up limit|capacity"),
    ],
)
def test_the_check_notices_a_missing_rule(tmp_path, rows, complaint):
    day = grids.day()
    day["thermal_generators"]["gas"]["time_up_minimum"] = 9
    instance = from_json(day, tmp_path)
    dropped = np.char.startswith(instance.row_names, f"{rows}[")
    lower, upper = np.where(dropped, -np.inf, instance.row_lower), np.where(dropped, np.inf, instance.row_upper)
    _, plan = optimum(replace(instance, row_lower=lower, row_upper=upper))
    with pytest.raises(AssertionError, match=complaint):
        audited_cost(day, instance, plan)


@pytest.mark.parametrize(("output", "since"), [(10, 1), (10, 5), (0, 1), (0, 2)])
def test_exactly_the_lawful_schedules_are_plans_and_each_start_has_its_price(tmp_path, output, since):
    hours = 7
    unit = grids.unit([(10, 100), (20, 300)], [(2, 1), (3, 20), (5, 50)], up=2, down=2, output=output, since=since)
    day = {
        "time_periods": hours,
        "demand": [15] * hours,
        "reserves": [0] * hours,
        "thermal_generators": {"only": unit},
        "renewable_generators": {"wind": {"power_output_minimum": [0] * hours, "power_output_maximum": [15] * hours}},
    }
    instance = from_json(day, tmp_path)
    for on in itertools.product((0, 1), repeat=hours):
        fixed = committed(instance, on)
        solution = None if (fixed.lower > fixed.upper).any() else solved(fixed)
        assert (solution is not None and solution.status == Status.OPTIMAL) == grids.keeps_minimum_times(unit, on), on
        if grids.keeps_minimum_times(unit, on):
            assert solution.objective == pytest.approx(100 * sum(on) + grids.startup_cost(unit, on)), on


def test_instances_are_the_days_in_order_with_one_structure(folder, tmp_path):
    case = load_case("uc", "hard", folder)
    assert case.days == 3
    for k in range(3):
        instance = case.instance(k, seed=k, perturbation=Perturbation(1, 1, 1, 1))
        assert_same_numbers(instance, from_json(grids.day(k), tmp_path))
        assert instance.column_names is case.reference().column_names
        assert instance.features["peak_demand"] == max(grids.day(k)["demand"])
    assert_same_numbers(case.reference(), case.instance(0))


def test_generated_files_read_back_as_the_days(folder, tmp_path):
    paths = bipc.generate("uc", tmp_path / "out", 3, data=folder)
    assert [path.name for path in paths] == ["uc_0000.mps.gz", "uc_0001.mps.gz", "uc_0002.mps.gz"]
    written, last = bipc.read(paths[2]), load_case("uc", data=folder).instance(2)
    assert_same_numbers(written, last)
    assert (written.column_names, written.features) == (last.column_names, last.features)


def test_more_instances_than_days_are_refused_before_any_is_written(folder, tmp_path):
    with pytest.raises(InputError, match=r"gives 3 instances, one a day from 2024-02-27\. Set count to 3 or less"):
        bipc.generate("uc", tmp_path / "out", 4, data=folder)
    assert not (tmp_path / "out").exists()


def test_timestamps_change_the_names_and_nothing_else(folder, tmp_path):
    written = bipc.read(bipc.generate("bipc.cases.uc:timestamped", tmp_path / "out", 3, data=folder)[2])
    plain = load_case("uc", data=folder).instance(2)
    assert_same_numbers(written, plain)
    renamed = dict(zip(plain.column_names + plain.row_names, written.column_names + written.row_names, strict=True))
    assert renamed["delta[gas,2,5]"] == "delta[gas,2,2024-02-29T05:00]"
    assert renamed["demand[29]"] == "demand[2024-03-01T05:00]"
    assert all(name.endswith(":00]") for name in renamed.values())
    assert uc.timestamped("demo").instance(31).row_names[0] == "demand[2020-02-01T00:00]"


@pytest.mark.parametrize("k", range(4))
def test_a_generated_fleet_meets_wild_demand_with_every_unit_on(k):
    instance = uc.generate(uc.Size(units=5 + k, hours=24), k).instance(k, perturbation=Perturbation(1, 1, 1, 1))
    assert violation(instance, solved(committed(instance, 1)).values) is None


@needs_data
def test_the_year_has_the_published_size_and_every_feature_varies(year):
    reference = year.reference()
    assert (year.days, reference.num_columns, reference.binary.sum()) == (365, 44544, 16128)
    assert np.std([list(year.instance(k).features.values()) for k in range(0, 365, 28)], axis=0).min() > 50


@needs_data
def test_every_published_day_equals_that_day_of_the_year(year):
    paths = sorted(PUBLIC.glob("days/*.json"))
    assert len(paths) == 12
    for path in paths:
        published, ours = from_file(path), year.instance((date.fromisoformat(path.stem) - date(2020, 1, 1)).days)
        assert_same_numbers(ours, published)
        assert (ours.column_names, ours.row_names) == (published.column_names, published.row_names)


@needs_data
def test_a_plan_for_a_real_day_passes_an_operators_check(year):
    """A whole day is too slow for a test, so the relaxation settles most commitments and the solver the rest."""
    instance = year.instance((date(2020, 1, 27) - date(2020, 1, 1)).days)
    u = instance.families["u"]
    relaxed = solved(replace(instance, integer=np.zeros_like(instance.integer)))
    lower, upper = instance.lower.copy(), instance.upper.copy()
    lower[u] = relaxed.values[u] > 1e-6
    upper[u] = np.repeat(lower[u].reshape(-1, 48).any(axis=1), 48)
    solution = solved(replace(instance, lower=lower, upper=upper))
    day = json.loads((PUBLIC / "days" / "2020-01-27.json").read_text())
    assert audited_cost(day, instance, solution.values) == pytest.approx(solution.objective)
    assert named(instance, solution.values, "v") and named(instance, solution.values, "w")
