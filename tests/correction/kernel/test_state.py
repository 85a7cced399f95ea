"""What the compiled code keeps up to date, against a plain recomputation."""

import numpy as np
import pytest

import bipc
from bipc.cases import course, mmcnp, slap
from bipc.correction.kernel.compiler import kernel
from bipc.correction.kernel.machine import Machine
from bipc.mip.check import violation
from bipc.mip.roles.roles import Roles
from tests.correction.kernel.models import random_flow, random_roles
from tests.models import optimum, random_mip

SPECIAL = """Maximize
 obj: {} a + {} b + {} c + 2 s - 3 on
Subject To
 room: a + b + c + s <= {}
 switch: on = 0 -> a + 2 c <= 3
Bounds
 -2 <= a <= 6
 b <= 5
 -1 <= c <= 4
 2 <= s <= 5
Binaries
 on
Generals
 a b c s
Semi-Continuous
 s
SOS
 pair: S1 :: a:1 b:2
End
"""


def check_while_searching(instance, seed, temperatures=(30, 5, 1, 0)):
    roles, rng = Roles.of(instance), np.random.default_rng(seed)
    machine = Machine(kernel(wait=True), roles, seed)
    control, model = machine.control, roles.model
    control["mix"][:4], control["growth"], control["decay"], control["urgency"] = 0.25, 1.2, 0.9, 0.05
    control["pressure"] = 1
    machine.start(rng.uniform(-3, 3, instance.num_columns))
    for step, temperature in enumerate((0, *temperatures)):
        if step:
            control["temperature"], control["smoothing"], control["pressure"] = temperature, rng.random(), 4**step
            machine.search(3e4)
        point = machine.values("value")
        objective = instance.sense * instance.objective(point)
        assert control["objective"] + machine.constant == pytest.approx(objective, rel=1e-9, abs=1e-6)
        activity = model.matrix @ point[roles.columns]
        broken = np.flatnonzero(np.maximum(model.row_lower - activity, activity - model.row_upper) > 1e-6)
        assert sorted(machine.arrays.broken[: control["broken"]]) == broken.tolist()
        assert np.all((instance.lower <= point) & (point <= instance.upper))
        assert np.array_equal(point[instance.integer], np.rint(point[instance.integer]))
        if machine.best < np.inf:
            assert violation(instance, best := machine.values()) is None
            assert instance.sense * instance.objective(best) == pytest.approx(machine.best, rel=1e-9, abs=1e-6)
            assert len(broken) or machine.best <= objective + 1e-6
    return instance.sense * machine.best


@pytest.mark.parametrize("seed", [seed for seed in range(150) if Roles.of(random_roles(seed)).decisions.any()])
def test_the_objective_and_the_broken_rows_are_those_of_the_point(seed):
    check_while_searching(random_roles(seed), seed)


@pytest.mark.parametrize("seed", range(30))
def test_they_are_so_where_amounts_flow(seed):
    assert Roles.of(instance := random_flow(seed)).amounts.any()
    assert np.isfinite(check_while_searching(instance, seed))


def test_they_are_so_on_models_with_no_structure():
    suited = [seed for seed in range(60) if (roles := Roles.of(random_mip(seed))) and roles.decisions.any()]
    assert len(suited) > 40
    for seed in suited:
        check_while_searching(random_mip(seed), seed)


@pytest.mark.parametrize("seed", range(8))
def test_they_are_so_with_special_constraints(seed, tmp_path):
    (file := tmp_path / "special.lp").write_text(SPECIAL.format(*np.random.default_rng(seed).integers(1, 12, 4)))
    instance = bipc.read(file)
    assert check_while_searching(instance, seed) <= optimum(instance).objective + 1e-6


@pytest.mark.parametrize(
    "case", [course.generate(course.Size(40, 5)), mmcnp.generate(), slap.generate()], ids=["course", "mmcnp", "slap"]
)
def test_they_are_so_on_the_cases_where_it_finds_a_plan(case):
    assert check_while_searching(case.instance(0), 0, (3000, 300, 100, 100, 30, 30, 10, 0, 0, 0)) < np.inf


def test_a_probe_changes_nothing():
    machine = Machine(kernel(wait=True), Roles.of(instance := mmcnp.generate().instance(0)), 0)
    machine.control["pressure"] = 1e4
    machine.start(instance.idle_plan())
    before = machine.values("value")
    assert len(machine.rises(np.array([0.5, 0, 0.5, 0]), 1e4))
    assert np.array_equal(machine.values("value"), before)
